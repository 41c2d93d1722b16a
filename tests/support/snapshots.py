"""A database with one of everything, kept so that later versions can be shown to open it.

`python -m tests.support.snapshots` writes that of the installed version.
"""

import gzip
import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psycopg
import pyarrow as pa

from scorerisk.analyses.registry import KINDS
from scorerisk.book import samples
from scorerisk.store.embedded import embedded_postgres
from tests.support.examples import example_loans, example_request
from tests.support.processes import Api, serve

FOLDER = Path(__file__).parents[1] / "store/snapshots"
_FIRST = ("portfolios", "models", "jobs")  # the others refer to these


def populate(api):
    """Returns a job of every kind, and a check. A kind that is not named runs its first example."""
    loans = samples.generated_loans(600).select(["age", "duration", "credit_amount", "default"])
    loans = loans.append_column("accepted", pa.array(np.arange(600) % 5 > 0))
    stored = {"portfolio_id": api.upload(loans)}
    known = stored | {"outcome": {"column": "default"}}
    chosen = known | {"accepted": {"column": "accepted", "values": [True]}}
    variables = {"variables": ["age", "duration"]}
    jobs = [api.run("fit", **known, **variables, type=kind) for kind in ("scorecard", "logit")]
    model = {"model_id": jobs[1]["result"]["model_id"]}
    cards = {
        "portfolio_id": api.upload(samples.generated_cards(400, 18)),
        "outcome": {"column": "default"},
        "panel": samples.CARD_PANEL,
    }
    hazard = api.run("fit", **cards, type="hazard", variables=list(samples.CARD_COEFFICIENTS))
    cards |= {"model_id": hazard["result"]["model_id"], "behavioural": samples.CARD_BEHAVIOUR}
    jobs += [
        hazard,
        api.run("stress", **cards, method="full", precision=0.05, as_of=15, horizon=3),
        api.run("back-test", **cards, precision=0.05, dates=[12, 15], horizon=3),
        api.run("score", **stored, **model),
        api.run(
            "tail-risk", **known, **model, exposure="credit_amount", bootstrap={"replications": 20}
        ),
        api.run("instability-map", **stored, **model),
        api.run("validation", **known, **model),
        api.run("comparison", **known, **model, challenger_model_id=jobs[0]["result"]["model_id"]),
        api.run(
            "reject-inference", **chosen, **variables, methods=["accepts_only"], replications=20
        ),
        api.run("experiment", **chosen, **model, cutoff=0.3, replications=100),
    ]
    attached = {"stress_job_id": jobs[3]["id"], "back_test_job_id": jobs[4]["id"]}
    jobs.append(api.run("review", **chosen, **model, **attached, exposure="credit_amount"))
    rates = api.upload({"duration": [6, 12, 24], "rate": [0.09, 0.08, 0.07]})
    steps = [
        {"join": {"portfolio_id": rates, "on": ["duration"]}},
        {"fill": {"column": "rate", "value": 0.1}},
    ]
    jobs.append(api.run("prepare", **stored, steps=steps))
    ids = {
        "LOANS_ID": api.upload(example_loans(600)),
        "MODEL_ID": model["model_id"],
        "CHALLENGER_ID": jobs[0]["result"]["model_id"],
        "PANEL_ID": cards["portfolio_id"],
        "HAZARD_ID": cards["model_id"],
    }
    for kind in sorted(KINDS.keys() - {job["kind"] for job in jobs}):
        jobs.append(api.run(kind, **example_request(kind, ids)))
    path = f"/v1/models/{model['model_id']}"
    assert api.put(f"{path}/stability-policy", json={"radii": {"age": 2}}).status_code == 200
    body = {"application": {"age": 30, "duration": 12}, "reference": "A-1"}
    return jobs, api.created(f"{path}/check", 200, json=body)


def read(api, path):
    response = api.get(path)
    assert response.status_code == 200, response.text
    return response.text if path.endswith(".csv") else response.json()


def everything(api):
    """What each route says of each stored thing."""
    paths = []
    for kind, more in (
        ("portfolios", "/rows"),
        ("models", "/export"),
        ("jobs", ""),
        ("checks", ""),
    ):
        for item in read(api, f"/v1/{kind}?limit=1000")["items"]:
            paths += [own := f"/v1/{kind}/{item['id']}", own + more]
            if kind == "jobs":
                tables = read(api, f"{own}/tables")["items"]
                paths += [f"{own}/tables/{table['name']}.csv" for table in tables]
            if kind == "checks":
                paths.append(f"/v1/models/{item['model_id']}/stability-policy")
    return {path: read(api, path) for path in paths}


def dump(url):
    with psycopg.connect(url) as connection:
        revision = connection.execute("SELECT version_num FROM alembic_version").fetchone()[0]
        names = connection.execute(
            "SELECT tablename FROM pg_tables WHERE schemaname = 'public' "
            "AND tablename !~ '^(procrastinate|alembic)'"
        )
        tables = {}
        for name in sorted((row[0] for row in names), key=lambda name: name not in _FIRST):
            with connection.cursor().copy(f"COPY {name} TO STDOUT") as rows:
                tables[name] = b"".join(rows).decode()
    return {"revision": revision, "tables": tables}


def load(url, tables):
    with psycopg.connect(url) as connection:
        for name, text in tables.items():
            with connection.cursor().copy(f"COPY {name} FROM STDIN") as rows:
                rows.write(text)
        counted = connection.execute(
            "SELECT table_name, column_name, pg_get_serial_sequence(table_name, column_name) "
            "FROM information_schema.columns WHERE is_identity = 'YES' AND table_name = ANY(%s)",
            [list(tables)],
        ).fetchall()
        if connection.execute("SELECT to_regclass('job_endings')").fetchone()[0]:
            counted.append(("jobs", "ending", "job_endings"))
        for name, column, sequence in counted:  # COPY leaves sequences where they were
            connection.execute(f"SELECT setval('{sequence}', max({column})) FROM {name}")


if __name__ == "__main__":
    with (
        TemporaryDirectory() as folder,
        embedded_postgres(Path(folder)) as database,
        serve(database) as process,
        Api(process.url()) as client,
    ):
        populate(client)
        snapshot = dump(database) | {"answers": everything(client)}
        snapshot["openapi"] = read(client, "/openapi.json")
    target = FOLDER / f"{snapshot['revision']}-{snapshot['openapi']['info']['version']}.json.gz"
    target.write_bytes(gzip.compress(json.dumps(snapshot).encode(), mtime=0))
