"""The files of --output and --report."""

from pathlib import Path

from scorerisk.analyses.registry import KINDS
from scorerisk.cli.printing import messages
from scorerisk.errors import InputError
from scorerisk.library.files import save
from scorerisk.library.results import RESULTS, Result

_WORTH_SAVING = {"model": "model", "scores": "table of scores", "portfolio": "new portfolio"}
"""By what a kind makes."""


def require_folder(path: Path | None) -> None:
    """Before a job is run whose result could then not be kept."""
    if path and not path.expanduser().parent.is_dir():
        raise InputError("unwritable", f"Cannot write {path}: there is no folder {path.parent}.")


def check(kind: str, output: Path | None, report: Path | None, *, is_kept: bool) -> None:
    endings = RESULTS.get(kind, Result).ENDINGS
    if output and output.suffix.lower() not in endings:
        detail = f"For {kind}, --output takes a {' or '.join(endings)} file."
        raise InputError("invalid_option", detail)
    require_folder(output)
    require_folder(report)
    if not output and not is_kept and KINDS[kind].makes in _WORTH_SAVING:
        made = _WORTH_SAVING[str(KINDS[kind].makes)]
        messages.print(f"The {made} ends with this command. --output saves it as a file.")


def write(result: Result, output: Path | None, report: Path | None) -> None:
    """A server writes its own report, so it may be of a kind that this version does not know."""
    if report and result.server:
        save(report, result.server.report(result.job["id"]))
    elif report:
        save(report, result.html().encode())
    if output:
        result.save(output)
