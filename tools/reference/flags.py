"""The page of commands and flags, from what `--help` would show."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

from typer.core import TyperCommand, TyperGroup
from typer.testing import CliRunner

from scorerisk.cli.main import app
from tools.reference.markdown import anchor, one_line, page, table

Row = tuple[str, str]

_HEADINGS = ("Flag", "Meaning")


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


def _row(parameter: Any) -> Row:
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
    rows = [_row(parameter) for parameter in command.params if not parameter.hidden]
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
        "`scorerisk COMMAND --help` shows the same. [The command line](../using/command-line.md) "
        "says how the flags work together.",
        table(("Command", "What it is for"), index),
        "## Flags of every analysis",
        table(_HEADINGS, shared),
    ]
    for command in helps:
        rows = [row for row in command.rows if not (command.is_analysis and row in shared)]
        blocks += [f"## {command.name}", *map(_paragraph, command.paragraphs)]
        blocks.append(table(_HEADINGS, rows))
    return {"flags.md": page("Commands and flags", *blocks)}
