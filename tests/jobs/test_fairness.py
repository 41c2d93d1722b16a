"""Every job gets on, whatever else is queued or running."""

import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack

import httpx
import numpy as np
import psutil
import pytest

from benchmarks.support.scorecards import CARD, GRID, POLICY
from scorerisk.book import samples
from tests.support.checks import eventually
from tests.support.processes import Api, Process, run_command, serve


@pytest.fixture(scope="module")
def one_slot(new_database):
    database = new_database()
    with serve(database, workers=0) as process, Api(process.url()) as api:
        tiny = {
            "portfolio_id": api.upload({"x": np.random.default_rng(0).exponential(size=300)}),
            "losses": "x",
        }
        waiting = api.submit("tail-risk", **tiny)
        metrics = api.get("/metrics").text
        with Process("worker", "--port", 0, database_url=database) as worker:
            assert api.finished(waiting)["status"] == "succeeded"
            yield api, worker, tiny, metrics


def test_a_worker_answers_a_health_probe(one_slot):
    _, worker, _, metrics = one_slot
    assert "scorerisk_steps_waiting 1.0" in metrics
    url = httpx.URL(worker.url())
    assert eventually(lambda: httpx.get(url.join("/readyz"), trust_env=False).is_success)
    assert httpx.get(url.join("/other"), trust_env=False).status_code == 404
    assert run_command("health", "--port", url.port).returncode == 0


def test_a_job_gets_its_share_beside_busy_programs(one_slot):
    api, worker, tiny, _ = one_slot
    (child,) = worker.children()
    assert 0 < child.nice() < 6
    assert os.sched_getscheduler(child.pid) == os.SCHED_BATCH
    with ExitStack() as stack:
        for _ in range(psutil.cpu_count()):
            stack.callback(
                stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: pass"])).kill
            )
        job = api.job(api.submit("tail-risk", **tiny, bootstrap={"replications": 40}), wait=60)
    assert job["status"] == "succeeded"


def test_a_tiny_job_does_not_wait_for_a_long_map(one_slot):
    api, _, tiny, _ = one_slot
    finer = GRID | {"repayment": {"min": 0, "max": 3e5, "step": 150}}
    long = api.submit(
        "instability-map", model_id=api.register(CARD), grid=finer, neighbours=200, **POLICY
    )
    eventually(lambda: api.job(long)["status"] == "running")
    api.run("tail-risk", **tiny)
    assert api.job(long)["status"] == "running"
    api.post(f"/v1/jobs/{long}/cancel")


def test_shards_run_while_small_jobs_keep_coming_and_their_wait_shows(one_slot):
    api, _, tiny, _ = one_slot
    panel = {"portfolio_id": api.upload(samples.generated_cards(12_000, 14)), "outcome": "default"}
    panel["panel"] = samples.CARD_PANEL
    fit = api.run(
        "fit",
        **panel,
        type="hazard",
        variables=list(samples.CARD_COEFFICIENTS),
        cross_validate=False,
    )
    stress = api.submit(
        "stress", **panel, model_id=fit["result"]["model_id"], behavioural=samples.CARD_BEHAVIOUR
    )
    small, most_waiting, deadline = [], 0, time.monotonic() + 240
    while not api.job(stress)["finished_at"]:
        assert time.monotonic() < deadline
        small = [each for each in small if api.job(each)["status"] == "queued"]
        small += [api.submit("tail-risk", **tiny) for _ in range(3 - len(small))]
        gauges = dict(re.findall(r"\nscorerisk_(\w+) (\S+)", api.get("/metrics").text))
        most_waiting = max(
            most_waiting, float(gauges["steps_waiting"]) - float(gauges["queue_depth"])
        )
        time.sleep(0.05)
    assert api.job(stress)["status"] == "succeeded"
    assert most_waiting > 1
