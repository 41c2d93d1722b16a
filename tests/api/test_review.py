"""Reviews among a model's other jobs, and the console's forms."""

import re

import pytest

from calibration.review import World, case
from scorerisk.analyses.registry import KINDS
from tests.support.processes import KEY, Api, problem

LOANS, SPEC, _ = case(World(3_000, noise=0), "low", 0)


@pytest.fixture
def browser(api):
    with Api(api.base_url, None, follow_redirects=True) as client:
        home = client.post("/console/sign-in", data={"key": KEY})
        client.token = {"token": re.search(r'name="token" value="(\w+)"', home.text)[1]}
        yield client


def test_a_small_later_sample_does_not_hide_a_red_light(api):
    model_id = api.register(SPEC.model_dump(mode="json"))
    large, small = (
        api.upload(LOANS),
        api.upload(LOANS.assign(bad=LOANS.bad * (LOANS.index % 3 > 0))[:150]),
    )
    jobs = [
        api.run(kind, portfolio_id=each, model_id=model_id, outcome="bad")
        for kind in ("validation", "review")
        for each in (large, small)
    ]
    assert [each["result"]["light"] for each in jobs[:2]] == ["red", "green"]
    assert jobs[3]["result"]["changes"]["job_id"] == jobs[2]["id"]
    assert api.job(jobs[2]["id"]) == jobs[2]
    for latest in api.get(f"/v1/models/{model_id}/risk-summary").json()["analyses"].values():
        assert "150 rows" in latest["data"]
        assert latest["warnings"][0]["code"] == "earlier_light_was_worse"
    assert "far more loans was red" in api.get(f"/v1/models/{model_id}/dossier").text
    challenger = jobs[2]["result"]["challenger_model_id"]
    assert api.get(f"/v1/models/{challenger}/risk-summary").json()["analyses"] == {}
    again = api.finished(api.post(f"/v1/jobs/{jobs[3]['id']}/replay").json()["id"])
    assert again["provenance"]["replay"]["same"]
    body = {"portfolio_id": small, "outcome": "bad", "stress_job_id": jobs[0]["id"]}
    problem(api.post("/v1/analyses/review", json=body), 422, "wrong_job_kind")


def test_reviews_of_one_name_follow_each_other_and_take_a_policys_cutoff(api):
    body = {"portfolio_id": api.upload(LOANS[:600]), "name": "retail cards"}
    first = api.run("review", **body, outcome={"column": "bad", "bad": [1, "a\0"]})
    later = api.run("review", **body, outcome="bad", stability={"cutoff": 0.25})["result"]
    assert (later["changes"]["job_id"], later["cutoff"]) == (first["id"], 0.25)
    assert (
        later["requests"]["instability"]["bounds"]
        == first["result"]["requests"]["instability"]["bounds"]
        != {}
    )


def test_attached_jobs_are_copied_and_erased_with_their_data(api, jobs):
    review = jobs["review"]
    assert review["result"]["stress"] == jobs["stress"]["result"]
    panel = jobs["stress"]["request"]["portfolio_id"]
    listed = api.get("/v1/jobs", params={"portfolio_id": panel, "kind": "review"}).json()["items"]
    assert review["id"] in [each["id"] for each in listed]


def test_every_analysis_has_a_form_and_a_refusal_keeps_what_was_typed(api, browser):
    path = f"/console/portfolios/{api.upload(LOANS)}/new"
    for kind in (name for name in KINDS if KINDS[name].has_form):
        shown = browser.get(f"{path}/{kind}")
        assert shown.status_code == 200
        assert ('<option value="bad" selected>' in shown.text) == ("outcome.column" in shown.text)
    spec = {"model_file": ("mine.json", SPEC.model_dump_json())}
    model = browser.post("/console/models", files=spec, data=browser.token)
    assert all(each in model.text for each in ("mine.json", "Points", "not been reviewed"))
    form = browser.token | {"outcome.column": "bad", "model_id": model.url.path.split("/")[-1]}
    form |= {"exclude": ["amount"], "stability.radii": "x0=0.1, x1=0.2", "rules.slope": "0.8, 0.5"}
    refused = browser.post(f"{path}/review", data=form | {"cutoff": "20"})
    assert (refused.status_code, 'value="x0=0.1, x1=0.2"' in refused.text) == (422, True)
    assert 'role="alert">“Cutoff”: Input should be less than 1.' in refused.text
    both = browser.post(f"{path}/review", data=form | {"pd": "x0"})
    assert all(label in both.text for label in ("“Model”", "“Column of PDs”"))
    started = browser.post(f"{path}/review", data=form | {"cutoff": "20%"})
    asked = api.finished(started.url.path.split("/")[-1])["request"]
    assert (asked["cutoff"], asked["exclude"], asked["rules"]["slope"]) == (
        0.2,
        ["amount"],
        [0.8, 0.5],
    )
    assert asked["stability"]["radii"] == {"x0": 0.1, "x1": 0.2}
    assert "last review" in browser.get(model.url.path).text
    assert "mine.json" in browser.get("/console/jobs").text
    assert browser.get(f"{started.url.path}/tables.xlsx").content.startswith(b"PK")
