"""Proving a model from the command line."""

from scorerisk.cli import files
from scorerisk.cli.printing import console, messages, print_json, print_table, safe
from scorerisk.cli.request import Json
from scorerisk.cli.wording import Wording
from scorerisk.library.remote import Server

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
    client: Server,
    file: str,
    file_options: list[str],
    model: str,
    model_options: list[str],
    request: Json,
) -> Json:
    reading = dict(option.partition("=")[::2] for option in file_options)
    sample = files.find_portfolio(client, file, reading, _OF_THE_FILE)
    stored = files.find_model(client, model, model_options)
    with _WORDING.errors():
        return client.prove_model(stored["id"], request | {"portfolio_id": sample["id"]})


def print_proof(proof: Json, *, as_json: bool, is_kept: bool) -> None:
    if as_json:
        return print_json(proof)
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
    return None
