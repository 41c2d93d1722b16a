"""What each kind declares fits its request, and is known without loading it."""

import subprocess
import sys

import pytest

from scorerisk.analyses.registry import ANALYSES, KINDS
from scorerisk.cli.flags import flags_of
from tools.kinds.fields import has_path


@pytest.mark.parametrize("name", KINDS)
def test_a_declaration_fits_its_request(name):
    kind, request = KINDS[name], ANALYSES[name].request
    assert ANALYSES[name].kind == name
    assert kind.requests
    file = request.model_fields.get("portfolio_id")
    assert kind.needs_file == (file is not None and file.is_required())
    flags = flags_of(name)
    assert {flag for need in kind.needs for flag in need.split("|")} <= flags.keys()
    paths = [*(flag.field for flag in flags.values()), *kind.form_starts_with]
    assert [path for path in paths if not has_path(request, path)] == []


def test_the_kinds_load_nothing_heavy_and_an_analysis_loads_no_other():
    script = """
import re, sys
from scorerisk.analyses.registry import ANALYSES
from scorerisk.cli.options import run_analysis
try:
    run_analysis("review", ["--help"], "scorerisk review")
except SystemExit:
    print("fit" in ANALYSES, sorted({"numpy", "pandas", "numba", "pydantic"} & set(sys.modules)))
from scorerisk.analyses.score import ANALYSIS, run
print(ANALYSIS is ANALYSES["score"], ANALYSIS.run is run)
print([name for name in sys.modules if re.fullmatch("scorerisk.*analysis", name)])
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout.splitlines()[-3:] == [
        "True []",
        "True True",
        "['scorerisk.analyses.score.analysis']",
    ], run.stderr
