"""Proving an import against the original system's own results, by API, command and Python."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import scorerisk
from tests.support import data
from tests.support.checks import codes, refused
from tests.support.processes import KEY, problem, run_command

MODEL = {"type": "logit", "intercept": -1, "coefficients": {"x": 0.5}}


def sample(**changes):
    x = np.linspace(-3, 3, 50)
    return pd.DataFrame({"x": x, "theirs": expit(-1 + 0.5 * x)}).assign(**changes)


def prove(api, model_id, frame, **request):
    body = {"portfolio_id": api.upload(frame)} | (request or {"pd": "theirs"})
    return api.post(f"/v1/models/{model_id}/proof", json=body)


def test_a_model_records_its_latest_proof_whether_it_passed_or_failed(api):
    model_id = api.register(MODEL)
    path = f"/v1/models/{model_id}"
    assert api.get(path).json()["proof"] is None
    passed = prove(api, model_id, sample()).json()
    assert (passed["passed"], passed["rows"], passed["examples"]) == (True, 50, [])
    recorded = api.get(path).json()["proof"]
    assert recorded.items() < passed.items()
    assert api.get("/v1/models").json()["items"][0]["proof"] == recorded
    stored = api.get(f"/v1/portfolios/{recorded['portfolio_id']}").json()
    assert recorded["portfolio_sha256"] == stored["sha256"]

    wrong = sample()
    wrong.loc[[6, 20], "theirs"] += [2e-6, 0.01]
    failed = prove(api, model_id, wrong).json()
    assert (failed["passed"], failed["differing"]) == (False, 2)
    assert failed["largest_difference"] == pytest.approx(0.01)
    assert [row["row"] for row in failed["examples"]] == [21, 7]
    assert api.get(path).json()["proof"]["passed"] is False
    trail = api.get("/v1/audit", params={"subject": model_id}).json()["items"]
    assert [entry["action"] for entry in trail][:2] == ["model.proof_failed", "model.proved"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda pds: 1 - pds, "other class"),
        (lambda pds: pds.round(4), "set `tolerance` to 0.00005"),
        (lambda pds: expit(logit(pds) - 0.4), "log-odds are 0.4 lower in every row"),
        (lambda pds: (pds * 1.1).round(4), "Check the import's warnings"),
    ],
)
def test_a_failure_names_its_likely_cause(api, change, cause):
    frame = sample(theirs=change(sample()["theirs"]))
    assert cause in prove(api, api.register(MODEL), frame).json()["summary"]


def test_a_code_that_the_original_takes_for_missing_is_named(api):
    frame = sample()
    frame.loc[:9, "x"] = -999
    assert (
        "rows that hold a -999 differ" in prove(api, api.register(MODEL), frame).json()["summary"]
    )


def test_a_failed_proof_follows_the_model_until_a_fair_sample_passes(api):
    model_id = api.register(MODEL)
    path, check = f"/v1/models/{model_id}", {"application": {"x": 1}, "radii": {"x": 1}}
    loans = pd.concat([sample()] * 8).assign(bad=np.arange(400) % 4 == 0)

    def is_warned():
        return "proof_failed" in codes(api.created(f"{path}/check", 200, json=check)["warnings"])

    assert not is_warned()
    prove(api, model_id, sample(theirs=0.9))
    assert is_warned()
    review = api.run("review", portfolio_id=api.upload(loans), model_id=model_id, outcome="bad")
    assert review["result"]["verdict"] != "green"
    for page in (f"/v1/jobs/{review['id']}/report", f"{path}/dossier"):
        assert "failed its proof" in api.get(page).text
    assert api.get(f"{path}/risk-summary").json()["proof"]["passed"] is False
    for _ in range(2):
        assert "does not overturn" in prove(api, model_id, sample()[:10]).json()["summary"]
        assert is_warned()
    prove(api, model_id, sample())
    assert not is_warned()


def test_a_pass_says_what_it_does_not_show(api):
    model_id = api.register(MODEL | {"intercept": -6})
    frame = sample(theirs=3 * expit(-6 + 0.5 * sample()["x"]))[:25]
    assert "proves little" in prove(api, model_id, frame, pd="theirs", tolerance=0.01).text
    marked = api.upload("x,theirs\n2,0.5\n-999,0.9\n", missing_values="-999")
    body = {"portfolio_id": marked, "pd": "theirs", "allow_refused": True}
    proof = api.created(f"/v1/models/{api.register(MODEL)}/proof", 200, json=body)
    assert "does not cover applications that hold those marks" in proof["summary"]


def test_rows_that_cannot_be_compared_are_counted(api):
    frame = sample()
    frame.loc[[3, 4], "x"] = frame.loc[[4, 5, 6], "theirs"] = np.nan
    proof = prove(api, api.register(MODEL), frame).json()
    assert (proof["passed"], proof["rows"], proof["refused"], proof["blank"]) == (False, 46, 1, 3)
    with refused("test_case_failed", "`allow_refused`"):
        scorerisk.prove(frame, MODEL, pd="theirs")
    assert scorerisk.prove(frame, MODEL, pd="theirs", allow_refused=True).proof["passed"]
    assert "no rule for 1 further row that the original scored, from row 4" in proof["summary"]


def test_scores_prove_a_model_too(api):
    scaling = {"base_score": 600, "base_odds": 50, "points_to_double": 20}
    odds = 1 / sample()["theirs"] - 1
    frame = sample(points=600 + 20 * np.log2(odds / 50))
    proof = prove(api, api.register(MODEL | {"scaling": scaling}), frame, score="points").json()
    assert (proof["passed"], proof["compared"]) == (True, ["score"])
    assert "scores to within 0.0001%" in proof["summary"]


def test_what_proves_nothing_is_refused(api):
    model_id = api.register(MODEL)
    problem(prove(api, model_id, sample(theirs=np.nan)), 422, "missing_value", "every row")
    problem(prove(api, model_id, sample(x=np.nan)), 422, "missing_value", "'x'")
    problem(prove(api, model_id, sample(theirs=12.5)), 422, "value_out_of_range", "12.5")
    problem(prove(api, model_id, sample(), tolerance=1e-3), 422, "invalid_request", "`pd`")
    problem(prove(api, model_id, sample(), pd="theirs", tolerance=0.5), 422, "invalid_request")
    assert api.get(f"/v1/models/{model_id}").json()["proof"] is None


def test_the_cases_of_an_import_are_a_proof(api):
    cases = [{"application": {"x": 2}, "pd": 0.5}]
    files = {"file": json.dumps(MODEL).encode(), "tests": json.dumps(cases).encode()}
    proof = api.created("/v1/models/import", files=files)["proof"]
    assert (proof["passed"], proof["rows"], proof["portfolio_id"]) == (True, 1, None)
    assert scorerisk.model(MODEL, tests=cases).proof["summary"] == proof["summary"]
    assert scorerisk.model(MODEL, tests=cases, tolerance=1).proof is None


def test_in_python_here_and_on_a_server(api):
    with scorerisk.Client(str(api.base_url), KEY, trust_env=False) as client:
        for runner in (scorerisk, client):
            with refused("test_case_failed", "50 of 50 rows", "and the model gives"):
                runner.prove(sample(theirs=0.9), MODEL, pd="theirs")
            proved = runner.prove(sample(), MODEL, pd="theirs")
            assert (proved.proof["passed"], proved.proof["rows"]) == (True, 50)
        assert client.model(proved.id).proof == proved.proof


def test_the_command_ends_with_the_outcome(api, tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(MODEL | {"name": "for the command"}))
    sample(other=0.9).to_csv(tmp_path / "sample.csv", index=False)
    usual = ["prove", tmp_path / "sample.csv", "--model", tmp_path / "model.json"]
    usual += ["--url", api.base_url, "--key", KEY]
    failed = run_command(*usual, "--pd", "other")
    assert (failed.returncode, "Not proved." in failed.stdout) == (1, True), failed.stderr
    passed = run_command(*usual, "--pd", "theirs", "--json")
    assert passed.returncode == 0, passed.stderr
    assert api.get(f"/v1/models/{json.loads(passed.stdout)['model_id']}").json()["proof"]["passed"]


def test_a_logit_of_sas_against_its_own_scores():
    model = scorerisk.model(data.data_file("audit_sas_logit.pmml"))
    scores = data.data_file("audit_sas_logit_expected.csv")
    proof = scorerisk.prove(scores, model, pd="EM_EVENTPROBABILITY", allow_refused=True).proof
    assert proof["rows"] + proof["refused"] == len(pd.read_csv(scores))
    assert proof["rows"] > 1_800
