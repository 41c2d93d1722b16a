"""Jobs and checks sent to a service whose processes are killed at random."""

import json
import random
import re
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from threading import Event

import httpx
import numpy as np
import psutil
import psycopg

from scorerisk.analyses import tail_risk
from scorerisk.store.cluster import Cluster
from scorerisk.store.embedded import embedded_postgres
from tests.support import snapshots
from tests.support.checks import analyse, eventually
from tests.support.processes import Api, Process, serve

LOSSES = {"x": np.random.default_rng(0).exponential(size=1000)}
MODEL = {"type": "logit", "intercept": -1, "coefficients": {"x": 0.5}}
COUNT_ENDINGS = """
    CREATE TABLE endings (job_id text);
    CREATE FUNCTION note_ending() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN INSERT INTO endings VALUES (NEW.id); RETURN NEW; END $$;
    CREATE TRIGGER ending AFTER UPDATE OF finished_at ON jobs
        FOR EACH ROW EXECUTE FUNCTION note_ending()
"""


def tail_jobs(api):
    """Kinds, requests and the results that they must have."""
    portfolio_id = api.upload(LOSSES)
    for seed in range(4):
        options = {"losses": "x", "threshold": 1, "seed": seed, "bootstrap": {"replications": 60}}
        result = analyse(tail_risk, LOSSES, **options)[0].model_dump(mode="json")
        yield "tail-risk", options | {"portfolio_id": portfolio_id}, result


def every_kind(api):
    """With the results of an undisturbed run."""
    return [(job["kind"], job["request"], job["result"]) for job in snapshots.populate(api)[0]]


def without_ids(result):
    return re.sub(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", "ID", json.dumps(result))


def ids_in(connection, *tables):
    return {row[0] for each in tables for row in connection.execute(f"SELECT id FROM {each}")}


def fault_run(folder, jobs, rounds, seed=0, work=tail_jobs):
    """Each round kills a worker, its child, the API and Postgres, in a random order."""
    chance, calm, statuses = random.Random(seed), Event(), Counter()
    with embedded_postgres(folder) as database, ExitStack() as stack, ThreadPoolExecutor() as pool:
        stack.callback(calm.set)
        settings = {"database_url": database, "stall_seconds": 2, "max_attempts": 1 + 2 * rounds}
        server = stack.enter_context(serve(database, workers=0))
        worker = stack.enter_context(Process("worker", **settings))
        api = stack.enter_context(Api(server.url()))
        cases, model_id = list(work(api)), api.register(MODEL)
        with psycopg.connect(database) as connection:
            earlier = ids_in(connection, "jobs")
            stored, checked = (
                ids_in(connection, "models", "portfolios"),
                ids_in(connection, "checks"),
            )
            connection.execute(COUNT_ENDINGS)

        def insist(method, path, **more):
            def attempt():
                with suppress(httpx.TransportError):
                    answer = api.request(method, path, **more)
                    statuses[answer.status_code] += 1
                    assert answer.status_code in (200, 202, 503), answer.text
                    return answer.is_success and answer.json()
                return None

            return eventually(attempt, 120)

        def submit(number):
            kind, body, _ = cases[number % len(cases)]
            headers = {"Idempotency-Key": str(number)}
            return insist("POST", f"/v1/analyses/{kind}", json=body, headers=headers)["id"]

        def stream():
            answered = []
            while not calm.wait(0.05):
                body = {"application": {"x": len(answered) / 1000}, "radii": {"x": 1}}
                path, key = f"/v1/models/{model_id}/check", f"check {len(answered)}"
                answered.append(insist("POST", path, json=body, headers={"Idempotency-Key": key}))
            return answered

        checks, batches = pool.submit(stream), []
        victims = [
            each
            for _ in range(rounds)
            for each in chance.sample(["worker", "child", "api", "postgres"], 4)
        ]
        try:
            for victim, numbers in zip(
                victims, np.array_split(range(jobs), len(victims)), strict=True
            ):
                first = submit(int(numbers[0]))
                batches.append([first, *(pool.submit(submit, int(each)) for each in numbers[1:])])
                eventually(
                    lambda first=first: insist("GET", f"/v1/jobs/{first}")["started_at"], 300
                )
                time.sleep(chance.uniform(0, 0.3))
                if victim == "worker":
                    worker.popen.kill()
                    worker = stack.enter_context(Process("worker", **settings))
                elif victim == "api":
                    server.popen.kill()
                    server = stack.enter_context(serve(database, workers=0))
                    api.base_url = server.url()
                else:
                    doomed = (
                        worker.children() if victim == "child" else [Cluster(folder).postmaster()]
                    )
                    for process in doomed:
                        with suppress(psutil.NoSuchProcess):
                            process.send_signal(signal.SIGKILL)
        finally:
            calm.set()

        ids = [
            each if isinstance(each, str) else each.result() for batch in batches for each in batch
        ]
        made = set()
        for number, job_id in enumerate(ids):
            path = f"/v1/jobs/{job_id}?wait=5"
            eventually(lambda path=path: insist("GET", path)["finished_at"], 300)
            job = insist("GET", path)
            assert without_ids(job["result"]) == without_ids(cases[number % len(cases)][2]), job
            made |= set(
                re.findall(r'"(?:model|portfolio)_id": "([^"]+)"', json.dumps(job["result"]))
            )
        for check in checks.result():
            assert check.items() <= insist("GET", f"/v1/checks/{check['id']}").items()
        with psycopg.connect(database) as connection:
            for query in ("SELECT id FROM jobs", "SELECT job_id FROM endings"):
                found = [row[0] for row in connection.execute(query) if row[0] not in earlier]
                assert sorted(found) == sorted(ids)
            assert ids_in(connection, "models", "portfolios") == stored | made
            assert ids_in(connection, "checks") - checked == {
                each["id"] for each in checks.result()
            }
    return {
        "jobs": len(ids),
        "checks": len(checks.result()),
        "kills": len(victims),
        "503s": statuses[503],
    }
