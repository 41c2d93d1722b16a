"""Erasing a source reaches all that was made from it."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from tests.support.checks import eventually
from tests.support.processes import problem

MODEL = {"type": "logit", "intercept": -1, "coefficients": {"x": 0.5}}
WAITING = """
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND wait_event_type = 'Lock'
"""


def stacking(first, second):
    step = {"stack": {"portfolio_id": second, "source_column": None}}
    return {"portfolio_id": first, "steps": [step]}


def stacked(api, first, second):
    job = api.run("prepare", **stacking(first, second))
    return job["result"]["portfolio_id"], job["id"]


def statuses(api, kind, *ids):
    return {api.get(f"/v1/{kind}/{each}").status_code for each in ids}


def erase(api, portfolio_id):
    return api.delete(f"/v1/portfolios/{portfolio_id}?erase=true")


@pytest.mark.parametrize("gone", ["nothing", "the middle", "all between"])
def test_erasure_passes_through_what_has_gone(api, sql, gone):
    source, other = api.upload("x\n1\n"), api.upload("x\n2\n")
    middle, first_job = stacked(api, other, source)
    last, second_job = stacked(api, middle, other)
    unrelated, unrelated_job = stacked(api, other, other)
    model_id = api.register(MODEL)
    scores = [
        api.run("score", portfolio_id=each, model_id=model_id)["id"] for each in (middle, last)
    ]
    if gone != "nothing":
        assert api.delete(f"/v1/portfolios/{middle}").status_code == 204
    if gone == "all between":
        assert api.delete(f"/v1/portfolios/{source}").status_code == 204
        sql("DELETE FROM jobs WHERE id IN (%s, %s)", first_job, second_job)  # as retention does
    assert statuses(api, "portfolios", last) == {200}

    assert erase(api, source).status_code == 204
    assert statuses(api, "portfolios", source, middle, last) == {404}
    assert statuses(api, "jobs", first_job, second_job, *scores) == {404}
    assert statuses(api, "portfolios", other, unrelated) | statuses(api, "jobs", unrelated_job) == {
        200
    }
    for table in ("portfolio_chunks", "portfolio_sources"):
        assert (
            sql(f"SELECT count(*) FROM {table} WHERE portfolio_id = ANY(%s)", [middle, last]) == 0
        )
    entry, descendant = (
        api.get(f"/v1/audit?subject={each}").json()["items"][0] for each in (source, last)
    )
    assert entry["detail"]["portfolio_ids"] == [middle, last]
    assert (descendant["action"], descendant["detail"]["made_from"]) == ("portfolio.erased", source)
    problem(erase(api, source), 404, "portfolio_not_found")


def test_erasing_a_prepared_portfolio_takes_its_maker_and_leaves_its_sources(api):
    source = api.upload("x\n1\n")
    made, job_id = stacked(api, source, source)
    replay = api.finished(api.created(f"/v1/jobs/{job_id}/replay", 202)["id"])
    assert erase(api, made).status_code == 204
    assert statuses(api, "jobs", job_id, replay["id"]) == {404}
    assert statuses(api, "portfolios", source) == {200}


def test_a_job_that_is_storing_its_rows_holds_off_the_erasure(api, sql, service_database):
    source, other = api.upload("x\n1\n"), api.upload("x\n2\n")
    middle, _ = stacked(api, source, source)
    with psycopg.connect(service_database) as blocker:
        blocker.execute("LOCK portfolio_sources IN SHARE MODE")
        job_id = api.submit("prepare", **stacking(other, middle))
        eventually(lambda: sql(WAITING))
        problem(erase(api, source), 409, "portfolio_in_use", job_id, middle)
        problem(api.delete(f"/v1/portfolios/{middle}"), 409, "portfolio_in_use")
    last = api.finished(job_id)["result"]["portfolio_id"]
    assert statuses(api, "portfolios", source, middle, last) == {200}
    assert erase(api, source).status_code == 204
    assert statuses(api, "portfolios", middle, last) == {404}


def test_a_submission_during_an_erasure_waits_and_finds_nothing(api, sql, service_database):
    """It names the younger portfolio first, the order in which the two could deadlock."""
    source = api.upload("x\n1\n")
    middle, _ = stacked(api, source, source)
    last, _ = stacked(api, middle, middle)
    with ThreadPoolExecutor(2) as pool:
        with psycopg.connect(service_database) as blocker:
            blocker.execute("SELECT FROM portfolios WHERE id = %s FOR SHARE", [middle])
            erasure = pool.submit(erase, api, source)
            eventually(lambda: sql(WAITING) == 1)
            submission = pool.submit(api.post, "/v1/analyses/prepare", json=stacking(last, source))
            eventually(lambda: sql(WAITING) == 2)
        assert erasure.result().status_code == 204
        problem(submission.result(), 404, "portfolio_not_found")
