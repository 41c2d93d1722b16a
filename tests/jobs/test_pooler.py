"""The service behind PgBouncer in transaction mode, on a server with unhelpful defaults."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psycopg
import pytest

from benchmarks.support.scorecards import CARD, POLICY
from tests.support import servers
from tests.support.checks import eventually
from tests.support.processes import Api, problem, serve

APPLICATION = {"age": 25, "employment": 1, "dependents": 1, "repayment": 30_000}
NOTE_THE_SETTINGS = """
    CREATE TABLE seen (isolation text, durable text);
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        INSERT INTO seen VALUES (
            current_setting('transaction_isolation'), current_setting('synchronous_commit'));
        RETURN NEW; END $$;
    CREATE CONSTRAINT TRIGGER note AFTER INSERT ON checks INITIALLY DEFERRED
        FOR EACH ROW EXECUTE FUNCTION note();
    CREATE CONSTRAINT TRIGGER note AFTER INSERT ON jobs INITIALLY DEFERRED
        FOR EACH ROW EXECUTE FUNCTION note();
"""


@pytest.fixture(scope="module")
def pooled():
    awkward = (
        "default_transaction_isolation=serializable",
        "synchronous_commit=off",
        "DateStyle=German",
    )
    with (
        servers.postgres(*awkward) as direct,
        servers.pgbouncer(direct) as url,
        serve(url, rate_limit=1e6) as process,
        Api(process.url()) as api,
        psycopg.connect(direct, autocommit=True) as connection,
    ):
        connection.execute(NOTE_THE_SETTINGS)
        yield api, process, url, connection


def test_every_check_is_answered_and_stored_once(pooled):
    api, process, _, connection = pooled
    assert "behind a pooler" in process.output()
    model = f"/v1/models/{api.register(CARD)}"
    assert api.put(f"{model}/stability-policy", json=POLICY).is_success

    def check(number):
        headers = {"Idempotency-Key": str(number // 2)} if number < 400 else {}
        return api.created(
            f"{model}/check", 200, json={"application": APPLICATION}, headers=headers
        )["id"]

    with ThreadPoolExecutor(6) as pool:
        ids = set(pool.map(check, range(600)))
    assert len(ids) == 400
    assert {row[0] for row in connection.execute("SELECT id FROM checks")} == ids
    assert len(api.get("/v1/checks?limit=1000&since=2020-01-01T00:00:00Z").json()["items"]) == 400


def test_jobs_run_and_can_be_cancelled_and_no_setting_stays_in_the_pool(pooled):
    api, process, url, connection = pooled
    request = {"portfolio_id": api.upload({"x": np.random.default_rng(0).exponential(size=3_000)})}
    request |= {"losses": "x", "threshold": 1}
    long = api.submit("tail-risk", **request, bootstrap={"replications": 10_000})
    eventually(lambda: api.job(long)["progress"] > 0)
    api.post(f"/v1/jobs/{long}/cancel")
    results = [api.run("tail-risk", **request)["result"] for _ in range(8)]
    assert results == results[:1] * 8
    assert connection.execute("SELECT DISTINCT * FROM seen").fetchall() == [
        ("read committed", "on")
    ]
    with psycopg.connect(url, autocommit=True, prepare_threshold=None) as other:
        left = (
            "SELECT current_setting('synchronous_commit'), current_setting('statement_timeout'), "
        )
        left += (
            "(SELECT count(*) FROM pg_listening_channels()) + count(*) FROM pg_prepared_statements"
        )
        assert {other.execute(left).fetchone() for _ in range(8)} == {("off", "0", 0)}
    assert '"level": "error"' not in process.output()


def test_under_a_newer_schema_nothing_is_written_until_it_is_gone(pooled):
    api, process, _, connection = pooled
    model, body = f"/v1/models/{api.register(CARD)}", {"application": APPLICATION} | POLICY
    request = {"portfolio_id": api.upload({"x": np.arange(1.0, 3_000)}), "losses": "x"}
    assert api.post(f"{model}/check", json=body).is_success
    running = api.submit("tail-risk", **request, bootstrap={"replications": 400})
    queued = api.submit("tail-risk", **request, bootstrap={"replications": 401})
    eventually(lambda: api.job(running)["progress"] > 0)
    (ours,) = connection.execute("SELECT version_num FROM alembic_version").fetchone()
    connection.execute("UPDATE alembic_version SET version_num = '9999'")
    written = "SELECT (SELECT count(*) FROM checks), (SELECT count(*) FROM audit), "
    written += "count(finished_at) FROM jobs"
    before = connection.execute(written).fetchone()
    for headers in ({}, {"Idempotency-Key": "new"}):
        problem(api.post(f"{model}/check", json=body, headers=headers), 503, "schema_too_new")
    problem(api.post("/v1/portfolios", content="x\n1\n"), 503, "schema_too_new")
    problem(api.post(f"/v1/jobs/{queued}/cancel"), 503, "schema_too_new")
    problem(api.get("/readyz"), 503, "schema_too_new")
    process.wait_for("(?s)(worker.schema_too_new.*){3}")
    assert api.job(queued)["status"] == "queued"
    assert connection.execute(written).fetchone() == before
    connection.execute("UPDATE alembic_version SET version_num = %s", [ours])
    assert {api.finished(each)["status"] for each in (running, queued)} == {"succeeded"}
