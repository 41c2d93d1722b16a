"""A message from the real service reaches each front end in that front end's words."""

import json

import pytest

from scorerisk import Client, InputError, Notice
from scorerisk.text.wording import plain
from tests.support.processes import KEY, problem, run_command

COLUMN = "`keep` {sheet} as_of"
ROWS = [f"{age},{age}" for age in range(20, 80)]
TABLE = "\n".join([f"age,{COLUMN}", *ROWS, "80,unsure"]) + "\n"
MODEL = {"type": "logit", "intercept": -1.2, "coefficients": {"age": -0.015}}
ABSENT = "`portfolio_id` {0}"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "loans.csv").write_text(TABLE)
    (tmp_path / "model.json").write_text(json.dumps(MODEL))
    return tmp_path / "loans.csv", tmp_path / "model.json"


def test_a_reader_s_warning_and_a_refusal_come_with_their_values(api):
    portfolio_id = api.upload(TABLE)
    (warning,) = api.get(f"/v1/portfolios/{portfolio_id}").json()["warnings"]
    assert warning["values"] == {"name": repr(COLUMN), "row": 61, "text": "'unsure'"}
    assert warning["detail"] == warning["template"].format(**warning["values"])
    shown = plain(Notice.from_json(warning).detail)
    assert shown.startswith(repr(COLUMN))
    assert shown.endswith("name it in missing values.")

    request = {"portfolio_id": portfolio_id, "model_id": api.register(MODEL), "keep": [ABSENT]}
    refusal = api.post("/v1/analyses/score", json=request)
    problem(refusal, 422, "column_not_found")
    cause = Notice.from_json(refusal.json())
    assert cause.values["name"] == repr(ABSENT)
    assert plain(cause.detail).startswith(f"Keep names the column {ABSENT!r}")


def test_a_job_s_error_is_stored_with_its_values(api):
    job_id = api.submit("tail-risk", portfolio_id=api.upload(TABLE), losses="age", threshold=2e12)
    error = Notice.from_json(api.finished(job_id)["error"])
    assert error.values == {"threshold": 2e12, "largest": 80}
    assert error.detail.startswith("No loss exceeds the threshold 2e+12: the largest is 80.")
    assert plain(error.detail).startswith("No loss exceeds the threshold 2 trillion:")


def test_a_refusal_from_the_reader_s_process_keeps_its_template(api):
    refusal = api.post("/v1/portfolios", content=TABLE, params={"text_columns": ABSENT})
    problem(refusal, 422, "column_not_found")
    assert refusal.json()["values"] == {"unknown": repr(ABSENT), "names": f"'age', {COLUMN!r}"}


def test_a_client_is_told_of_keywords(api, files):
    loans, model = files
    with Client(str(api.base_url), KEY, trust_env=False) as client:
        (warning,) = client.read(loans).warnings
        with pytest.raises(InputError) as refusal:
            client.instability_map(model=model, radii={"age": 1})
    assert warning.values["name"] == repr(COLUMN)
    assert refusal.value.detail == "Give either `grid`, or `data` with an optional `exposure`."
    assert "`portfolio_id`" in refusal.value.detail.template


def test_the_command_tells_of_flags(api, files, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    loans, model = files
    server = ("--url", api.base_url, "--key", KEY)
    run = run_command("score", loans, "--model", model, "--keep", ABSENT, *server)
    told = " ".join(run.stderr.split())
    assert f"{COLUMN!r} holds mostly numbers" in told
    assert "name it in --missing-values." in told
    assert f"--keep names the column {ABSENT!r}" in told
    assert "--set" not in told
