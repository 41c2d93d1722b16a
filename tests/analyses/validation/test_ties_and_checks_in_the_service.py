"""Ties, rounding, heavy values, empty grades and stored checks, through the running service."""

import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from tests.support.checks import codes
from tests.support.data import data_file
from tests.support.processes import problem
from tests.support.review_figures.page import Page

MODEL = {
    "type": "logit",
    "intercept": -2,
    "coefficients": {"credit_amount": 0.001, "owner": -0.5, "plan": {"1": 0, "2.5": 1, "30": 2}},
    "missing": {"credit_amount": 0.3, "owner": 0.1, "plan": 0.4},
    "other": {"plan": -1},
}
SENT_AND_MEANT = [
    (("1.200,50", True, 1), (1200.5, 1, "1")),
    (("1,200.50", "false", "01"), (1200.5, 0, "1")),
    ((1200.5, "TRUE", 2.5), (1200.5, 1, "2.5")),
    (("1.200", 0, "2,5"), (1.2, 0, "2.5")),
    ((1.234, False, " 30 "), (1.234, 0, "30")),
    (("0,5", "1", 30.0), (0.5, 1, "30")),
    (("€ 2 000", None, "a\0b"), (2000, None, "x")),
    (("(300)", "", None), (-300, None, None)),
    (("12%", "NA", ""), (0.12, None, None)),
    ((" n/a ", 1.0, "2.50"), (None, 1, "2.5")),
    ((None, True, True), (None, 1, "y")),
]
NAMES = ["credit_amount", "owner", "plan"]


def report(api, job):
    return Page(api.get(f"/v1/jobs/{job['id']}/report").text)


def check(api, model_id, application):
    body = {"application": application, "radii": {"credit_amount": 10}}
    return api.created(f"/v1/models/{model_id}/check", 200, json=body)


def test_a_review_counts_ties_as_half(api):
    frame = pd.read_csv(data_file("hmeq.csv"))
    frame["flag"] = 0
    for outcome, share in ((1, 0.85), (0, 0.05)):
        rows = frame.index[outcome == frame.BAD]
        frame.loc[rows[: round(share * len(rows))], "flag"] = 1
    variables = ["DELINQ", "DEROG", "NINQ", "flag"]
    job = api.run("review", portfolio_id=api.upload(frame), outcome="BAD", variables=variables)
    tables = report(api, job)["How the verdict was reached"].tables
    (table,) = (table for table in tables if table.caption.startswith("The variables"))
    printed = {row[0]: row[3] for row in table.rows}
    assert printed == {"flag": "0.90", "DELINQ": "0.67", "DEROG": "0.62", "NINQ": "0.60"}
    for name, known in ((name, frame.dropna(subset=name)) for name in variables):
        assert float(printed[name]) == pytest.approx(
            roc_auc_score(known.BAD, known[name]), abs=0.005
        )
    (leak,) = (finding for finding in job["result"]["findings"] if finding["code"] == "leakage")
    assert "flag alone has an AUC of 0.90" in leak["evidence"]


def test_rounding_is_no_drift_and_a_heavy_value_hides_none(api):
    def book(rate, counts):
        count = np.repeat([0, 1, 2, 3], [1_900, *counts])
        return api.upload({"pd": np.repeat([rate, 0.05], 1_000), "count": count})

    ids = {"portfolio_id": book(2.9 / 100, [10, 10, 80])}
    ids["reference_portfolio_id"] = book(0.029, [80, 10, 10])
    found = api.run("validation", **ids, pd="pd", variables=["count"])["result"]
    assert (found["psi"], found["lights"]["psi"]) == (0, "green")
    assert found["characteristics"][0]["index"] == pytest.approx(2 * 0.035 * np.log(8))
    assert [(reason["code"], reason["name"]) for reason in found["reasons"]] == [("drift", "count")]


def test_empty_grades_count(api):
    grades = np.repeat([1, 2, 9, 10], 500)
    frame = pd.DataFrame({"now": grades, "before": grades, "pd": grades / 100})
    frame.loc[1_000:1_099, "before"] = 2
    frame["bad"] = (frame.index % 100 < frame.now) * 1
    given = {"portfolio_id": api.upload(frame), "outcome": "bad", "pd": "pd", "grade": "now"}
    scale, index = list(range(1, 11)), 1 + np.log(0.25) / np.log(10)
    job = api.run("validation", **given, grade_order=scale, previous_grade="before")
    assert job["result"]["concentration"]["index"] == pytest.approx(index)
    assert job["result"]["migration"]["upper_bandwidth"] == 0.875
    assert "the grades without loans: 3, 4, 5, 6, 7 and 8" in report(api, job).parts[0].text
    alone = api.run("validation", **given, grade_order=scale)
    assert alone["result"]["concentration"]["index"] == pytest.approx(index)
    assert "scale_assumed" not in codes(alone["warnings"])
    assert "scale_assumed" in codes(api.run("validation", **given)["warnings"])
    review = api.run("review", **given, grade_order=scale, variables=["before"])["result"]
    assert review["validation"]["concentration"]["index"] == pytest.approx(index)
    answer = api.post("/v1/analyses/validation", json=given | {"grade_order": scale[1:]})
    problem(answer, 422, "unknown_grade", "lacks the grade '1'")
    reference_id = api.upload({given["grade"]: [1, 2, 11] * 100, given["pd"]: [0.1] * 300})
    job = api.run("validation", **given, grade_order=scale, reference_portfolio_id=reference_id)
    assert "scale_assumed" in codes(job["warnings"])


def test_whatever_a_check_accepted_is_read_back(api):
    model_id = api.register(MODEL)
    applications = [dict(zip(NAMES, sent, strict=True)) for sent, _ in SENT_AND_MEANT]
    applications[0]["Credit_Amount"] = "no variable, since the exact name is there"
    applications[1]["OWNER"] = applications[1].pop("owner")
    del applications[7]["plan"]
    pds = np.array([check(api, model_id, application)["pd"] for application in applications])
    meant = pd.DataFrame([values for _, values in SENT_AND_MEANT], columns=NAMES)
    meant["plan"] = meant.plan.replace({"x": "z", "y": "true"})
    given = {"portfolio_id": api.upload(meant), "model_id": model_id, "reference_checks": {}}
    found = api.run("validation", **given)["result"]
    indices = {drift["variable"]: drift["index"] for drift in found["characteristics"]}
    assert (found["psi"], indices["credit_amount"], indices["owner"]) == (0, 0, 0)
    assert indices["plan"] == pytest.approx(np.log(2) / len(pds)), "only z stands for another level"
    assert found["checks"]["mean_pd"] == pytest.approx(pds.mean(), rel=1e-12)


def test_a_level_is_read_back_as_an_early_release_scored_it(api, sql):
    model_id = api.register(MODEL)
    answer = check(api, model_id, {"credit_amount": 0, "owner": 0, "plan": "01"})
    as_other = json.dumps({"pd": expit(-3), "unstable": False})
    sql("UPDATE checks SET answer = %s::json WHERE id = %s", as_other, answer["id"])
    check(api, model_id, {"credit_amount": 0, "owner": 0, "plan": "01"})
    portfolio_id = api.upload("credit_amount,owner,plan\n0,0,1\n0,0,x\n")
    job = api.run("validation", portfolio_id=portfolio_id, model_id=model_id, reference_checks={})
    assert job["result"]["checks"]["mean_pd"] == pytest.approx(expit([-2, -3]).mean())
    assert job["result"]["psi"] == 0
    sql("DELETE FROM checks WHERE id = %s", answer["id"])


def test_the_checks_have_their_own_rate_count_and_window(api):
    model_id = api.register(MODEL)
    amounts = [100, 100, 200, 3_000, 4_000, 5_000]
    ids = [
        check(api, model_id, {"credit_amount": it, "owner": 0, "plan": 1})["id"] for it in amounts
    ]
    times = [api.get(f"/v1/checks/{check_id}").json()["created_at"] for check_id in ids]
    portfolio_id = api.upload("credit_amount,owner,plan\n" + "100,0,1\n" * 9 + "5000,0,1\n")
    given = {"portfolio_id": portfolio_id, "model_id": model_id, "cutoff": 0.2}
    job = api.run("validation", **given, reference_checks={"since": times[2]})
    checks, (first, last) = job["result"]["checks"], map(datetime.fromisoformat, times[2::3])
    assert (checks["count"], checks["acceptance_rate"]) == (4, 0.25)
    assert [datetime.fromisoformat(checks[end]) for end in ("first", "last")] == [first, last]
    text = report(api, job).parts[0].text
    assert "accepts 25.0% of the checks, against 90.0% of the portfolio" in text
    first, last = (moment.astimezone(UTC).strftime("%Y-%m-%d %H:%M") for moment in (first, last))
    assert f"compared with 4 checks from {first} to {last} UTC" in text


def test_rounding_over_an_edge_changes_the_pds_but_is_no_drift(api):
    variable = {"name": "x", "edges": [0.029, 0.04], "log_odds": [0, 0.5, 1]}
    model_id = api.register({"type": "scorecard", "intercept": -3, "variables": [variable]})
    rates = np.tile([1.1, 2.9, 3.3, 4.1, 5.7], 400) / 100
    given = {"model_id": model_id, "reference_portfolio_id": api.upload({"x": rates.round(3)})}
    for values in (rates, rates.astype(np.float32).astype(float)):
        portfolio_id = api.upload({"x": values, "bad": np.arange(2_000) % 13 == 0})
        job = api.run("validation", **given, portfolio_id=portfolio_id, outcome="bad")
        found = job["result"]
        assert (found["psi"], found["characteristics"][0]["index"]) == (0, 0)
        assert found["mean_pd"] == pytest.approx(expit([-3, -3, -2.5, -2, -2]).mean())
        (told,) = (notice for notice in job["warnings"] if notice["code"] == "rounded_over_edge")
        assert "moved 400 loans of the portfolio across an edge of 'x'" in told["detail"]


def test_a_baseline_in_whole_numbers_is_no_drift(api):
    years = np.random.default_rng(1).gamma(2, 3, 3_000)
    given = {
        "model_id": api.register({"type": "logit", "intercept": -3, "coefficients": {"x": 0.05}})
    }
    given["reference_portfolio_id"] = api.upload({"x": years.round()})
    found = api.run("validation", **given, portfolio_id=api.upload({"x": years}))["result"]
    assert max(found["psi"], found["characteristics"][0]["index"]) < 0.001
    assert found["light"] == "green"


def test_a_step_between_declared_codes_is_no_cliff(api):
    variable = {"name": "x", "edges": [-7.5], "log_odds": [2, 0]}
    model_id = api.register({"type": "scorecard", "intercept": -2, "variables": [variable]})
    table = {"x": np.tile([-8, -7, *range(18)], 30), "bad": np.arange(600) % 7 == 0}
    shares = []
    for declared in ({}, {"special_codes": "-7,-8"}):
        given = {"portfolio_id": api.upload(table, **declared), "model_id": model_id}
        shares.append(api.run("review", **given, outcome="bad")["result"]["cliffs"]["share"])
    assert shares == [0.1, 0]


@pytest.mark.parametrize(("written", "listed"), [("{:02d}", "{}"), ("{}", "{:02d}")])
def test_grades_match_their_scale_by_value(api, written, listed):
    rows = [
        f"{written.format(grade)},{listed.format(min(grade, 9))},{grade / 100},{row % 9 == 0:d}\n"
        for grade in (1, 2, 10, 10)
        for row in range(50)
    ]
    given = {"portfolio_id": api.upload("now,before,pd,bad\n" + "".join(rows))}
    given |= {"outcome": "bad", "pd": "pd", "grade": "now", "previous_grade": "before"}
    scale = [listed.format(grade) for grade in range(1, 11)]
    job = api.run("validation", **given, grade_order=scale)
    assert job["result"]["concentration"]["index"] == pytest.approx(1 + np.log10(3 / 8))
    assert "scale_assumed" not in codes(job["warnings"])
    text = report(api, job).parts[0].text
    assert "the loans that worsened moved 0.12. None improved." in text
    assert "Concentration makes the overall light amber at most." in text
    assert api.run("validation", **given)["result"]["migration"]["stayed"] == 0.5
