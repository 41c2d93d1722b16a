import signal
from functools import partial

import numpy as np
import psycopg
import pytest
from sqlalchemy import text

from scorerisk.analyses.registry import ANALYSES
from scorerisk.jobs import queue, submission
from scorerisk.store import jobs, steps
from scorerisk.store.database import connect
from tests.support.checks import eventually
from tests.support.processes import Api, Process, is_alive, problem, serve

LOSSES = {"x": np.random.default_rng(0).exponential(size=3000)}


BLANK = {"request": {}, "warnings": [], "portfolio_ids": [], "provenance": {}}
CUT_OFF = """
    SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'scorerisk'
        AND coalesce(wait_event_type, '') LIKE %s
"""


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


def test_cancel_kills_the_child_and_the_worker_goes_on(api, service, sql):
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
    eventually(lambda: sql("SELECT count(*) FROM procrastinate_jobs") == 0)
    assert "scorerisk_workers 1.0" in api.get("/metrics").text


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


def test_the_shards_of_a_large_job_take_turns_with_a_small_one(idle):
    *_, engine = idle
    with engine.connect() as connection:
        large, small = (jobs.add(connection, kind="score", **BLANK) for _ in range(2))
        queue.enqueue(connection, large, 1, 2, 3)
        queue.enqueue(connection, small, 0)
        worker = connection.scalar(text("SELECT procrastinate_register_worker_v1()"))
        fetch = text("SELECT args FROM procrastinate_fetch_job_v2(NULL, :worker)")
        taken = iter(lambda: connection.scalar(fetch, {"worker": worker}), None)
        order = [
            (each["job_id"], each["number"])
            for each in taken
            if queue.claim(connection, **each, max_attempts=3)
        ]
    assert order[-4:] == [(large, 1), (small, 0), (large, 2), (large, 3)]


def test_the_queued_step_of_an_erased_job_is_nothing_to_do(idle):
    api, _, engine = idle
    job = api.job(submit(api, 20))
    api.post(f"/v1/jobs/{job['id']}/cancel")
    assert api.delete(f"/v1/portfolios/{job['request']['portfolio_id']}?erase=true").is_success
    with engine.begin() as connection:
        assert steps.claim(connection, job["id"], 0, 3) is None
        assert not steps.holds(connection, steps.Claim(job["id"], 0, 1))


def test_a_database_that_takes_no_writes_gives_503_until_it_does(idle):
    api, database, _ = idle
    with psycopg.connect(database, autocommit=True) as connection:

        def switch(setting):
            connection.execute(f"ALTER DATABASE {connection.info.dbname} {setting}")
            connection.execute(CUT_OFF, ["%"])

        switch("SET default_transaction_read_only = on")
        try:
            problem(api.get("/readyz"), 503, "database_read_only")
            problem(api.post("/v1/portfolios", content="x\n1\n"), 503, "database_read_only")
            assert api.get("/v1/jobs").is_success
        finally:
            switch("RESET default_transaction_read_only")
    assert api.upload("x\n1\n")


def test_a_job_outlives_a_stopped_and_a_killed_worker(idle):
    api, database, _ = idle
    settings = {"database_url": database, "stall_seconds": 2, "max_attempts": 2}
    cancelled, job_id = submit(api, 20), submit(api, 2_500)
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
        assert recovered["result"] == api.finished(submit(api, 2_500))["result"]
        assert api.job(cancelled)["started_at"] is None


def test_a_job_outlasts_outages_but_fails_if_it_keeps_killing_its_process(idle):
    api, database, engine = idle
    job_id = submit(api, 10_000)

    def claimed(attempt):
        with engine.begin() as connection:
            return steps.holds(connection, steps.Claim(job_id, 0, attempt))

    with Process("worker", database_url=database, max_attempts=2) as worker:
        for attempt in (1, 2):  # outages, which are no fault of the job's
            eventually(partial(claimed, attempt))
            with engine.begin() as connection:
                jobs.lock(connection, job_id)
                with psycopg.connect(database, autocommit=True) as other:
                    eventually(lambda: other.execute(CUT_OFF, ["Lock"]).fetchall())
        for attempt in (3, 4):
            eventually(partial(claimed, attempt))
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
