"""Validation, comparison and conservatism through the running service."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from calibration.support.histories import Book
from tests.support.processes import problem


@pytest.fixture(scope="module")
def stored(api):
    frame = Book(8_000, segment_odds=4).draw(0)
    frame["year"] = 2017 + np.arange(len(frame)) % 7
    frame["sex"] = np.where(frame.x0 > 0.5, "<i>f", "m")
    frame["rating"] = pd.cut(frame.pd, [0, 0.02, 0.05, 0.1, 1], labels=False) + 1
    frame["earlier"] = np.clip(frame.rating + np.arange(len(frame)) % 3 - 1, 1, 4)
    return {"portfolio_id": api.upload(frame), "outcome": "bad"}


def report(api, job):
    page = api.get(f"/v1/jobs/{job['id']}/report").text
    text = re.sub("(?s)<style>.*?</style>|<footer.*</footer>|<[^>]*>", " ", page)
    assert not re.search(r"`|\de[-+]\d|None|\bnan\b|\w_\w", text)
    return " ".join(text.split())


def table(api, job, name):
    return pd.read_csv(io.BytesIO(api.get(f"/v1/jobs/{job['id']}/tables/{name}.csv").content))


def test_a_validation_with_everything(api, stored):
    options = {"pd": "pd", "exposure": "amount", "period": "year", "asset_correlation": 0.02}
    options |= {"grade": "rating", "previous_grade": "earlier", "group": "sex", "cutoff": 0.05}
    job = api.run("validation", **stored, **options, variables=["x1", "x2", "region"])
    assert job["result"]["light"] == "red"
    text = report(api, job)
    assert re.search(r"The light is red\. Where x2 is [\d.]+ or more", text)
    assert "accepts the group &lt;i&gt;f only" in text
    assert len(table(api, job, "result.migration_moves")) == 16
    assert list(table(api, job, "result.groups").acceptance_light) == ["red", "green"]
    assert table(api, job, "result.weak_segments").expected_loss_at_stake[0] > 0


def test_no_defaults_a_score_and_no_outcomes(api):
    portfolio = api.upload("p,y\n" + "0.01,0\n" * 50 + "0.03,0\n" * 5)
    job = api.run("validation", portfolio_id=portfolio, outcome="y", pd="p")
    assert (job["result"]["auc"], job["result"]["jeffreys_p"]) == (None, pytest.approx(0.748275))
    assert "The light is green" in report(api, job)
    assert "Mean score" in report(
        api, api.run("validation", portfolio_id=portfolio, outcome="y", score="p")
    )
    job = api.run("validation", portfolio_id=portfolio, reference_portfolio_id=portfolio, pd="p")
    assert "There are no outcomes" in report(api, job)
    answer = api.post("/v1/analyses/validation", json={"portfolio_id": portfolio, "pd": "p"})
    problem(answer, 422, "invalid_request", "nothing to test")


def test_a_comparison_pins_both_aliases_and_knows_what_a_model_saw(api, stored):
    fit = api.run(
        "fit", **stored, variables=["x0", "x1", "x2"], holdout=0.3, name="New", cross_validate=False
    )
    challenger = fit["result"]["model_id"]
    champion = api.register(
        {"type": "logit", "name": "Old", "intercept": -3, "coefficients": {"x0": 0.9}}
    )
    assert api.put("/v1/aliases/contender", json={"model_id": challenger}).is_success
    job = api.run(
        "comparison",
        **stored,
        model_id=champion,
        challenger_model_id="contender",
        exposure="amount",
    )
    assert job["request"]["challenger_model_id"] == challenger
    assert "challenger_sha256" in job["provenance"]
    text = report(api, job)
    assert "Model: Old Challenger: New The challenger ranks better" in text
    assert "The challenger was fitted on this portfolio" in text
    swapped = job["result"]["swaps"]["swapped_in"]["count"]
    assert table(api, job, "result").swaps_swapped_out_count[0] == swapped > 0
    replayed = api.finished(api.created(f"/v1/jobs/{job['id']}/replay", 202)["id"])
    assert replayed["provenance"]["replay"]["same"]
    api.run("validation", **stored, model_id=champion)
    summary = api.get(f"/v1/models/{champion}/risk-summary").json()["analyses"]
    assert summary["comparison"]["figures"]["auc_p"] == job["result"]["auc_p"]
    assert summary["validation"]["light"] == "amber"


def test_conservatism(api, stored):
    job = api.run(
        "conservatism", **stored, pd="pd", exposure="amount", period="year", grade="rating"
    )
    assert "That is the model's risk in money" in report(api, job).replace("&#39;", "'")
    assert len(table(api, job, "result.grades")) == 4
    assert table(api, job, "result.grades").rwa_prudent.sum() == pytest.approx(
        job["result"]["rwa"]["prudent"]
    )
