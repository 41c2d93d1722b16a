"""All that a job gives back, as one value for each path, and where two such answers differ."""

import math
import re
from fnmatch import fnmatchcase
from functools import cache

import pandas as pd

_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_POSITION = re.compile(r"\[\d+\]")
_BY_VARIABLE = {
    "binning",
    "categorical",
    "coefficients",
    "integer",
    "columns",
    "conditions",
    "edges",
    "points",
    "searched",
    "selection_coefficients",
    "selection_variables",
    "variable_tests",
    "variables",
}
ABSENT = "(absent)"


def answer_of(result):
    """The figures, the warnings, the full tables, and the models and data that the job made."""
    tables = {name: result.tables[name] for name in result.tables if _is_full(name)}
    if result.kind == "prepare":
        tables["prepared"] = result.data.to_pandas()
    return {
        "result": result.to_dict(),
        "warnings": [{"code": note.code, "detail": note.detail} for note in result.warnings],
        "tables": {name: _records(table) for name, table in tables.items()},
        "models": {name: model.document for name, model in result.models.items()},
    }


def _is_full(table_name):
    """The others only repeat the result and the warnings."""
    return table_name.partition(".")[0] not in ("result", "warnings")


def _records(table):
    return table.astype(object).where(table.notna(), None).to_dict("records")


def mapped(value, frame=lambda frame: frame, text=lambda text: text):
    """A copy of a request or an answer, with a function applied to each frame or each text."""
    if isinstance(value, pd.DataFrame):
        return frame(value)
    if isinstance(value, dict):
        return {text(key): mapped(child, frame, text) for key, child in value.items()}
    if isinstance(value, list):
        return [mapped(child, frame, text) for child in value]
    return text(value) if isinstance(value, str) else value


def by_variable(value, field=None):
    """A copy in which each list that has an entry for each variable is a dict by their names."""
    if field == "covariance" and value:
        rows = zip(value["terms"], value["matrix"], strict=True)
        return {term: dict(zip(value["terms"], row, strict=True)) for term, row in rows}
    if isinstance(value, dict):
        return {key: by_variable(child, key) for key, child in value.items()}
    if not isinstance(value, list):
        return value
    if field not in _BY_VARIABLE or not all(map(_name_in, value)):
        return [by_variable(child) for child in value]
    entries = {}
    for child in value:
        entries.setdefault(_name_in(child), []).append(by_variable(child))
    return entries


def _name_in(entry):
    if isinstance(entry, dict):
        return entry.get("term") or entry.get("variable") or entry.get("name")
    return entry if isinstance(entry, str) else None


def leaves(value, path=""):
    """Such as `result.grades[2].pd`, with its value. An id of a stored thing reads as `ID`."""
    if isinstance(value, dict) and value:
        children = {f"{path}.{key}".lstrip("."): child for key, child in value.items()}
    elif isinstance(value, list) and value:
        children = {f"{path}[{at}]": child for at, child in enumerate(value)}
    else:
        return {path: _ID.sub("ID", value) if isinstance(value, str) else value}
    flat = {}
    for child_path, child in children.items():
        flat.update(leaves(child, child_path))
    return flat


def is_under(path, patterns):
    """Whether a pattern names the path or something that holds it. Positions are left out."""
    return _is_field_under(_POSITION.sub("", path), tuple(patterns))


@cache
def _is_field_under(field, patterns):
    return any(fnmatchcase(field, name) or fnmatchcase(field, f"{name}.*") for name in patterns)


def is_number(value):
    return isinstance(value, int | float) and not isinstance(value, bool)


def differences(expected, actual, tolerance=1e-9):
    """For each path at which two sets of leaves differ, both values."""
    pairs = {
        path: (expected.get(path, ABSENT), actual.get(path, ABSENT)) for path in expected | actual
    }
    return {path: pair for path, pair in pairs.items() if not _are_equal(*pair, tolerance)}


def _are_equal(expected, actual, tolerance):
    if is_number(expected) and is_number(actual):
        return math.isclose(expected, actual, rel_tol=tolerance, abs_tol=tolerance / 1_000)
    return expected == actual


def assert_same(expected, actual, tolerance=1e-9):
    """Of two sets of leaves. A failure shows the first difference in each field."""
    __tracebackhide__ = True
    lines = {}
    for path, (wanted, got) in differences(expected, actual, tolerance).items():
        lines.setdefault(_POSITION.sub("", path), f"{path}: expected {wanted!r}, got {got!r}")
    if lines:
        raise AssertionError("\n".join([f"{len(lines)} fields differ:", *lines.values()]))
