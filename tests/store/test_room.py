"""Bulk writes stop while the database still has room for checks."""

import re
import shutil

import numpy as np
import psycopg
import pytest

from scorerisk import Client
from scorerisk.errors import NoRoomError
from tests.support.processes import KEY, Api, parquet, problem, serve

MODEL = {"type": "logit", "intercept": -1, "coefficients": {"x": 0.5}}
CHECK = {"application": {"x": 3}, "radii": {"x": 1}}
MEGABYTE = 1 << 20


def noise(megabytes, seed=0):
    """A file that no compression shrinks."""
    return parquet({"x": np.random.default_rng(seed).random(megabytes * MEGABYTE // 8)})


def room_of(api):
    metrics = api.get("/metrics").text
    return float(re.search(r"^scorerisk_database_disk_room_bytes (.*)", metrics, re.MULTILINE)[1])


def test_a_quota_stops_uploads_and_results_until_something_is_deleted(new_database):
    url, quota = new_database(), 40 * MEGABYTE
    with serve(url, max_database_bytes=quota) as service, Api(service.url()) as api:
        model_id, first = api.register(MODEL), api.upload(noise(18))
        assert 0 < room_of(api) < 18 * MEGABYTE
        for _ in range(3):
            refusal = api.post("/v1/portfolios", content=noise(18, seed=1))
            problem(refusal, 507, "disk_full", "disk", "SCORERISK_MAX_DATABASE_BYTES")
        job = api.finished(api.submit("score", portfolio_id=first, model_id=model_id))
        assert job["error"]["code"] == "disk_full"
        assert api.post(f"/v1/models/{model_id}/check", json=CHECK).status_code == 200
        assert "database.disk_full" in service.output()

        assert api.delete(f"/v1/portfolios/{first}").is_success
        assert api.upload(noise(18, seed=1))
        with psycopg.connect(url) as connection:
            (size,) = connection.execute("SELECT pg_database_size(current_database())").fetchone()
        assert size < 1.02 * quota


def test_a_reserve_on_the_disk_keeps_checks_going(api, service_database, tmp_path):
    model_id, reserve = api.register(MODEL), 3 * shutil.disk_usage(tmp_path).total
    settings = {"database_folder": tmp_path, "disk_reserve_bytes": reserve}
    with serve(service_database, workers=0, **settings) as service, Api(service.url()) as full:
        refusal = full.post("/v1/portfolios", content="x\n1\n")
        problem(refusal, 507, "disk_full", "disk", "SCORERISK_DISK_RESERVE_BYTES")
        with Client(service.url(), KEY, trust_env=False) as client, pytest.raises(NoRoomError):
            client.register_model(MODEL | {"name": "one too many"})
        assert full.post(f"/v1/models/{model_id}/check", json=CHECK).status_code == 200
        assert room_of(full) < 0
        assert "database.disk_unwatched" not in service.output()


def test_a_disk_that_nothing_watches_is_said_at_the_start(service, api):
    assert "database.disk_unwatched" in service.output()
    assert "disk_room" not in api.get("/metrics").text


def test_rows_that_a_backup_holds_on_to_are_no_free_space(new_database):
    url, quota = new_database(), 40 * MEGABYTE
    with (
        serve(url, workers=0, max_database_bytes=quota) as service,
        Api(service.url()) as api,
        psycopg.connect(url) as backup,
    ):
        answer = api.post("/v1/portfolios", content=noise(20))
        backup.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        backup.execute("SELECT 1 FROM jobs")
        for seed in range(1, 6):
            api.delete(f"/v1/portfolios/{answer.json()['id']}")
            answer = api.post("/v1/portfolios", content=noise(15, seed))
            if not answer.is_success:
                break
        problem(answer, 507, "disk_full")
        assert room_of(api) > -0.25 * quota, "at most a chunk past the quota"
