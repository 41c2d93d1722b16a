"""The limits of a back-test's light."""

import pytest

from scorerisk.analyses.back_test.request import BackTestOptions
from scorerisk.analyses.back_test.steps import gather
from scorerisk.analyses.base import Context

DATE = {"as_of": 7, "accounts": 9, "mean": 3, "var": 6, "var_error": 0, "lower": 1}
DATE |= {"middle_interval": (2, 5), "realised_loss": 8, "percentile": 1, "periods": 12}


@pytest.mark.parametrize(
    ("side", "chance", "light"),
    [
        ("above", 0.053, "green"),
        ("above", 0.047, "amber"),
        ("above", 0.0115, "amber"),
        ("above", 0.0085, "red"),
        ("below", 0.027, "green"),
        ("below", 0.023, "amber"),
        ("below", 0.001, "amber"),
    ],
)
def test_a_breach_at_one_date_is_as_bad_as_it_is_unlikely(side, chance, light):
    panel = {"account": "account", "time": "month"}
    options = BackTestOptions(outcome="bad", panel=panel, horizon=12, levels=[1 - chance])
    output = {"as_of": 7, "date": DATE | {"breach": side}, "warnings": []}
    assert gather(options, [7], [output], Context(None)).light == light
