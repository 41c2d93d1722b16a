"""Proving a model from the command line."""

from uuid import uuid4

from scorerisk.cli import files
from scorerisk.cli.printing import console, messages, print_table, safe
from scorerisk.cli.request import Json
from scorerisk.cli.wording import Wording
from scorerisk.library.runner import Runner

_WORDING = Wording(
    {
        "pd": "--pd",
        "score": "--score",
        "tolerance": "--tolerance",
        "allow_refused": "--allow-refused",
        "default_class": "--model-option default_class",
    }
)
_OF_THE_FILE = Wording({}, " Give it as --file-option NAME=VALUE.")


def prove(
    runner: Runner,
    file: str,
    file_options: list[str],
    source: str,
    model_options: list[str],
    request: Json,
) -> Json:
    """The proof as its route gives it. What is not stored gets an id that names nothing."""
    sample = files.load_data(runner, file, dict(files.pairs_of(file_options)), _OF_THE_FILE)
    model = files.load_model(runner, source, model_options)
    with _WORDING.errors():
        proof = runner.try_proof(model, sample, request)
    return proof | {"portfolio_id": sample.id or str(uuid4()), "model_id": model.id or str(uuid4())}


def print_proof(proof: Json, *, is_kept: bool) -> None:
    verdict = "Proved." if proof["passed"] else "Not proved."
    console.print(safe(f"{verdict} {_WORDING.text(proof['summary'])}"))
    if proof["examples"]:
        rows = [
            (row["row"], f"{row['original']:.10g}", f"{row['imported']:.10g}")
            for row in proof["examples"]
        ]
        print_table(["Row", "Original", "Imported"], rows)
    if is_kept:
        messages.print(f"The model {proof['model_id']} records this.", style="dim", soft_wrap=True)
