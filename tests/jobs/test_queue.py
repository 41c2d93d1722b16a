import signal

import numpy as np
import pytest
from sqlalchemy import text

from scorerisk.analyses.registry import ANALYSES
from scorerisk.jobs import submission
from scorerisk.store import jobs, steps
from scorerisk.store.database import connect
from tests.support.checks import eventually
from tests.support.processes import Api, Process, is_alive, problem, serve

LOSSES = {"x": np.random.default_rng(0).exponential(size=3000)}


def submit(api, replications):
    request = {"losses": "x", "threshold": 1, "bootstrap": {"replications": replications}}
    return api.submit("tail-risk", portfolio_id=api.upload(LOSSES), **request)


def under_way(api, job_id):
    return eventually(lambda: (job := api.job(job_id))["progress"] > 0 and job)


@pytest.fixture(scope="module")
def idle(new_database):
    """An API with no workers, and its database."""
    database = new_database()
    with serve(database, workers=0) as process, Api(process.url()) as api:
        engine = connect(database)
        yield api, database, engine
        engine.dispose()


def test_cancel_kills_the_child_and_the_worker_goes_on(api, service):
    job_id = submit(api, 10_000)
    job = under_way(api, job_id)
    assert (job["status"], job["result"]) == ("running", None)
    assert api.job(job_id, wait=0.2)["status"] == "running"
    problem(api.delete(f"/v1/portfolios/{job['request']['portfolio_id']}"), 409, "portfolio_in_use")
    (child,) = service.children()
    for _ in range(2):
        assert api.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    eventually(lambda: not is_alive(child))
    following = api.finished(submit(api, 20))
    assert (following["status"], api.job(job_id)["status"]) == ("succeeded", "cancelled")
    problem(api.post(f"/v1/jobs/{following['id']}/cancel"), 409, "job_finished")


def test_a_job_and_its_queue_entry_share_one_transaction(idle):
    api, _, engine = idle
    analysis = ANALYSES["tail-risk"]
    request = analysis.request(portfolio_id=api.upload(LOSSES), losses="x")
    counts = text("SELECT (SELECT count(*) FROM jobs), (SELECT count(*) FROM procrastinate_jobs)")
    with engine.connect() as connection:
        before = connection.execute(counts).one()
        submission.submit(connection, analysis, request)
        assert connection.execute(counts).one() == (before[0] + 1, before[1] + 1)
        connection.rollback()
        assert connection.execute(counts).one() == before


def test_a_stale_claim_cannot_finish_a_job(idle):
    api, _, engine = idle
    job_id = submit(api, 20)
    with engine.begin() as connection:
        stale, fresh = (steps.claim(connection, job_id, 0, 3) for _ in range(2))
        assert not steps.finish_job(connection, stale, "succeeded")
        assert jobs.get(connection, job_id)["status"] == "running"
        assert steps.finish_job(connection, fresh, "failed")
        assert steps.claim(connection, job_id, 0, 3) is None


def test_a_job_outlives_a_stopped_and_a_killed_worker(idle):
    api, database, _ = idle
    settings = {"database_url": database, "stall_seconds": 2, "max_attempts": 2}
    cancelled, job_id = submit(api, 20), submit(api, 900)
    api.post(f"/v1/jobs/{cancelled}/cancel")
    with Process("worker", **settings) as worker:
        under_way(api, job_id)
        worker.popen.terminate()
        assert worker.popen.wait(30) == 0
        assert api.job(job_id)["status"] == "queued"
    with Process("worker", **settings) as worker:
        eventually(lambda: api.job(job_id)["status"] == "running")
        (child,) = worker.children()
        worker.popen.kill()
        eventually(lambda: not is_alive(child))
    with Process("worker", **settings) as worker:
        recovered = api.finished(job_id)
        assert recovered["status"] == "succeeded"
        assert recovered["result"] == api.finished(submit(api, 900))["result"]
        assert api.job(cancelled)["started_at"] is None


def test_a_job_that_keeps_killing_its_process_fails_with_a_reason(idle):
    api, database, engine = idle
    job_id = submit(api, 10_000)
    with Process("worker", database_url=database, max_attempts=2) as worker:
        for attempt in (1, 2):

            def claimed(attempt=attempt):
                with engine.begin() as connection:
                    return steps.holds(connection, steps.Claim(job_id, 0, attempt))

            eventually(claimed)
            worker.children()[0].send_signal(signal.SIGKILL)
        job = api.finished(job_id)
    assert (job["status"], job["error"]["code"]) == ("failed", "worker_lost")


@pytest.mark.parametrize(
    ("limit", "code"),
    [({"max_job_seconds": 1}, "time_limit"), ({"max_job_bytes": 1 << 20}, "memory_limit")],
)
def test_a_job_past_a_limit_fails_with_the_reason(idle, limit, code):
    api, database, _ = idle
    job_id = submit(api, 10_000)
    with Process("worker", database_url=database, **limit):
        job = api.finished(job_id)
    assert (job["status"], job["error"]["code"]) == ("failed", code)
