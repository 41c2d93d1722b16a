import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from scorerisk.analyses import stress, tail_risk
from scorerisk.formats.models.specs import SPECS
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support.checks import analyse, detail, refused

MODEL = {
    "type": "hazard",
    "intercept": -4,
    "coefficients": {"x": 0.5, "z": 0.1},
    "interactions": [{"variables": ["x", "z"], "coefficient": 0.05}],
    # A code of 1 too, which is what a moving variable loads.
    "special": {"x": {"-9": 0.7, "1": -0.3}},
}
OPTIONS = {"outcome": "bad", "panel": {"account": "id", "time": "t"}, "simulations": 400}


def panel(*histories):
    rows = [(id, t, x) for id, own in enumerate(histories) for t, x in enumerate(own)]
    return pd.DataFrame(rows, columns=["id", "t", "x"]).assign(bad=0, z=2.0)


def run(table, model=MODEL, **options):
    return analyse(stress, table, SPECS.validate_python(model), **OPTIONS, horizon=2, **options)


def pds(table, model=MODEL, **options):
    return run(table, model, **options)[1].tables["accounts"]["pd"].to_pylist()


def over_two_periods(*added):
    return pytest.approx(1 - expit(3.8 - np.array(added)) ** 2, rel=1e-5)


def declaring(table, codes):
    portfolio = Portfolio.from_frame(table)
    portfolio.special_codes = codes
    return portfolio


@pytest.mark.parametrize("model", [MODEL, MODEL | {"lags": {"x": 1}}])
def test_a_fixed_variable_adds_its_codes_log_odds(model):
    assert pds(panel([3, -9], [3, 1], [-9, 3]), model) == over_two_periods(0.7, -0.3, 0.6 * 3)


def test_a_typical_value_is_never_a_code():
    table = panel([-9], [-9], [-9], [3], [np.nan])
    assert pds(table) == over_two_periods(0.7, 0.7, 0.7, 1.8, 1.8)


def test_no_process_is_fitted_to_a_code_or_started_from_one():
    random = np.random.default_rng(0)
    values = random.normal(4, 0.5, (30, 12))
    coded = random.random(values.shape) < 0.15
    assert coded[:, -1].any()
    blank, _ = run(panel(*np.where(coded, np.nan, values)), behavioural=["x"])
    for data in (
        panel(*np.where(coded, -9, values)),
        declaring(panel(*np.where(coded, 999, values)), {"x": [999]}),
    ):
        result, context = run(data, behavioural=["x"])
        assert result == blank
        assert f"in {coded.sum()} rows" in detail(context.warnings, "special_codes_in_paths")


def test_an_account_that_never_had_a_value_stays_on_its_code():
    table = panel([-9, -9, -9], [-9, 1, 1], [3, 3, -9], [2, 2, 2])
    assert pds(table, behavioural=["x"]) == over_two_periods(0.7, -0.3, 1.8, 1.2)


def test_a_macro_series_is_fitted_without_its_codes():
    series = 4 + np.sin(np.arange(20.0))
    blank, coded = (
        run(panel(*[np.where(np.arange(20) == 9, mark, series)] * 2), macro={"variables": ["x"]})[0]
        for mark in (np.nan, -9)
    )
    assert coded == blank


def test_a_code_is_neither_a_scenarios_value_nor_an_exposure():
    with refused("special_code_in_scenario", "'worse'", "-9"):
        run(panel([3, 3]), scenarios={"worse": {"x": [2, -9]}})
    loans = {"pd": [0.1, 0.2], "bad": [0, 1], "amount": [50, 9_999_999]}
    with refused("missing_value", "row 2 is 9999999", "special code"):
        analyse(
            tail_risk,
            declaring(loans, {"amount": [9_999_999]}),
            outcome="bad",
            pd="pd",
            exposure="amount",
        )
