"""Each kind from the command line, with no spec."""

import json
import os
import re
import subprocess
from uuid import uuid4

import numpy as np
import openpyxl
import pyarrow.csv
import pytest

from scorerisk.analyses.registry import KINDS
from scorerisk.library.generated import REFERENCES
from scorerisk.library.results import RESULTS
from tests.cli.conftest import MODEL
from tests.support import processes
from tests.support.commands import run_in_process

UUID = r"[0-9a-f]{8}-[0-9a-f-]{27}"
QUICKER = {"stress": "--precision 0.1 --horizon 3", "back-test": "--precision 0.1 --dates 12,15"}
QUICKER["reject-inference"] = "--methods accepts_only"


@pytest.mark.parametrize("kind", KINDS)
def test_the_example_in_a_kinds_help_runs(scorerisk, kind):
    shown = " ".join(scorerisk(f"{kind} --help").split())
    assert KINDS[kind].example in shown
    assert ("--horizon" in shown) == (kind in ("stress", "back-test"))
    printed = scorerisk(f"{kind} {KINDS[kind].example} {QUICKER.get(kind, '')}")
    assert 0 < max(map(len, printed.splitlines())) <= 80


def test_flags_give_what_the_same_request_gives(scorerisk, api, folder):
    flags = "--outcome default --bad 1 --exposure amount --lgd 60% --cutoff 0.3 --model model.json"
    job = scorerisk(f"tail-risk loans.csv {flags} --json")
    direct = api.run(
        "tail-risk",
        portfolio_id=api.upload((folder / "loans.csv").read_bytes()),
        model_id=api.register(MODEL),
        outcome="default",
        exposure="amount",
        bad_accept_cost=0.6,
        cutoff=0.3,
    )
    assert job["result"] == direct["result"]


def test_tail_risk_without_pds_fits_a_logit_and_says_so(scorerisk):
    line = "tail-risk loans.csv --outcome default --exposure amount --json"
    implied, stated = scorerisk(line), scorerisk(f"{line} --set fit={{}}")
    assert implied["result"]["measures"] == stated["result"]["measures"]
    assert "logit_fitted" in [warning["code"] for warning in implied["warnings"]]


def test_the_released_form_takes_its_options_in_any_order(scorerisk, folder):
    (folder / "fit").write_text('{"outcome": "default"}')
    job = scorerisk("run --spec fit --json --model=model.json validation loans.csv --header-row 1")
    assert (job["kind"], job["result"]["count"]) == ("validation", 600)


def test_nothing_is_stored_twice_and_ids_and_aliases_serve(served, api, folder):
    def inputs(line):
        request = served(f"score {line} --json")["request"]
        return request["portfolio_id"], request["model_id"]

    portfolio_id, model_id = first = inputs("loans.csv --model model.json")
    assert inputs("loans.csv --model model.json") == first
    assert inputs(f"{portfolio_id} --model {model_id}") == first
    api.put(f"/v1/aliases/{(alias := f'a{uuid4().hex[:8]}')}", json={"model_id": model_id})
    assert inputs(f"{portfolio_id} --model {alias}") == first
    other = inputs("loans.csv --footer-rows 1 --model model.json --model-option name=other")
    assert not set(other) & set(first)
    refusal = served(f"score {portfolio_id} --model {alias} --sheet 1", 1)
    assert "--sheet says how to read a file" in refusal

    job = served(f"validation {portfolio_id} --model {alias} --outcome default --json")
    for name in (alias, "model.json"):
        served(f"dossier {name} --report {name}.html")
        assert job["id"] in (folder / f"{name}.html").read_text()
    assert "No analysis" in served(f"dossier {api.register(MODEL)}", 1)


def test_a_kind_that_only_the_server_knows_runs(served, folder, monkeypatch, tmp_path):
    for table in (KINDS, RESULTS, REFERENCES):
        monkeypatch.delitem(table, "prepare")
    steps = [{"join": {"portfolio_id": "bureau", "on": ["account"]}}]
    (folder / "join.json").write_text(json.dumps({"steps": steps}))
    line = "run prepare loans.csv --spec join.json --other bureau=bureau.csv"
    printed = served(f"{line} --report {tmp_path}/r.html --output {tmp_path}/t.xlsx")
    result, _ = json.JSONDecoder().raw_decode(printed)
    assert result["rows"] == 600
    assert "</html>" in (tmp_path / "r.html").read_text()
    assert "contents" in openpyxl.load_workbook(tmp_path / "t.xlsx")


def test_a_saved_model_scores_as_the_fitted_one(scorerisk, folder):
    fit = scorerisk(
        "fit loans.csv --outcome default --variables age,duration --output m.json --json"
    )
    scorerisk("score loans.csv --model m.json --keep age,duration --output scores.csv")
    scores = pyarrow.csv.read_csv(folder / "scores.csv").to_pandas()
    terms = {each["term"]: each["estimate"] for each in fit["result"]["coefficients"]}
    log_odds = terms["intercept"] + terms["age"] * scores.age + terms["duration"] * scores.duration
    assert len(scores) == 600
    assert np.allclose(scores.pd, 1 / (1 + np.exp(-log_odds)))


def test_a_hazard_fitted_for_a_stress_sees_nothing_after_its_start(served, api):
    line = f"stress {KINDS['stress'].example} {QUICKER['stress']} --as-of 14 --json"
    job = served(line)
    spec = api.get(f"/v1/models/{job['request']['model_id']}").json()["spec"]
    assert (spec["fitted_through"], list(spec["coefficients"])) == (14, ["drawn", "unemployment"])
    assert job["result"]["model_id"] == job["request"]["model_id"]
    assert spec["name"] == "a hazard model fitted to this data"


def test_the_fit_of_a_stress_takes_a_date_and_a_seed_unless_the_flags_give_them(scorerisk):
    line = "stress panel.csv --outcome default --account id --time month --variables drawn"
    line += " --horizon 2 --simulations 400 --set fit.holdout=0.3 --json"
    stated = f"{line} --set fit.as_of=12 --set fit.seed=5"
    apart, overruled = scorerisk(stated), scorerisk(f"{stated} --as-of 14 --seed 1")
    assert (apart["result"]["fit"]["as_of"], apart["result"]["as_of"]) == (12, 18)
    for job, flags in ((apart, "--as-of 12 --seed 5"), (overruled, "--as-of 14 --seed 1")):
        expected = scorerisk(f"{line} {flags}")["provenance"]["model_sha256"]
        assert job["provenance"]["model_sha256"] == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tail-risk loans.csv", "tail-risk needs --outcome and --exposure. For example"),
        ("fit --outcome default", "fit needs a FILE"),
        ("fit loans.csv --outcome defualt", "--outcome"),
        ("fit loans.csv --outcome default --holdout 30", "--holdout: "),
        ("fit loans.csv --outcome default --header-row x", "--header-row: "),
        ("score loans.csv --model model.json --output s.txt", ".csv or .parquet or .xlsx"),
        ("score loans.csv --model model.json --report no/r.html", "there is no folder no"),
        ("validation loans.csv --outcome default --pd age --model model.json", "--model and --pd"),
    ],
)
def test_a_refusal_speaks_of_flags(scorerisk, served, line, message):
    refusal = scorerisk(line, 1).splitlines()[-1]
    assert refusal == served(line, 1).splitlines()[-1]
    assert message in refusal
    assert "`" not in refusal


def test_an_unknown_option_is_refused_with_the_known_ones(scorerisk):
    refusal = scorerisk("score loans.csv --model model.json --model-option base=600", 1)
    assert "There is no option 'base'" in refusal
    assert "'base_score'" in refusal


def test_a_stored_name_is_refused_where_nothing_is_stored(scorerisk, served):
    assert "needs --url or --data-dir" in scorerisk("score loans.csv --model nobody", 1)
    refusal = scorerisk(f"review loans.csv --outcome default --stress {uuid4()}", 1)
    assert refusal.startswith("error (job_not_found): --stress is ")
    assert "needs --url or --data-dir" in refusal
    assert "'nobody' is no file" in served("score loans.csv --model nobody", 1)


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_files_are_written_although_nobody_reads_the_output(folder, tmp_path, flags):
    """As under `| head`, with the pipe closed from the start."""
    line = ["fit", folder / "loans.csv", "--outcome", "default", "--variables", "age", *flags]
    line += ["--report", tmp_path / "fit.html", "--output", tmp_path / "model.json"]
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run(
        processes.command(*line), env=processes.environment(), stdout=writer, stderr=writer
    )
    os.close(writer)
    assert ended.returncode == 0
    assert "</html>" in (tmp_path / "fit.html").read_text()
    assert json.loads((tmp_path / "model.json").read_text())["type"] == "logit"


@pytest.mark.parametrize("line", ["tail-risk --exposure amount", "review --pd pd"])
def test_output_saves_a_model_that_was_fitted_on_the_way(scorerisk, tmp_path, line):
    random = np.random.default_rng(0)
    risk = random.uniform(0.02, 0.6, 600)
    loans = {"x": risk * 10, "pd": risk, "amount": np.arange(600) + 1}
    loans["default"] = (random.random(600) < risk).astype(int)
    pyarrow.csv.write_csv(pyarrow.table(loans), tmp_path / "loans.csv")
    saved = tmp_path / "model.json"
    printed = scorerisk(f"{line} {tmp_path}/loans.csv --outcome default --output {saved}")
    assert json.loads(saved.read_text())["type"] == ("scorecard" if "review" in line else "logit")
    assert not re.search(UUID, printed)


def test_each_stored_id_is_printed_once(api, folder):
    line = ["fit", folder / "loans.csv", "--outcome", "default", "--variables", "age"]
    ended = run_in_process(*map(str, line), "--url", str(api.base_url), "--key", processes.KEY)
    ids = re.findall(UUID, ended.stdout + ended.stderr)
    assert len(ids) == len(set(ids)) == 3
