"""The package's source as syntax trees, and the messages in it."""

import ast
from functools import cache
from pathlib import Path

import scorerisk

SOURCE = Path(scorerisk.__file__).parent


def nodes_of(source):
    """Each comes before its children."""
    return list(ast.walk(ast.parse(source)))


@cache
def modules():
    return {
        path.relative_to(SOURCE).as_posix(): nodes_of(path.read_text())
        for path in sorted(SOURCE.rglob("*.py"))
    }


def called(node):
    if not isinstance(node, ast.Call):
        return None
    return getattr(node.func, "id", None) or getattr(node.func, "attr", None)


def templates_of(node):
    """The template and any plain template of `Message(...)` or `partial(Message, ...)`."""
    if called(node) == "Message":
        return [node.args[0], *(word.value for word in node.keywords if word.arg == "plain")]
    if called(node) == "partial" and getattr(node.args[0], "id", None) == "Message":
        return [node.args[1]]
    return []
