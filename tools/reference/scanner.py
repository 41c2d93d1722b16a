"""Finds the codes of warnings, errors and findings in the source, with their messages."""

import ast
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Literal

from tools.reference.markdown import ROOT

Role = Literal["warning", "error", "finding"]

GAP = "…"
"""Stands for the part of a message that is only known when it is given."""

_CODE = re.compile(r"[a-z]+(_[a-z]+)*")
_REFUSES = re.compile(r"Error$|^__init__$|[Pp]roblem|refusal")
_FORMAT = re.compile(r"\{(\w+)[:!][^{}]*\}")
"""A template's placeholder with its format, such as `{mean:.3g}`."""
_COMPOSED = {
    f"{GAP}_not_found": ("model_not_found", "job_not_found", "check_not_found", "key_not_found"),
    f"ambiguous_{GAP}": ("ambiguous_number", "ambiguous_date"),
}
"""The codes that the source puts together from parts."""
_DEEPEST = 3
"""How many names are followed to find a text."""


@dataclass
class Code:
    files: set[Path] = field(default_factory=set)
    messages: set[str] = field(default_factory=set)


class _Scope:
    """The values that names are given in a function, or else in its module."""

    def __init__(self, node: ast.AST, outer: "_Scope | None" = None) -> None:
        self._outer = outer
        self._values: dict[str, list[ast.expr]] = defaultdict(list)
        self._lines_read: dict[str, list[int]] = defaultdict(list)
        for part in node.body if isinstance(node, ast.Module) else ast.walk(node):
            if isinstance(part, ast.Assign):
                self._bind(part.targets[0], part.value)
            elif isinstance(part, ast.Name) and isinstance(part.ctx, ast.Load):
                self._lines_read[part.id].append(part.lineno)

    def _bind(self, target: ast.expr, value: ast.expr) -> None:
        if isinstance(target, ast.Name):
            self._values[target.id].append(value)
        elif isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            for name, part in zip(target.elts, value.elts, strict=False):
                self._bind(name, part)

    def values_of(self, name: ast.Name) -> list[ast.expr]:
        """Those given since the name was last read, which are one for each branch."""
        if self._outer is None:
            return self._values.get(name.id, [])
        if name.id not in self._values:
            return self._outer.values_of(name)
        earlier = [value for value in self._values[name.id] if value.lineno < name.lineno]
        earlier.sort(key=lambda value: value.lineno)
        last_read = max((n for n in self._lines_read[name.id] if n < name.lineno), default=0)
        return [value for value in earlier if value.lineno >= last_read] or earlier


def _called(call: ast.Call) -> str:
    return ast.unparse(call.func).rpartition(".")[2]


def _texts(node: ast.expr, scope: _Scope, depth: int = 0) -> list[str]:
    """The texts that an expression may have, as far as the source spells them out."""
    match node:
        case ast.Constant(value=str(text)):
            return [text]
        case ast.JoinedStr(values=parts):
            return ["".join(_part(part, scope, depth) for part in parts)]
        case ast.FormattedValue(value=ast.Name() as name):
            return _texts(name, scope, depth)
        case ast.FormattedValue(value=ast.Call(args=[_, ast.Constant(value=str(noun))]) as call):
            return [f"{GAP} {noun}s"] if _called(call) == "counted" else []
        case ast.BinOp(left=left, op=ast.Add(), right=right):
            return [_part(left, scope, depth) + _part(right, scope, depth)]
        case ast.IfExp(body=body, orelse=orelse):
            return _texts(body, scope, depth) + _texts(orelse, scope, depth)
        case ast.Call(args=[template, *_]) if _called(node) == "Message":
            return [_as_shown(text) for text in _texts(template, scope, depth)]
        case ast.Call(args=[ast.List(elts=parts)]) if _called(node) == "joined":
            always = [part for part in parts if "" not in _texts(part, scope, depth)]
            return [" ".join(_part(part, scope, depth) for part in always)]
        case ast.Name() if depth < _DEEPEST:
            values = scope.values_of(node)
            return [text for value in values for text in _texts(value, scope, depth + 1)]
    return []


def _as_shown(template: str) -> str:
    """Without the formats of its placeholders, or the marks that it doubles."""
    text = _FORMAT.sub(r"{\1}", template)
    return text.replace("{{", "{").replace("}}", "}").replace("``", "`")


def _part(node: ast.expr, scope: _Scope, depth: int) -> str:
    texts = _texts(node, scope, depth)
    return texts[0] if len(texts) == 1 else GAP


def _codes(node: ast.expr, scope: _Scope) -> Iterator[str]:
    for text in _texts(node, scope):
        if _CODE.fullmatch(text):
            yield text
        yield from _COMPOSED.get(text, ())


def _uses(node: ast.AST) -> Iterator[tuple[Role, ast.expr, ast.expr | None]]:
    """The expressions that may give a code, each with that of its message."""
    if isinstance(node, ast.Call):
        name = _called(node)
        keywords = {keyword.arg: keyword.value for keyword in node.keywords}
        if "code" in keywords and "title" in keywords and "finding" in name.lower():
            yield "finding", keywords["code"], keywords["title"]
        elif name in ("warn", "Notice") and len(node.args) > 1:
            yield "warning", node.args[0], node.args[1]
        elif _REFUSES.search(name):
            # An HTTP problem has its status before its code.
            for code, message in zip(node.args[:2], node.args[1:], strict=False):
                yield "error", code, message
    elif isinstance(node, ast.Dict):
        pairs = zip(node.keys, node.values, strict=True)
        entries = {key.value: value for key, value in pairs if isinstance(key, ast.Constant)}
        if "code" in entries:
            yield "error", entries["code"], entries.get("detail")


def _scoped(node: ast.AST, scope: _Scope) -> Iterator[tuple[ast.AST, _Scope]]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef):
            yield from _scoped(child, _Scope(child, scope))
        else:
            yield child, scope
            yield from _scoped(child, scope)


@cache
def codes_in_the_source() -> dict[tuple[str, Role], Code]:
    found: dict[tuple[str, Role], Code] = defaultdict(Code)
    for path in sorted((ROOT / "service").rglob("*.py")):
        module = ast.parse(path.read_text())
        for node, scope in _scoped(module, _Scope(module)):
            for role, expression, message in _uses(node):
                codes = list(_codes(expression, scope))
                messages = _texts(message, scope) if message else []
                for place, code in enumerate(codes):
                    found[code, role].files.add(path)
                    # Where each branch has its own code, it has its own message too.
                    is_paired = len(codes) == len(messages)
                    found[code, role].messages.update([messages[place]] if is_paired else messages)
    return dict(found)
