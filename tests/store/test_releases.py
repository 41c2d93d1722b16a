import copy
import gzip
import json
import re
import subprocess
import tomllib

import psycopg
import pytest
from packaging.version import Version

from scorerisk.jobs.replay import differences
from scorerisk.store.cluster import installation
from scorerisk.store.database import connect
from scorerisk.store.migrate import migrate
from tests.support import snapshots
from tests.support.contract import breaks
from tests.support.data import ROOT
from tests.support.processes import Api, problem, serve

MODEL = {"type": "logit", "intercept": -1, "coefficients": {"x": 0.5}}


@pytest.fixture(
    scope="module", params=sorted(snapshots.FOLDER.glob("*.json.gz")), ids=lambda path: path.name
)
def snapshot(request):
    return json.loads(gzip.decompress(request.param.read_bytes()))


def test_an_earlier_database_opens_whole_after_a_backup_and_a_restore(snapshot, new_database):
    old, restored = new_database(), new_database()
    engine = connect(old)
    migrate(engine, snapshot["revision"])
    snapshots.load(old, snapshot["tables"])
    migrate(engine)
    engine.dispose()
    programs = installation() / "bin"
    backup = subprocess.check_output([programs / "pg_dump", "--format=custom", old])
    restore = [programs / "pg_restore", "--single-transaction", "--no-owner", "--dbname", restored]
    subprocess.run(restore, input=backup, check=True)
    with serve(restored, workers=0) as process, Api(process.url()) as api:
        kinds = {path.split("/")[2] for path in snapshot["answers"]}
        assert kinds == {"portfolios", "models", "jobs", "checks"}
        assert list(differences(snapshot["answers"], snapshots.everything(api), "")) == []
        for stored in api.get("/v1/portfolios").json()["items"]:
            query = {"sha256": stored["sha256"], "options": "{}"}
            assert api.get("/v1/portfolios", params=query).json()["items"] == [], "is read again"

        with psycopg.connect(restored, autocommit=True) as connection:
            held = {"cursor": int(api.get("/v1/changes").json()["next"]) + 500}
            problem(api.get("/v1/changes", params=held), 409, "cursor_ahead")
            manual = (ROOT / "docs/running/operations.md").read_text()
            connection.execute(re.search(r'psql .* -c "(.*)"', manual)[1])
            ids = {"portfolio_id": api.upload("x\n1\n"), "model_id": api.register(MODEL)}
            api.post(f"/v1/jobs/{(new := api.submit('score', **ids))}/cancel")
            assert [each["id"] for each in api.get("/v1/changes", params=held).json()["items"]] == [
                new
            ]

            (job_id, *_) = connection.execute("UPDATE jobs SET format = 99 RETURNING id").fetchone()
            problem(api.get(f"/v1/jobs/{job_id}"), 503, "format_too_new")
            assert api.get("/readyz").status_code == 200
            connection.execute("UPDATE alembic_version SET version_num = '9999'")
            problem(api.get("/readyz"), 503, "schema_too_new")


def test_the_api_keeps_what_an_earlier_version_promised(snapshot, api):
    assert list(breaks(snapshot["openapi"], api.get("/openapi.json").json())) == []


def test_the_version_is_past_every_release(snapshot, jobs):
    """A file that an earlier release read is then read again, and its results can be told apart."""
    released = snapshot["openapi"]["info"]["version"]
    stated = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert jobs["score"]["provenance"]["versions"]["scorerisk"] == stated
    assert Version(stated) > Version(released)


def test_breaking_changes_are_noticed(snapshot):
    new = copy.deepcopy(snapshot["openapi"])
    schemas = new["components"]["schemas"]
    del new["paths"]["/v1/checks"], schemas["StoredPortfolio"]["properties"]["rows"]
    schemas["TailRiskRequest"]["required"].append("seed")
    schemas["CheckRequest"]["properties"]["reference"] = {"type": "integer"}
    found = "\n".join(breaks(snapshot["openapi"], new))
    for expected in ("/v1/checks: gone", ".rows: gone", ".seed: required", ".reference: type"):
        assert expected in found
