"""Runs the tests of boosted trees on other versions of XGBoost and LightGBM. Needs uv.

`python -m tests.support.model_libraries [WORD...]` runs the versions whose names have such a word.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
HOME = ROOT / ".venv" / "libraries"
OF_2022 = (
    "numpy==1.23.5",
    "pandas==1.5.3",
    "scikit-learn==1.1.3",
    "scipy==1.10.1",
    "setuptools<81",
)
OF_2024 = ("scikit-learn==1.5.2",)


@dataclass(frozen=True)
class Version:
    requirement: str
    beside: tuple[str, ...] = ()
    python: str | None = None
    """If it cannot run beside scorerisk, it saves its models under this Python, for us to read."""

    @property
    def library(self):
        return "xgboost" if self.requirement.startswith("xgboost") else "lightgbm"


VERSIONS = [
    Version("xgboost==1.0.2", OF_2022, "3.11"),
    Version("xgboost==1.3.3", OF_2022, "3.11"),
    Version("xgboost==1.5.2", OF_2022, "3.11"),
    Version("xgboost==1.6.2", OF_2022, "3.11"),
    Version("xgboost==1.7.6", OF_2022, "3.11"),
    Version("xgboost==2.0.3", OF_2022, "3.11"),
    Version("xgboost-cpu==2.1.4", OF_2024),
    Version("xgboost-cpu==3.0.5", OF_2024),
    Version("xgboost-cpu==3.1.3", OF_2022, "3.11"),
    Version("xgboost-cpu==3.4.1", ("pandas==3.1.2", "scikit-learn==1.10.0"), "3.12"),
    Version("lightgbm==2.3.1", OF_2022, "3.11"),
    Version("lightgbm==3.3.5", OF_2022, "3.11"),
    Version("lightgbm==4.1.0", OF_2022, "3.11"),
    Version("lightgbm==4.5.0", OF_2024),
]


def installed(version):
    """An environment of its own, or else a folder to put before the packages of ours."""
    folder = HOME / version.requirement.replace("==", "-")
    wanted, note = [version.requirement, *version.beside], folder / "installed.txt"
    if note.exists() and note.read_text() == repr(version):
        return folder
    shutil.rmtree(folder, ignore_errors=True)
    if version.python:
        subprocess.run(["uv", "venv", "--quiet", "--python", version.python, folder], check=True)
        where = ["--python", folder / "bin/python"]
    else:
        where = ["--python", sys.executable, "--no-deps", "--target", folder]
    subprocess.run(["uv", "pip", "install", "--quiet", *where, *wanted], check=True)
    note.write_text(repr(version))
    return folder


def run(version):
    folder = installed(version)
    settings = os.environ | {"SCORERISK_TEST_TREE_LIBRARY": version.library, "OMP_NUM_THREADS": "1"}
    tests = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "tests/formats/models/trees/test_library_options.py",
    ]
    with tempfile.TemporaryDirectory() as saved:
        if version.python:
            script = [ROOT / "tests/support/tree_cases.py", version.library, saved]
            python = [folder / "bin/python", "-I", "-W", "ignore"]
            subprocess.run([*python, *script], env=settings, check=True)
            settings["SCORERISK_TEST_SAVED_TREES"] = saved
            tests += ["-k", "test_a_file"]
        else:
            paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
            settings["PYTHONPATH"] = os.pathsep.join(paths)
            tests += ["-W", "ignore"]  # of the old library, about what the new pandas will drop
        subprocess.run(tests, cwd=ROOT, env=settings, check=True)


def main(words):
    chosen = [it for it in VERSIONS if not words or any(word in it.requirement for word in words)]
    if not chosen:
        sys.exit("No version has such a name.")
    failed = []
    for version in chosen:
        print(version.requirement, flush=True)
        try:
            run(version)
        except subprocess.CalledProcessError as error:
            print(error, flush=True)
            failed.append(version.requirement)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main(sys.argv[1:])
