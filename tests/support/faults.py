"""Jobs and checks sent to a service whose processes are killed at random."""

import random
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


def options(number):
    return {"losses": "x", "threshold": 1, "seed": number % 4, "bootstrap": {"replications": 60}}


def fault_run(folder, jobs, rounds, seed=0):
    """Each round kills a worker, its child, the API and Postgres, in a random order."""
    chance, calm, statuses = random.Random(seed), Event(), Counter()
    with embedded_postgres(folder) as database, ExitStack() as stack, ThreadPoolExecutor() as pool:
        stack.callback(calm.set)
        settings = {"database_url": database, "stall_seconds": 2, "max_attempts": 1 + 2 * rounds}
        server = stack.enter_context(serve(database, workers=0))
        worker = stack.enter_context(Process("worker", **settings))
        api = stack.enter_context(Api(server.url()))
        portfolio_id, model_id = api.upload(LOSSES), api.register(MODEL)
        with psycopg.connect(database) as connection:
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
            body = options(number) | {"portfolio_id": portfolio_id}
            headers = {"Idempotency-Key": str(number)}
            return insist("POST", "/v1/analyses/tail-risk", json=body, headers=headers)["id"]

        def stream():
            answered = []
            while not calm.wait(0.05):
                body = {"application": {"x": len(answered) / 1000}, "radii": {"x": 1}}
                answered.append(insist("POST", f"/v1/models/{model_id}/check", json=body))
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
        expected = [
            analyse(tail_risk, LOSSES, **options(each))[0].model_dump(mode="json")
            for each in range(4)
        ]
        for number, job_id in enumerate(ids):
            path = f"/v1/jobs/{job_id}?wait=5"
            eventually(lambda path=path: insist("GET", path)["finished_at"], 300)
            assert insist("GET", path)["result"] == expected[number % 4]
        for check in checks.result():
            assert check.items() <= insist("GET", f"/v1/checks/{check['id']}").items()
        with psycopg.connect(database) as connection:
            for query in ("SELECT id FROM jobs", "SELECT job_id FROM endings"):
                assert sorted(row[0] for row in connection.execute(query)) == sorted(ids)
    return {
        "jobs": len(ids),
        "checks": len(checks.result()),
        "kills": len(victims),
        "503s": statuses[503],
    }
