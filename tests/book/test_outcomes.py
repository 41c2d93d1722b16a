"""Which rows count as defaults, and what becomes of ages and balances below zero."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from scorerisk.analyses import (
    experiment,
    fit,
    instability_map,
    rejects,
    specification,
    stress,
    tail_risk,
)
from scorerisk.analyses.base import Context
from scorerisk.book.outcomes import Accepted, Outcome, read_outcome
from scorerisk.formats.models.specs import SPECS
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support.checks import analyse, codes, detail, refused
from tests.support.processes import problem

LOGIT = {"type": "logit", "intercept": -1.5, "coefficients": {"x": 1}}
HAZARD = LOGIT | {"type": "hazard", "baseline": {"type": "table", "coefficients": [-1, 0, 1]}}
PANEL = {"account": "id", "time": "t", "duration": "age"}
NAN = np.nan


@pytest.fixture(scope="module")
def loans():
    random = np.random.default_rng(1)
    x = random.normal(size=1200)
    bad = (random.random(1200) < expit(x - 1.5)) * 1
    balance = np.where(np.arange(1200) % 40, random.uniform(100, 900, 1200), -25).round()
    return pd.DataFrame({"x": x, "bad": bad, "balance": balance})


@pytest.fixture(scope="module")
def mortgages():
    """`ending` is blank until the loan ends: 01 is prepaid, and 03 and 09 are credit events."""
    random, rows = np.random.default_rng(2), []
    for loan in range(300):
        x = random.normal()
        for t in range(1, 11):
            ending = random.choice(["", "01", "03", "09"], p=[0.9, 0.05, 0.03, 0.02])
            rows.append((loan, t, t - 1 - (loan % 4 == 0), x, ending, int(ending > "01")))
            if ending:
                break
    return pd.DataFrame(rows, columns=["id", "t", "age", "x", "ending", "bad"])


def classes(values, accepted=None, **outcome):
    context = Context(Portfolio.from_frame({"y": values}))
    return read_outcome(context, Outcome(column="y", **outcome), accepted), context.warnings


def test_a_columns_name_stands_for_the_outcome_in_every_request(api, loans):
    document = api.get("/openapi.json").json()["components"]["schemas"]
    fields = [
        each["properties"]["outcome"]
        for each in document.values()
        if "outcome" in each.get("properties", {})
    ]
    assert len(fields) >= 7
    for field in fields:
        assert {"$ref": "#/components/schemas/Outcome"} in field["anyOf"]
        assert "string" in [each.get("type") for each in field["anyOf"]]
    job = api.run("fit", portfolio_id=api.upload(loans), outcome="BAD", variables=["x"])
    assert job["request"]["outcome"]["column"] == "BAD"
    assert (job["result"]["defaults"], job["warnings"]) == (loans.bad.sum(), [])


def test_a_blank_can_mean_that_nothing_happened(api, mortgages):
    request = {"portfolio_id": api.upload(mortgages.to_csv(index=False)), "variables": ["x"]}
    request |= {"type": "hazard", "panel": PANEL, "baseline": {"type": "constant"}}
    request["cross_validate"] = False
    events = {"column": "ending", "bad": ["03", "09"]}
    flagged = api.run("fit", **request, outcome="bad")["result"]
    assert (flagged["observations"], flagged["defaults"]) == (len(mortgages), mortgages.bad.sum())
    for outcome in (
        events | {"good": ["", "01"]},
        events | {"blank": "good"},
        {"column": "ending", "at_least": 3, "good": [""]},
    ):
        job = api.run("fit", **request, outcome=outcome)
        assert (job["result"]["coefficients"], job["warnings"]) == (flagged["coefficients"], [])
    (warning, _) = api.run("fit", **request, outcome=events)["warnings"]
    assert warning["code"] == "blanks_look_good"
    assert f"in place of {mortgages.bad.mean():.2%}" in warning["detail"]
    meant = api.run("fit", **request, outcome=events | {"blank": "unknown"})
    assert codes(meant["warnings"]) == ["unknown_outcomes"]
    both = request | {"outcome": events | {"bad": [""], "blank": "good"}}
    problem(api.post("/v1/analyses/fit", json=both), 422, "invalid_request", "`blank`")


@pytest.mark.parametrize(
    ("values", "outcome", "expected", "warned"),
    [
        ([0, 2, 3, -2, None], {"at_least": 3}, [0, 0, 1, 0, NAN], []),
        (["00", "02", "10", "X"], {"at_least": 3}, [0, 0, 1, NAN], ["outcome_not_a_number"]),
        (
            ["0", "4", "RA", "X", "1"],
            {"at_least": 3, "bad": ["ra"], "good": ["X"]},
            [0, 1, 1, 0, 0],
            [],
        ),
        ([0, 3, 999, None], {"at_least": 3, "good": [999], "blank": "good"}, [0, 1, 0, 0], []),
        (["2,5", "3,5", "0", "NA"], {"at_least": 3}, [0, 1, 0, NAN], []),
        ([1, 3, None], {"bad": ["03"], "good": ["", "01"]}, [0, 1, 0], []),
        (["01", "03", "NA"], {"bad": [3], "good": ["", "1.0"]}, [0, 1, 0], []),
        (["00", "01", "00"], {}, [0, 1, 0], []),
        (["01", "1", "1"], {"bad": ["01"], "good": ["1"]}, [1, 0, 0], []),
        (["01", "1", "0", "0"], {"bad": [1]}, [1, 1, 0, 0], ["codes_merged"]),
        (["paid", None, "paid"], {"bad": [""]}, [0, 1, 0], []),
        ([1, None, None], {"blank": "good"}, [1, 0, 0], []),
        ([1, 0, None, None], {}, [1, 0, NAN, NAN], []),
        ([3, 1, None, None], {"at_least": 3}, [1, 0, NAN, NAN], ["blanks_look_good"]),
    ],
)
def test_each_way_to_define_a_default(values, outcome, expected, warned):
    found, warnings = classes(values, **outcome)
    np.testing.assert_array_equal(found, expected)
    assert codes(warnings) == warned


def test_a_threshold_refuses_what_is_nearly_a_number():
    with refused("not_a_number", "'90+'", "`outcome.bad`"):
        classes(["0", "30", "90+"], at_least=90)
    assert list(classes(["0", "30", "90+"], at_least=90, bad=["90+"])[0]) == [0, 0, 1]


@pytest.mark.parametrize("column", [[0, 1, 2], ["00", "01", "02"], ["0.0", "1.0", "2.0"]])
@pytest.mark.parametrize("value", [1, 1.0, "1", "01", "1.0", True])
def test_accepted_values_match_whatever_the_columns_type(column, value):
    found, _ = classes(column, Accepted(column="y", values=[value]), bad=[2])
    np.testing.assert_array_equal(found, [NAN, 0, NAN])


def test_a_column_of_codes_closes_accounts(mortgages):
    def back_test(table, closed):
        options = {"outcome": "bad", "as_of": 5, "horizon": 5, "simulations": 400}
        result, context = analyse(
            stress,
            table,
            SPECS.validate_python(HAZARD),
            panel=PANEL | {"closed": closed},
            **options,
        )
        return result.accounts, result.back_test.closures, codes(context.warnings)

    live = ((mortgages.t == 5) & (mortgages.ending == "")).sum()
    expected = live, ((mortgages.t > 5) & (mortgages.ending == "01")).sum()
    for table in (mortgages, mortgages.assign(ending=pd.to_numeric(mortgages.ending))):
        for value in ("01", 1):
            assert back_test(table, {"column": "ending", "values": [value]})[:2] == expected
        *found, warned = back_test(table, "ending")
        assert tuple(found) == expected
        assert "closing_codes_assumed" in warned
    assert "closed_value_absent" in back_test(mortgages, {"column": "ending", "values": [7]})[2]
    with refused("invalid_closed", '"values"'):
        back_test(mortgages.assign(ending=mortgages.ending.replace("", "live")), "ending")


def test_every_analysis_warns_when_most_rows_count_as_bad(api, loans, mortgages):
    turned = loans.assign(bad=1 - loans.bad, taken=loans.x < 1)
    ids = {"portfolio_id": api.upload(turned), "model_id": api.register(LOGIT)}
    warning = api.run("validation", **ids, outcome="bad")["warnings"][0]
    assert warning["code"] == "mostly_bad"
    assert warning["detail"].startswith(f"{turned.bad.mean():.0%} of the rows")
    model, taken = SPECS.validate_python(LOGIT), {"column": "taken", "values": [1]}
    months = mortgages.assign(bad=((mortgages.t > 1) & (mortgages.id > 9)) * 1)
    hazard = {"panel": PANEL, "as_of": 2}
    for module, data, spec, options in (
        (fit, turned, None, {"variables": ["x"]}),
        (specification, turned, model, {}),
        (experiment, turned, model, {"cutoff": 0.3, "replications": 100}),
        (tail_risk, turned, model, {"exposure": "balance"}),
        (rejects, turned, None, {"variables": ["x"], "accepted": taken, "methods": ["fuzzy"]}),
        (fit, months, None, hazard | {"type": "hazard", "variables": ["x"]}),
        (stress, months, SPECS.validate_python(HAZARD), hazard | {"simulations": 400}),
    ):
        _, context = analyse(module, data, spec, outcome="bad", **options)
        assert "mostly_bad" in codes(context.warnings), module


def test_an_age_below_zero_counts_as_zero(api, mortgages):
    request = {"type": "hazard", "outcome": "bad", "variables": ["x"], "cross_validate": False}
    table = mortgages.assign(clipped=mortgages.age.clip(0), opened=mortgages.t - mortgages.age)
    request["portfolio_id"] = api.upload(table)
    clipped = api.run("fit", **request, panel=PANEL | {"duration": "clipped"})["result"]
    for panel in (PANEL, {"account": "id", "time": "t", "opened": "opened"}):
        job = api.run("fit", **request, panel=panel)
        assert job["result"]["baseline"] == clipped["baseline"]
        assert codes(job["warnings"]) == ["negative_age"]
        assert "75 rows, down to -1" in job["warnings"][0]["detail"]
    maturity = PANEL | {"duration": "left"}
    with refused("negative_duration", "'left'", "right column"):
        analyse(fit, table.assign(left=table.t - 360), **request, panel=maturity)


def test_a_forecast_counts_on_from_an_age_below_zero():
    table = {"id": [1, 2], "t": [1, 1], "age": [-1, 0], "x": [0, 0], "bad": [0, 0]}
    options = {"outcome": "bad", "panel": PANEL, "horizon": 1, "simulations": 400}
    _, context = analyse(stress, table, SPECS.validate_python(HAZARD), **options)
    assert context.tables["accounts"]["pd"].to_pylist() == pytest.approx(expit([-2.5, -1.5]))
    assert "1 row" in detail(context.warnings, "negative_age")


def test_a_balance_below_zero_is_no_exposure(api, loans):
    table = loans.assign(clipped=loans.balance.clip(0), debt=-loans.balance, id=loans.index, t=1)
    request = {"portfolio_id": api.upload(table), "model_id": api.register(LOGIT), "outcome": "bad"}
    job = api.run("tail-risk", **request, exposure="balance")
    assert job["result"] == api.run("tail-risk", **request, exposure="clipped")["result"]
    assert job["warnings"][0]["code"] == "negative_exposure"
    assert "30 rows of 1,200, by 750.00" in job["warnings"][0]["detail"]
    turned = api.finished(api.submit("tail-risk", **request, exposure="debt"))["error"]
    assert turned["code"] == "value_out_of_range"
    assert "turn its sign" in turned["detail"]

    panel = {"outcome": "bad", "panel": {"account": "id", "time": "t"}, "simulations": 400}
    for module, spec, options in (
        (stress, HAZARD, panel),
        (experiment, LOGIT, {"outcome": "bad", "cutoff": 0.3, "replications": 100}),
        (instability_map, LOGIT, {"radii": {"x": 1}}),
    ):
        model = SPECS.validate_python(spec)
        result, context = analyse(module, table, model, exposure="balance", **options)
        assert result == analyse(module, table, model, exposure="clipped", **options)[0]
        assert "negative_exposure" in codes(context.warnings)
    with refused("value_out_of_range", "cannot be negative"):
        analyse(fit, table, outcome="bad", variables=["x"], weight="balance")


def test_the_first_rows_do_not_decide_a_balances_sign(api):
    rows = np.arange(2500)
    table = {"pd": (rows % 997 + 1) / 1000, "bad": rows % 3 // 2, "balance": rows - 900}
    request = {"portfolio_id": api.upload(table), "outcome": "bad", "pd": "pd"}
    job = api.run("tail-risk", **request, exposure="balance")
    assert job["result"]["exposure"] == 1599 * 1600 / 2
