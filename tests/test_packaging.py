"""What ships: the wheel and the container files."""

import json
import os
import subprocess
import sys
import zipfile

import yaml

from tests.support.data import ROOT
from tests.support.processes import environment


def test_the_wheel_runs_a_job_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    (tmp_path / "losses.csv").write_text(
        "x\n" + "\n".join(str(1000 / row) for row in range(9, 300))
    )
    (tmp_path / "spec.json").write_text('{"losses": "x"}')
    script = "import scorerisk.__main__ as m; assert '/site/' in m.__file__; m.main()"
    run = subprocess.run(
        [
            sys.executable,
            "-c",
            script,
            "run",
            "tail-risk",
            "losses.csv",
            "--spec",
            "spec.json",
            "--json",
        ],
        cwd=tmp_path,
        env=environment() | {"PYTHONPATH": os.fspath(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert json.loads(run.stdout)["result"]["tail"]["observations"] == 291


def test_compose_has_no_default_secret():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    secrets = [
        value
        for service in services.values()
        for name, value in service["environment"].items()
        if name.endswith(("PASSWORD", "KEY"))
    ]
    assert len(secrets) >= 3
    assert all(value.startswith("${") and ":?" in value for value in secrets)
