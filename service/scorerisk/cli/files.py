"""The portfolios and the model that a command names, as files or as stored things."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scorerisk.cli.printing import messages, print_warnings
from scorerisk.cli.request import Json
from scorerisk.cli.wording import Wording, of_an_import, of_another_upload
from scorerisk.errors import InputError, quoted
from scorerisk.library.remote import Server


@dataclass(frozen=True)
class NamedFile:
    source: str
    """A path, or the id of a stored portfolio."""
    overrides: dict[str, str] = field(default_factory=dict)


def _id_fields(part: Any) -> Iterator[tuple[Json, str]]:
    """Where a request names a portfolio."""
    if isinstance(part, dict):
        for name, value in part.items():
            if name in ("portfolio_id", "reference_portfolio_id") and isinstance(value, str):
                yield part, name
    if isinstance(part, dict | list):
        for value in part.values() if isinstance(part, dict) else part:
            yield from _id_fields(value)


def named_files(
    files: list[str], options: list[str], request: Json, flagged: dict[str, str]
) -> dict[str, NamedFile]:
    """Those of --other, and those that flags such as --join have named."""
    found = {name: NamedFile(source) for name, source in flagged.items()}
    used = {holder[name] for holder, name in _id_fields(request)}
    for each in files:
        name, _, path = each.partition("=")
        if name in found or not Path(path).is_file():
            raise InputError(
                "invalid_option",
                f"--other is {quoted(each)}, but must be NAME=FILE, with a new name and a file "
                "that exists.",
            )
        if name not in used:
            raise InputError(
                "invalid_option",
                f"The spec does not use --other {quoted(name)}. Give that as a `portfolio_id`.",
            )
        found[name] = NamedFile(path)
    for each in options:
        target, equals, value = each.partition("=")
        name, _, option = target.rpartition(".")
        if name not in found or not equals:
            raise InputError(
                "invalid_option",
                f"--other-option is {quoted(each)}, but must be NAME.OPTION=VALUE, with the name "
                "of an --other, or of a flag such as `join`.",
            )
        found[name].overrides[option.replace("-", "_")] = value
    return found


def require_files(*sources: str | None) -> None:
    """Where the database is new, nothing is stored in it."""
    for source in sources:
        if source is not None and not Path(source).expanduser().exists():
            raise InputError(
                "unreadable",
                f"There is no file {source!r}. A stored id or alias needs --url or --data-dir.",
            )


def find_portfolio(client: Server, source: str, reading: dict[str, str], wording: Wording) -> Json:
    with wording.errors():
        portfolio = client.find_portfolio(source, **reading)
    print_warnings(wording.notices(portfolio["warnings"]), messages)
    return portfolio


def find_model(client: Server, source: str, options: list[str], role: str = "model") -> Json:
    wording = of_an_import(role)
    pairs = [each.partition("=")[::2] for each in options]
    query: Json = dict(pairs)
    if "special_codes" in query:
        query["special_codes"] = [value for name, value in pairs if name == "special_codes"]
    with wording.errors():
        model = client.find_model(source, **query)
    print_warnings(wording.notices(model["warnings"]), messages)
    return model


def upload_others(client: Server, files: dict[str, NamedFile], request: Json) -> None:
    """Puts each file's id in the request, in place of its name."""
    ids = {
        name: find_portfolio(client, file.source, file.overrides, of_another_upload(name))["id"]
        for name, file in files.items()
    }
    for holder, name in _id_fields(request):
        holder[name] = ids.get(holder[name], holder[name])
