"""Clients that the usual generators make from the document. `make generators` installs those."""

import importlib
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from scorerisk.api.examples import EXAMPLES
from tests.support.data import ROOT
from tests.support.processes import KEY

TOOLS = Path(os.environ.get("SCORERISK_TEST_GENERATORS", ROOT / ".venv/generators"))
MODEL = {"type": "logit", "intercept": 0, "coefficients": {"x": 1, "y": 1}}
# A quarter of the box is this far from the centre's PD, but only 18% of the disc within it.
POLICY = {"radii": {"x": 1, "y": 1}, "shape": "box", "max_difference": 0.2311}
POLICY |= {"neighbours": 50, "min_outliers": 11}
BINARY = (
    "application/vnd.apache.parquet",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
)

_IDS = {"portfolio_id": "p", "model_id": "m"}
_KNOWN = {"portfolio_id": "p", "outcome": "bad"}
_PANEL = _KNOWN | {"panel": {"account": "id", "time": "month"}}
MINIMAL = {
    "register_model": MODEL,
    "score": {"applications": [{"x": 1}]},
    "check": {"application": {"x": 1}},
    "put_policy": {"radii": {"x": 1}},
    "prove_model": {"portfolio_id": "p", "pd": "theirs"},
    "promote": {"model_id": "m"},
    "create_key": {"name": "k", "scopes": ["read"]},
    "submit_fit": _KNOWN,
    "submit_tail_risk": _KNOWN | {"exposure": "amount", "fit": {"selection": {}}, "bootstrap": {}},
    "submit_stress": _PANEL | _IDS,
    "submit_back_test": _PANEL,
    "submit_score": _IDS,
    "submit_instability_map": _IDS,
    "submit_reject_inference": _KNOWN,
    "submit_specification": _KNOWN | _IDS,
    "submit_experiment": _KNOWN | _IDS,
    "submit_validation": _KNOWN | _IDS,
    "submit_comparison": _KNOWN | _IDS,
    "submit_conservatism": _KNOWN | _IDS,
    "submit_review": _KNOWN,
    "submit_prepare": {"portfolio_id": "p", "steps": [{"stack": {"portfolio_id": "q"}}]},
}


def installed(part):
    if not (TOOLS / part).exists():
        stop = pytest.fail if os.environ.get("SCORERISK_TEST_REQUIRE_GENERATORS") else pytest.skip
        stop(f"{TOOLS / part} is absent: run `make generators`")
    return TOOLS / part


def run(folder, *command, **options):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)


@pytest.fixture
def folder(api, tmp_path):
    (tmp_path / "openapi.json").write_bytes(api.get("/openapi.json").content)
    return tmp_path


def test_a_python_client_uploads_checks_and_runs_jobs(api, folder, monkeypatch):
    packages = installed("python/openapi_python_client").parent
    config = {"content_type_overrides": dict.fromkeys(BINARY, "application/octet-stream")}
    (folder / "config.json").write_text(json.dumps(config | {"post_hooks": []}))
    options = "--path openapi.json --config config.json --meta none --output-path generated"
    made = run(
        folder,
        *(sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning"),
        *options.split(),
        env=os.environ | {"PYTHONPATH": str(packages)},
    )
    assert made.returncode == 0, made.stdout + made.stderr
    monkeypatch.syspath_prepend(folder)

    def call(route, *path, **given):
        send = importlib.import_module(f"generated.api.{route}").sync_detailed
        answer = send(*path, client=client, **given)
        assert answer.status_code < 300, answer.content
        return answer.parsed

    shapes, types = (importlib.import_module(f"generated.{each}") for each in ("models", "types"))
    client = importlib.import_module("generated").AuthenticatedClient(
        str(api.base_url), KEY, httpx_args={"trust_env": False}
    )
    random = np.random.default_rng(0)
    rows = (f"{at},1,{random.normal()},0,{random.integers(2)}\n" for at in range(200))
    content = "".join(["id,t,x,y,bad\n", *rows]).encode()
    with client:
        raw = types.File(io.BytesIO(content))
        form = shapes.UploadPortfolioFilesBody(types.File(io.BytesIO(content), "loans.csv"))
        first, second = (call("portfolios.upload_portfolio", body=each) for each in (raw, form))
        assert (first.rows, second.name, second.sha256) == (200, "loans.csv", first.sha256)

        model_id = call("models.register_model", body=shapes.LogitSpec.from_dict(MODEL)).id
        call("checks.put_policy", model_id, body=shapes.Policy.from_dict(POLICY))
        application = shapes.CheckRequestApplication.from_dict({"x": 0, "y": 0})
        verdict = call("checks.check", model_id, body=shapes.CheckRequest(application))
        assert (verdict.pd, verdict.unstable) == (0.5, True)

        ids = {"portfolio_id": first.id, "model_id": model_id}
        job = call("jobs.submit_validation", body=shapes.ValidationRequest(outcome="bad", **ids))
        while job.finished_at is None:
            job = call("jobs.get_job", job.id, wait=60)
        assert isinstance(job, shapes.ValidationJob)
        assert job.result.auc == api.job(job.id)["result"]["auc"]
        assert job.result.count == 200

        job = call("jobs.submit_instability_map", body=shapes.MapRequest(**ids))
        assert {name: job.request.to_dict()[name] for name in POLICY} == POLICY
        panel, hazard = shapes.PanelColumns("id", "t"), shapes.FitRequestType.HAZARD
        body = shapes.FitRequest(outcome="bad", type_=hazard, panel=panel, portfolio_id=first.id)
        assert call("jobs.submit_fit", body=body).request.missing == "drop"


def test_minimal_bodies_and_the_examples_pass_tsc(folder):
    programs = installed("node_modules/.bin")
    made = run(folder, programs / "openapi-typescript", "openapi.json", "-o", "api.ts")
    assert made.returncode == 0, made.stdout + made.stderr
    examples = [(name, body) for name, each in EXAMPLES.items() for body in each.values()]
    bodies = [*MINIMAL.items(), *(each for each in examples if isinstance(each[1], dict))]
    assert set(MINIMAL) <= set(EXAMPLES)
    wrong = [_IDS, _KNOWN | {"type": "forest"}, _KNOWN | {"holdot": 0.3}]
    lines = [
        'import type { operations } from "./api";',
        "type Body<Name extends keyof operations> = operations[Name] extends",
        '  { requestBody: { content: { "application/json": infer Fields } } } ? Fields : never;',
        *(f'({json.dumps(body)}) satisfies Body<"{name}">;' for name, body in bodies),
        *(f'// @ts-expect-error\n({json.dumps(it)}) satisfies Body<"submit_fit">;' for it in wrong),
    ]
    (folder / "bodies.ts").write_text("\n".join(lines))
    options = ["--noEmit", "--strict", "--lib", "es2020", "--skipLibCheck"]
    checked = run(folder, programs / "tsc", *options, "bodies.ts")
    assert checked.returncode == 0, checked.stdout
