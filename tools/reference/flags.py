"""The page of commands and flags, from what `--help` would show."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

from pydantic.fields import FieldInfo
from typer.core import TyperCommand, TyperGroup
from typer.testing import CliRunner

from scorerisk.analyses.registry import ANALYSES
from scorerisk.cli.flags import flags_of
from scorerisk.cli.main import app
from tools.reference.markdown import anchor, one_line, page, table

Row = tuple[str, str]

_HEADINGS = ("Flag", "Meaning")
_BY_DEFAULT = re.compile(r"By default.*?\.(?= |$)")


@dataclass(frozen=True)
class _Help:
    name: str
    paragraphs: list[str]
    rows: list[Row]
    is_analysis: bool


def _command(words: list[str]) -> Any:
    """An analysis builds its flags only when it is called, so this asks for its help."""
    asked = []

    def record(command: Any, *_: Any) -> None:
        asked.append(command)

    with (
        patch.object(TyperCommand, "format_help", record),
        patch.object(TyperGroup, "format_help", record),
    ):
        CliRunner().invoke(app, [*words, "--help"], catch_exceptions=False)
    return asked[-1]


def _default_of(field: FieldInfo) -> str:
    """A sentence, or nothing if the field has no default."""
    default = field.get_default(call_default_factory=True)
    if isinstance(default, bool):
        default = "yes" if default else "no"
    elif isinstance(default, float):
        default = f"{default:g}"
    elif isinstance(default, list | tuple) and default:
        default = ",".join(map(str, default))
    if isinstance(default, str | int):
        return f"By default `{default}`."
    in_words = _BY_DEFAULT.search(one_line(field.description or ""))
    return in_words[0] if in_words else ""


def _field_defaults(command: str) -> dict[str, str]:
    """By flag. One that sets a part of a field has none, since the whole field may be left out."""
    if command not in ANALYSES:
        return {}
    fields = ANALYSES[command].request.model_fields
    flags = [flag for flag in flags_of(command).values() if flag.field in fields]
    return {f"--{flag.name}": _default_of(fields[flag.field]) for flag in flags}


def _row(parameter: Any, field_defaults: dict[str, str]) -> Row:
    value = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        written = value
    elif parameter.is_flag:
        written = ", ".join(parameter.opts)
    else:
        written = f"{', '.join(parameter.opts)} {value}"
    meaning = parameter.help or ""
    default = parameter.default
    if isinstance(default, str | int | float | Path) and not isinstance(default, bool):
        meaning += f" By default `{default}`."
    elif field_defaults.get(parameter.opts[0]) and "by default" not in meaning.lower():
        meaning += f" {field_defaults[parameter.opts[0]]}"
    if parameter.envvar:
        meaning += f" Also `{parameter.envvar}`."
    return f"`{written}`", meaning


def _helps(words: list[str]) -> Iterator[_Help]:
    command = _command(words)
    if isinstance(command, TyperGroup):
        for name, subcommand in command.commands.items():
            if not subcommand.hidden:
                yield from _helps([*words, name])
        return
    paragraphs = [one_line(text) for text in (command.help or "").split("\n\n") if "\b" not in text]
    defaults = _field_defaults(" ".join(words))
    rows = [_row(parameter, defaults) for parameter in command.params if not parameter.hidden]
    is_analysis = any("--spec" in parameter.opts for parameter in command.params)
    yield _Help(" ".join(words), paragraphs, rows, is_analysis)


def _paragraph(text: str) -> str:
    if text.startswith("For example: "):
        return f"```sh\n{text.removeprefix('For example: ')}\n```"
    return text


def pages() -> dict[str, str]:
    helps = list(_helps([]))
    first, *others = [command for command in helps if command.is_analysis]
    shared = [row for row in first.rows if all(row in other.rows for other in others)]
    index = [
        (f"[`{command.name}`](#{anchor(command.name)})", command.paragraphs[0]) for command in helps
    ]
    blocks = [
        "`scorerisk COMMAND --help` lists the same flags. "
        "[The command line](../using/command-line.md) says how the flags work together.",
        table(("Command", "What it is for"), index),
        "## Flags of every analysis",
        table(_HEADINGS, shared),
    ]
    for command in helps:
        rows = [row for row in command.rows if not (command.is_analysis and row in shared)]
        blocks += [f"## {command.name}", *map(_paragraph, command.paragraphs)]
        blocks.append(table(_HEADINGS, rows))
    return {"flags.md": page("Commands and flags", *blocks)}
