"""The portfolios and the models that a command names, as files or as stored things."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from scorerisk.analyses.references import Path as Place
from scorerisk.analyses.references import field_of, spelt, values_in, with_values
from scorerisk.cli.printing import messages, print_warnings
from scorerisk.cli.request import Json
from scorerisk.cli.wording import Wording, of_an_import, of_another_upload
from scorerisk.errors import InputError, NotFoundError, quoted
from scorerisk.library.data import Data
from scorerisk.library.generated import REFERENCES
from scorerisk.library.models import Model
from scorerisk.library.runner import Runner
from scorerisk.text.messages import Message


@dataclass(frozen=True)
class NamedFile:
    source: str
    """A path, or the id of a stored portfolio."""
    overrides: dict[str, str] = field(default_factory=dict)


def _portfolio_names(request: Json) -> dict[Place, str]:
    """Told by the fields' names, since the kind may be one that only the server knows."""
    return {
        place: value
        for place, value in values_in(request)
        if str(place[-1]).endswith("portfolio_id") and isinstance(value, str)
    }


def named_files(
    files: list[str], options: list[str], request: Json, flagged: dict[str, str]
) -> dict[str, NamedFile]:
    """Those of --other, and those that flags such as --join have named."""
    named = {name: NamedFile(source) for name, source in flagged.items()}
    used = _portfolio_names(request).values()
    for file in files:
        name, _, path = file.partition("=")
        if name in named or not Path(path).is_file():
            raise InputError(
                "invalid_option",
                f"--other is {quoted(file)}, but must be NAME=FILE, with a new name and a file "
                "that exists.",
            )
        if name not in used:
            raise InputError(
                "invalid_option",
                Message(
                    "The spec does not use --other {name}. Give that as a ``portfolio_id``.",
                    name=quoted(name),
                ),
            )
        named[name] = NamedFile(path)
    for option in options:
        target, equals, value = option.partition("=")
        name, _, key = target.rpartition(".")
        if name not in named or not equals:
            raise InputError(
                "invalid_option",
                Message(
                    "--other-option is {option}, but must be NAME.OPTION=VALUE, with the name of "
                    "an --other, or of a flag such as ``join``.",
                    option=quoted(option),
                ),
            )
        named[name].overrides[key.replace("-", "_")] = value
    return named


def require_files(*sources: str | None) -> None:
    """Without a database, nothing is stored."""
    for source in sources:
        if source is not None and not Path(source).expanduser().exists():
            raise InputError(
                "unreadable",
                f"There is no file {source!r}. A stored id or alias needs --url or --data-dir.",
            )


def refuse_stored_ids(kind: str, request: Json) -> None:
    """Where nothing is stored, once every file has taken the place of its name."""
    for place, value in values_in(request):
        ref = REFERENCES[kind].get(field_of(place))
        if ref and isinstance(value, str):
            detail = Message(
                "`{field}` is {id}, but nothing is stored here. A stored id needs --url or "
                "--data-dir.",
                field=spelt(place),
                id=quoted(value),
            )
            raise NotFoundError(f"{ref.sort}_not_found", detail)


def pairs_of(options: list[str]) -> list[tuple[str, str]]:
    """From NAME=VALUE."""
    return [(name, value) for name, _, value in (option.partition("=") for option in options)]


def load_data(runner: Runner, source: str, reading: dict[str, str], wording: Wording) -> Data:
    """Its warnings are printed now, so the result does not repeat them."""
    with wording.errors():
        data = runner.load_data(source, reading)
    print_warnings(data.warnings, wording, messages)
    return replace(data, warnings=[])


def load_model(runner: Runner, source: str, options: list[str], role: str = "model") -> Model:
    wording, pairs = of_an_import(role), pairs_of(options)
    query: Json = dict(pairs)
    if "special_codes" in query:
        query["special_codes"] = [value for name, value in pairs if name == "special_codes"]
    with wording.errors():
        model = runner.load_model(source, query)
    print_warnings(model.warnings, wording, messages)
    return model


def with_others(runner: Runner, files: dict[str, NamedFile], request: Json) -> Json:
    """The request with each file's data in place of its name."""
    loaded = {
        name: load_data(runner, file.source, file.overrides, of_another_upload(name))
        for name, file in files.items()
    }
    places = _portfolio_names(request)
    return with_values(request, {place: loaded.get(name, name) for place, name in places.items()})
