"""The further portfolios that `run` uploads, and the prepared one that it saves."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scorerisk.cli.client import Client, Json
from scorerisk.cli.printing import messages, print_warnings
from scorerisk.errors import InputError, quoted


@dataclass(frozen=True)
class NamedFile:
    path: Path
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


def named_files(files: list[str], options: list[str], request: Json) -> dict[str, NamedFile]:
    found, used = {}, {holder[name] for holder, name in _id_fields(request)}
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
        found[name] = NamedFile(Path(path))
    for each in options:
        target, equals, value = each.partition("=")
        name, _, option = target.rpartition(".")
        if name not in found or not equals:
            raise InputError(
                "invalid_option",
                f"--other-option is {quoted(each)}, but must be NAME.OPTION=VALUE, with the name "
                "of an --other.",
            )
        found[name].overrides[option.replace("-", "_")] = value
    return found


def upload_others(client: Client, files: dict[str, NamedFile], request: Json) -> None:
    """Puts each file's id in the request, in place of its name."""
    ids = {}
    for name, file in files.items():
        portfolio = client.upload(file.path, **file.overrides)
        print_warnings(portfolio["warnings"], messages)
        ids[name] = portfolio["id"]
    for holder, name in _id_fields(request):
        holder[name] = ids.get(holder[name], holder[name])


def check_output(kind: str, path: Path | None, *, is_kept: bool) -> None:
    if path and (kind != "prepare" or path.suffix.lower() not in (".csv", ".parquet")):
        raise InputError("invalid_option", "--output takes a .csv or .parquet file, for `prepare`.")
    if kind == "prepare" and not path and not is_kept:
        messages.print("The new portfolio ends with this command. --output saves it as a file.")


def save_rows(client: Client, portfolio_id: str, path: Path) -> None:
    rows = client.call("GET", f"/v1/portfolios/{portfolio_id}/rows{path.suffix.lower()}")
    save(path, rows.content)


def save(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError("unwritable", f"Cannot write {path}: {error.strerror}.") from error
