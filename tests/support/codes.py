"""Every code of a warning or an error that the source spells out."""

import ast
import re

from tests.support.data import ROOT

_CODE = re.compile(r"[a-z]+(_[a-z]+)*")


def _spelt(node):
    if isinstance(node, ast.IfExp):
        return _spelt(node.body) | _spelt(node.orelse)
    is_code = isinstance(node, ast.Constant) and _CODE.fullmatch(str(node.value))
    return {node.value} if is_code and isinstance(node.value, str) else set()


def _of(node):
    """Whether it is a warning's, and the expression that gives the code."""
    if isinstance(node, ast.Call) and len(node.args) > 1:
        name = ast.unparse(node.func).rpartition(".")[2]
        if name in ("warn", "Notice"):
            yield True, node.args[0]
        elif name.endswith("Error") or name == "__init__" or "problem" in name.lower():
            yield from ((False, each) for each in node.args[:2])
    elif isinstance(node, ast.Dict):
        pairs = zip(node.keys, node.values, strict=True)
        yield from ((False, value) for key, value in pairs if key and _spelt(key) == {"code"})
    elif isinstance(node, ast.Assign) and isinstance(target := node.targets[0], ast.Tuple):
        pairs = zip(target.elts, getattr(node.value, "elts", ()), strict=False)
        yield from ((False, value) for name, value in pairs if ast.unparse(name) == "code")


def codes_in_the_source():
    """For each code: whether it is a warning's, and the files that give it."""
    found = {}
    for path in sorted((ROOT / "service").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            for is_warning, expression in _of(node):
                for code in _spelt(expression):
                    found.setdefault((code, is_warning), []).append(path)
    return found
