"""Results for a terminal.

What knows the kinds of result loads on first use, since it brings every analysis along.
"""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace

from rich.console import Console

from scorerisk.cli.client import Json
from scorerisk.reports.terminal import print_rows, print_section, safe
from scorerisk.text.figures import fixed, percent

__all__ = [
    "console",
    "messages",
    "print_check",
    "print_job",
    "print_json",
    "print_table",
    "print_warnings",
    "safe",
]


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


def print_warnings(warnings: Iterable[Json], to: Console = console) -> None:
    for warning in warnings:
        to.print(safe(f"warning ({warning['code']}): {warning['detail']}"), style="yellow")


def print_check(label: str, check: Json) -> None:
    """In brief, for one of several."""
    from scorerisk.checks.check import Verdict
    from scorerisk.reports.kinds.check import stability_in_words

    verdict = Verdict.model_validate({name: check[name] for name in Verdict.model_fields})
    word = "UNSTABLE: send it to review" if verdict.unstable else "stable"
    _, *evidence = stability_in_words(verdict, None)
    reasons = ", ".join(each.variable for each in verdict.reasons) or "none"
    console.print(
        safe(
            f"{label}: PD {percent(verdict.pd, 1)}, score {fixed(verdict.score, 0)}, {word}. "
            f"{' '.join(evidence)} Reasons: {reasons}."
        )
    )


def print_job(
    job: Json,
    data_name: str | None = None,
    model_name: str | None = None,
    challenger_name: str | None = None,
) -> None:
    from scorerisk.reports.finished import Finished
    from scorerisk.reports.sections import section_of

    finished = replace(Finished.of_job(job, data_name, model_name), challenger_name=challenger_name)
    print_section(section_of(finished), console)
