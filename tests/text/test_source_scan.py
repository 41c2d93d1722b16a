"""A text that names a field, or a warning that has values, must be a `Message`."""

import ast
import re

import pytest

from tests.support.source import called, modules, nodes_of, templates_of

HELP_KEYWORDS = ("help", "description", "summary")
FIELD_OR_SETTING = re.compile(r'[a-z_][a-z_0-9.\[\]]*(=.*)?|"[a-z_]+": .*')
WITHOUT_MESSAGES = re.compile(
    r"text/.*|.*/(wording|kind|generated)\.py|api/document\.py|errors\.py"
)
"""Files whose backticks are in help texts, or are the wording's own."""


def text_of(node):
    if isinstance(node, ast.JoinedStr):
        return "".join(text_of(part) or "value" for part in node.values)
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return node.value if is_text else ""


def names_a_field(text):
    return any(FIELD_OR_SETTING.fullmatch(part) for part in text.split("`")[1:-1:2])


def fields_outside_messages(nodes):
    allowed, lines = set(), set()
    for node in nodes:
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        if is_docstring or (isinstance(node, ast.keyword) and node.arg in HELP_KEYWORDS):
            allowed.update(ast.walk(node))
        allowed.update(templates_of(node))
        if node not in allowed and names_a_field(text_of(node)):
            lines.add(node.lineno)
    return sorted(lines)


def is_formatted(node, assigned):
    """Whether a text has had values put into it, and so cannot be worded."""
    if isinstance(node, ast.Name):
        others = {name: values for name, values in assigned.items() if name != node.id}
        return any(is_formatted(value, others) for value in assigned.get(node.id, []))
    if isinstance(node, ast.BinOp):
        return is_formatted(node.left, assigned) or is_formatted(node.right, assigned)
    if isinstance(node, ast.IfExp):
        return is_formatted(node.body, assigned) or is_formatted(node.orelse, assigned)
    return isinstance(node, ast.JoinedStr) or called(node) in ("format", "join")


def warnings_outside_messages(nodes):
    lines = set()
    for function in nodes:
        if not isinstance(function, ast.FunctionDef):
            continue
        assigned, warnings = {}, []
        for node in ast.walk(function):
            if isinstance(node, ast.Assign | ast.AugAssign):
                target = node.targets[0] if isinstance(node, ast.Assign) else node.target
                assigned.setdefault(getattr(target, "id", None), []).append(node.value)
            elif called(node) in ("Notice", "warn") and len(node.args) == 2:
                warnings.append(node.args[1])
        lines |= {detail.lineno for detail in warnings if is_formatted(detail, assigned)}
    return sorted(lines)


@pytest.mark.parametrize("faults_in", [fields_outside_messages, warnings_outside_messages])
def test_fields_and_values_are_only_in_messages(faults_in):
    faults = [
        f"{name}:{line}"
        for name, nodes in modules().items()
        if not WITHOUT_MESSAGES.fullmatch(name)
        for line in faults_in(nodes)
    ]
    assert not faults, "Write these as text.messages.Message: " + " ".join(faults)


def test_the_scan_finds_what_it_looks_for():
    nodes = nodes_of(
        "def check(context, rows):\n"
        "    'A docstring may name `rows`.'\n"
        "    detail = f'Only {rows} rows.'\n"
        "    context.warn('few', 'Take care. ' + detail)\n"
        "    context.warn('few', Message('`rows` is {rows}.', rows=rows))\n"
        "    raise InputError('few', f'`rows` is {rows}.')\n"
    )
    assert (warnings_outside_messages(nodes), fields_outside_messages(nodes)) == ([4], [6])
