"""What --output writes, by the kind and the file's ending."""

from pathlib import Path

from scorerisk.cli.printing import messages
from scorerisk.cli.request import Json
from scorerisk.errors import InputError
from scorerisk.library.files import save
from scorerisk.library.remote import Server

_MODEL_FORMATS = {".json": "json", ".pmml": "pmml", ".sql": "sql", ".csv": "points"}
_ROWS = (".csv", ".parquet")
_MADE = {
    "fit": (
        "model",
        {
            end: f"/v1/models/{{model_id}}/export?format={name}"
            for end, name in _MODEL_FORMATS.items()
        },
    ),
    "score": ("table of scores", {end: f"/v1/jobs/{{job_id}}/tables/scores{end}" for end in _ROWS}),
    "prepare": (
        "new portfolio",
        {end: f"/v1/portfolios/{{portfolio_id}}/rows{end}" for end in _ROWS},
    ),
}
"""What a kind makes, and the route that gives it in each format."""


def _routes(kind: str) -> dict[str, str]:
    made = _MADE.get("fit" if kind == "review" else kind)
    own = made[1] if made else {}
    # A workbook of a prepare job's tables would hold its counts, and not the rows.
    return own if kind == "prepare" else own | {".xlsx": "/v1/jobs/{job_id}/tables.xlsx"}


def require_folder(path: Path | None) -> None:
    """Before a job is run whose result could then not be kept."""
    if path and not path.expanduser().parent.is_dir():
        raise InputError("unwritable", f"Cannot write {path}: there is no folder {path.parent}.")


def check(kind: str, output: Path | None, report: Path | None, *, is_kept: bool) -> None:
    if output and output.suffix.lower() not in _routes(kind):
        endings = " or ".join(_routes(kind))
        raise InputError("invalid_option", f"For {kind}, --output takes a {endings} file.")
    require_folder(output)
    require_folder(report)
    if kind in _MADE and not output and not is_kept:
        messages.print(f"The {_MADE[kind][0]} ends with this command. --output saves it as a file.")


def write(client: Server, job: Json, path: Path) -> None:
    route = _routes(job["kind"])[path.suffix.lower()]
    ids = job["result"]
    if job["kind"] == "review" and "{model_id}" in route:
        if not ids["fit"]:
            raise InputError(
                "model_required", f"The review fitted no scorecard to write to {path}."
            )
        ids = ids["fit"]
    save(path, client.call("GET", route.format(job_id=job["id"], **ids)).content)
