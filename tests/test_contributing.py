"""The analysis in CONTRIBUTING.md, added as it says, is there in every front end."""

import json
import re
import subprocess
import sys

import pytest

from tests.support.data import ROOT

LOANS = "pd,bad,count\n0.1,0,6\n0.2,1,1\n0.4,0,1\n0.5,0,1\n0.7,1,3\n"


def test_the_example_needs_only_its_own_folder_and_the_generator(tmp_path):
    guide = (ROOT / "CONTRIBUTING.md").read_text()
    for name, source in re.findall(r"```python (\S+)\n(.*?)```", guide, re.DOTALL):
        path = tmp_path / "analyses" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source)
    (tmp_path / "loans.csv").write_text(LOANS)
    program = [sys.executable, "-m", "tests.support.added_analysis", tmp_path]
    run = subprocess.run(program, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    seen = json.loads(run.stdout)

    assert seen["result"] == pytest.approx({"loan_share": 4 / 12, "default_share": 3 / 4})
    for shown in (seen["summary"], seen["report"]):
        assert "Watch list" in shown
        assert "Default share: 0.75." in " ".join(shown.split())
    assert seen["on_a_client"]
    for part in ("--above NUMBER A loan is on the list", "--model MODEL", "--weight COLUMN"):
        assert part in seen["help"]
    assert "--horizon" not in seen["help"]
    assert seen["request"] == {"outcome": {"column": "bad"}, "above": 0.4}
    assert list(seen["form"]) == ["outcome.column", "outcome.bad", "model_id", "pd", "above"]
    assert seen["form"]["model_id"] == {"id": "Card"}
    assert (seen["operation"], seen["examples"]) == ("submit_watch_list", ["Above 40%"])
