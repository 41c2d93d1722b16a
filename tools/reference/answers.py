"""Runs the manual's examples, and puts what comes back in place of the answers that it shows.

An answer is a fenced block below the line `<!-- answer -->`. It belongs to the block before it:

- After a request (`json KIND`), it is JSON with some fields of the result. To show another field,
  add its name with any value. The request's ids are names from docs/data/examples.md.
- After `python` or `sh`, it is the first paragraphs of what that prints.
"""

import io
import json
import math
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import Any

import scorerisk
from tools.reference.markdown import DOCS, written_pages

_MARK = "<!-- answer -->"
_BLOCK = re.compile(rf"^({_MARK}\n)?```([^\n]*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_DATA_FILE = re.compile(r"\b\w+\.csv(?:\.gz)?\b")
_DIGITS = 3
_WIDTH = 100
_PRINTED_WIDTH = 88


def pages_with_answers() -> list[Path]:
    return [path for path in written_pages() if _MARK in path.read_text()]


class Examples:
    """Runs examples in an empty folder. `data_file` finds a public data set by its name."""

    def __init__(self, folder: Path, data_file: Callable[[str], Path]) -> None:
        self._folder = folder
        self._data_file = data_file
        self._names: dict[str, Any] = {}

    def refreshed(self, page: Path) -> str:
        """The page's text, with the answers that its examples give now."""
        example = ("", "")

        def replace(block: re.Match[str]) -> str:
            nonlocal example
            mark, language, text = block.groups()
            if not mark:
                example = (language, text)
                return block[0]
            return f"{mark}```{language}\n{self._answer(*example, shown=text)}\n```"

        with chdir(self._folder):
            return _BLOCK.sub(replace, page.read_text())

    def _answer(self, language: str, example: str, shown: str) -> str:
        if language.startswith("json "):
            result = self._result(language.removeprefix("json "), json.loads(example))
            return _written(_like(json.loads(shown), result))
        if language == "sh":
            printed = self._command(example)
        else:
            for name in re.findall(r"(?<![\w\"])[A-Z_]{4,}\b", example):
                self._named(name)
            printed = self._python(example)
        lines = "\n".join(line.rstrip() for line in printed.splitlines()).strip("\n")
        return "\n\n".join(lines.split("\n\n")[: shown.count("\n\n") + 1])

    def _result(self, kind: str, request: dict[str, Any]) -> Any:
        function = getattr(scorerisk, kind.replace("-", "_"))
        return function(**self._keywords(request)).to_dict()

    def _keywords(self, part: Any) -> Any:
        """A request as Python takes it: with the things themselves in place of their ids."""
        if isinstance(part, list):
            return [self._keywords(item) for item in part]
        if not isinstance(part, dict):
            return part
        keywords = {}
        for name, value in part.items():
            if name == "portfolio_id":
                keywords["data"] = self._named(value)
            elif name.endswith("_id"):
                keywords[re.sub(r"(_model|_portfolio)?_id$", "", name)] = self._named(value)
            else:
                keywords[name] = self._keywords(value)
        return keywords

    def _named(self, name: str) -> Any:
        """Runs the blocks of the page of examples, until one has defined the name."""
        for _, language, text in _BLOCK.findall((DOCS / "data/examples.md").read_text()):
            defined = re.findall(r"^([A-Z_]+) =", text, re.MULTILINE)
            if language == "python" and name not in self._names and defined[0] not in self._names:
                self._python(text)
        return self._names[name]

    def _python(self, code: str) -> str:
        self._provide_files(code)
        with redirect_stdout(io.StringIO()) as printed:
            exec(code, self._names)
        return printed.getvalue()

    def _command(self, line: str) -> str:
        self._provide_files(line)
        surroundings = {
            name: value for name, value in os.environ.items() if not name.startswith("SCORERISK_")
        }
        run = subprocess.run(
            [sys.executable, "-m", *shlex.split(line.replace("\\\n", " "))],
            env=surroundings | {"COLUMNS": str(_PRINTED_WIDTH), "PYTHONIOENCODING": "utf-8"},
            stdout=subprocess.PIPE,
            encoding="utf-8",
            check=True,
        )
        return run.stdout

    def _provide_files(self, example: str) -> None:
        for name in _DATA_FILE.findall(example):
            if not (self._folder / name).exists():
                (self._folder / name).symlink_to(self._data_file(name))


def _like(shown: Any, real: Any) -> Any:
    """The real value, cut down to the fields and the number of items that are shown."""
    if isinstance(real, dict):
        names = shown if isinstance(shown, dict) else dict.fromkeys(real)
        return {name: _like(names[name], real[name]) for name in names}
    if isinstance(real, list):
        if not isinstance(shown, list) or not shown:
            return [_like(None, item) for item in real]
        return [_like(*pair) for pair in zip(shown, real, strict=False)]
    if isinstance(real, float):
        return _rounded(real, shown)
    return real


def _rounded(real: float, shown: Any) -> float:
    """Keeps what is shown while it is under one in the last digit off, as processors may differ."""
    if real == 0:
        return 0
    decimals = _DIGITS - 1 - math.floor(math.log10(abs(real)))
    if type(shown) in (int, float) and abs(shown - real) < 10.0**-decimals:
        real = shown
    rounded = round(float(real), decimals)
    return int(rounded) if rounded.is_integer() else rounded


def _written(value: Any, indent: int = 0, taken: int = 0) -> str:
    """JSON in which whatever fits is on one line. `taken` is the width of its name."""
    flat = json.dumps(value, ensure_ascii=False)
    if indent + taken + len(flat) < _WIDTH or not isinstance(value, dict | list):
        return flat
    inner = indent + 2
    if isinstance(value, list):
        opening, closing = "[]"
        items = [_written(item, inner) for item in value]
    else:
        opening, closing = "{}"
        items = [f'"{name}": {_written(value[name], inner, len(name) + 4)}' for name in value]
    lines = items[:1]
    for item in items[1:]:
        joined = f"{lines[-1]}, {item}"
        if "\n" not in joined and inner + len(joined) < _WIDTH:
            lines[-1] = joined
        else:
            lines.append(item)
    body = ",\n".join(" " * inner + line for line in lines)
    return f"{opening}\n{body}\n{' ' * indent}{closing}"
