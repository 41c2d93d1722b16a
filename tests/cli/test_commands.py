import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from scorerisk.cli import demo
from scorerisk.library.remote import Server
from tests.support.data import ROOT
from tests.support.processes import KEY, run_command


@pytest.fixture
def files(tmp_path):
    rows = "".join(
        f"{row % 97};{int(row * 7 % 100 < row % 97)};{100 + row}\n" for row in range(500)
    )
    (tmp_path / "loans.txt").write_text(rows)
    (tmp_path / "spec.json").write_text('{"outcome": {"column": "bad"}, "exposure": "amount"}')
    (tmp_path / "model.json").write_text(
        '{"type": "logit", "intercept": -2, "coefficients": {"x": 0.04}}'
    )
    return tmp_path / "loans.txt", "--spec", tmp_path / "spec.json", "--columns", "x,bad,amount"


def test_demo_prints_the_reference_table():
    run = run_command("demo")
    assert run.returncode == 0, run.stderr
    assert re.search(r"VaR 99% +255,527 +7.81%", run.stdout)
    assert re.search(r"credit cards is generated.*combined +\d+.* 100%", run.stdout, re.DOTALL)
    assert re.search(r"Applicant \d+: .*, stable.*UNSTABLE", run.stdout, re.DOTALL)
    assert re.search(r"VaR 99% +[78]\.\d\d% .* 8.57%", run.stdout)
    assert "100%" in run.stderr
    dossier = Path(run.stdout.splitlines()[-1].partition(": ")[2])
    assert dossier.read_text().count("<section>") == 4
    dossier.unlink()


def test_demo_without_the_extra_says_that_its_data_is_generated(api, monkeypatch, capsys):
    monkeypatch.setattr(demo, "german_credit_file", lambda: None)
    with Server(str(api.base_url), KEY, trust_env=False) as client:
        demo.show_tail_risk(client, demo.upload_loans(client))
    output = capsys.readouterr().out
    assert "portfolio is generated" in output
    assert "ES 99%" in output


def test_run_gives_the_same_by_url_and_in_process(api, files, tmp_path):
    arguments = "run", "tail-risk", *files, "--model", tmp_path / "model.json", "--json"
    runs = (
        run_command(*arguments),
        run_command(*arguments, "--url", api.base_url, "--report", tmp_path / "r.html", key=KEY),
    )
    assert [run.returncode for run in runs] == [0, 0], runs
    embedded, remote = (json.loads(run.stdout) for run in runs)
    assert embedded["result"] == remote["result"]
    assert embedded["result"]["loans"] == 500
    assert remote["id"] in (tmp_path / "r.html").read_text()


def test_failures_are_one_clear_line(api, files, tmp_path):
    imported = "--model", tmp_path / "model.json", "--model-option", "base_odds=x"
    for arguments, settings, fragment in (
        (("run", "fit", *files, "--url", api.base_url), {"key": KEY}, "`exposure`"),
        (("run", "tail-risk", *files, "--url", api.base_url), {"key": "x"}, "invalid_key"),
        (
            ("run", "tail-risk", *files, *imported, "--url", api.base_url),
            {"key": KEY},
            "--model-option base_odds",
        ),
        (("run", "tail", *files), {}, "'tail-risk'"),
        (("migrate",), {"database_url": "mysql://u:secret@h/d"}, "SCORERISK_DATABASE_URL"),
        (("migrate",), {"database_url": "postgresql://u:secret@/d?host=/nonexistent"}, "database"),
        (("migrate",), {"database_url": "postgresql://u:p@secret@/d"}, "Percent-encode"),
        (("serve", "--port", api.base_url.port), {}, "--port"),
    ):
        run = run_command(*arguments, **settings)
        assert (run.returncode, len(run.stderr.splitlines())) == (1, 1), run.stderr
        assert fragment in run.stderr
        assert "secret" not in run.stderr


def test_the_readme_walk_through_runs(api, tmp_path):
    section = (ROOT / "README.md").read_text().split("## Use the API")[1].split("\n## ")[0]
    _, *steps = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)
    assert steps
    (tmp_path / ".venv").symlink_to(sys.prefix)
    run = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", "\n".join(steps)],
        cwd=tmp_path,
        env=os.environ | {"URL": str(api.base_url), "KEY": KEY, "no_proxy": "*"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout.strip() == re.search(r"```text\n(.*?)```", section, re.DOTALL)[1].strip()
