"""Results for a terminal.

What knows the kinds of result loads on first use, since it brings every analysis along.
"""

import json
import os
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from rich.console import Console

from scorerisk.analyses.registry import KINDS
from scorerisk.errors import Notice
from scorerisk.reports.terminal import print_rows, print_section
from scorerisk.reports.terminal import safe as safe
from scorerisk.text.figures import fixed, percent

if TYPE_CHECKING:
    from scorerisk.cli.wording import Wording
    from scorerisk.library.results import Result

Json = dict[str, Any]


class _Terminal(Console):
    def on_broken_pipe(self) -> None:
        """A reader such as `head` has seen enough. The command goes on, and writes its files."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


console = _Terminal(markup=False, highlight=False, emoji=False)
messages = _Terminal(markup=False, highlight=False, emoji=False, stderr=True)


def print_json(document: object, indent: int | None = None) -> None:
    try:
        print(json.dumps(document, indent=indent), flush=True)
    except BrokenPipeError:
        console.on_broken_pipe()


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    console.print()
    print_rows(headers, [[str(cell) for cell in row] for row in rows], console)
    console.print()


def print_warnings(warnings: Iterable[Notice], wording: "Wording", to: Console = console) -> None:
    for warning in warnings:
        to.print(safe(f"warning ({warning.code}): {wording.text(warning.detail)}"), style="yellow")


def print_result(result: "Result", wording: "Wording") -> None:
    if result.kind in KINDS:
        result.reworded(wording.warning).show(console)
    else:  # only the server knows what its figures mean
        print_json(result.to_dict(), indent=1)
        print_warnings(result.warnings, wording)


def print_job_json(job: Json, started: datetime) -> None:
    """A job that no server has stored gets all the fields of one that was."""
    if job["id"] is None:
        job = job | {
            "id": str(uuid4()),
            "progress": 1.0 if job["status"] == "succeeded" else 0.0,
            "error": job.get("error"),
            "created_at": _moment(started),
            "started_at": _moment(started),
            "finished_at": _moment(datetime.fromisoformat(job["finished_at"])),
        }
    print_json(job)


def _moment(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def print_stored_ids(job: Json, already_shown: Sequence[str] = ()) -> None:
    """Those that a later command can take."""
    made = job["request"] | {name: value for name, value in job["result"].items() if value}
    fitted = made.get("model") or {}
    ids = {
        "Portfolio": made.get("portfolio_id"),
        "Model": made.get("model_id") or fitted.get("model_id"),
        "Job": job["id"],
    }
    for label, stored_id in ids.items():
        if stored_id and stored_id not in already_shown:
            messages.print(safe(f"{label:<10}{stored_id}"), style="dim", soft_wrap=True)


def print_check(label: str, check: Json) -> None:
    """In brief, for one of several."""
    from scorerisk.checks.check import Verdict
    from scorerisk.reports.finished import as_far_as_known
    from scorerisk.reports.kinds.check import stability_in_words

    verdict = as_far_as_known(Verdict, check)
    word = "UNSTABLE: send it to review" if verdict.unstable else "stable"
    _, *evidence = stability_in_words(verdict, None)
    reasons = ", ".join(reason.variable for reason in verdict.reasons) or "none"
    console.print(
        safe(
            f"{label}: PD {percent(verdict.pd, 1)}, score {fixed(verdict.score, 0)}, {word}. "
            f"{' '.join(evidence)} Reasons: {reasons}."
        )
    )


def print_job(job: Json, data_name: str | None = None) -> None:
    from scorerisk.reports.finished import Finished
    from scorerisk.reports.sections import section_of

    print_section(section_of(Finished.of_job(job, data_name)), console)
