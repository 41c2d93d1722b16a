"""`scorerisk review` on a file, against the same call from Python. Each starts a fresh process."""

import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.csv

from benchmarks.support.timing import heading, race, verdict
from scorerisk.book.samples import generated_loans
from tests.support.data import FOLDER
from tests.support.processes import command, environment

PROGRAM = """
import sys, scorerisk
file, outcome, exposure = sys.argv[1:]
print(scorerisk.review(file, outcome=outcome, exposure=exposure).summary())
"""


def printed(arguments):
    ended = subprocess.run(arguments, env=environment(), capture_output=True, text=True, check=True)
    return ended.stdout


def compare(file, outcome, exposure):
    lines = {
        "the command": command("review", file, "--outcome", outcome, "--exposure", exposure),
        "the call from Python": [sys.executable, "-c", PROGRAM, file, outcome, exposure],
    }
    contenders = {name: partial(printed, line) for name, line in lines.items()}
    for warm_up in contenders.values():
        warm_up()
    heading(f"Review of {file.name}, from the start of a process to its end")
    seconds, summaries = race(contenders, rounds=7)
    verdicts = {" ".join(summary.split("\n\n")[1].split()) for summary in summaries.values()}
    assert len(verdicts) == 1, verdicts
    verdict(
        "time against the call from Python",
        seconds["the command"] / seconds["the call from Python"],
        at_most=1.2,
    )


def main():
    if (FOLDER / "hmeq.csv").exists():
        compare(FOLDER / "hmeq.csv", "BAD", "LOAN")
        return
    with TemporaryDirectory() as folder:
        file = Path(folder, "generated-loans.csv")
        pyarrow.csv.write_csv(generated_loans(6_000), file)
        compare(file, "default", "credit_amount")


if __name__ == "__main__":
    main()
