import subprocess
import sys

from tests.support.data import ROOT


def test_a_short_run_of_the_fuzzer_finds_nothing():
    command = [sys.executable, "-m", "tests.fuzz.scanner", "0"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "blocks scanned" in run.stdout
