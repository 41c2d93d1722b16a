"""A form's fields from a request's schema, and the request from the form that was sent."""

import csv
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from starlette.datastructures import FormData

from scorerisk.analyses.registry import ANALYSES
from scorerisk.console.names import Json
from scorerisk.console.session import RefusedError
from scorerisk.errors import quoted

Form = Literal["text", "number", "either", "truth", "several", "texts", "numbers", "named"]
Choices = Mapping[str, Mapping[str, str]]
"""The label of each value, for `column` and for each kind of id."""

_COLUMN_LENGTH = 1_000
_IDS = ("portfolio_id", "model_id", "stress_job_id", "back_test_job_id", "previous_job_id")
_COMMON = (
    *("outcome.column", "outcome.bad", "model_id", "pd", "challenger_model_id", "exposure"),
    *("cutoff", "type", "name", "group", "period", "reference_portfolio_id", "horizon", "method"),
)
_LABELS = {
    "outcome.column": "Outcome",
    "outcome.bad": "Values that mean default",
    "pd": "Column of PDs",
    "challenger_pd": "Challenger's column of PDs",
    "lgd": "LGD",
}


@dataclass(frozen=True)
class Field:
    path: str
    form: Form
    hint: str
    default: str
    is_required: bool
    choices: Mapping[str, str] | None
    values: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        words = self.path.removesuffix("_id").replace("_", " ").replace(".", ": ")
        return _LABELS.get(self.path, words.capitalize())

    @property
    def is_common(self) -> bool:
        return self.is_required or self.path in _COMMON


@cache
def _schema(kind: str) -> Json:
    schema: Json = ANALYSES[kind].request.model_json_schema()
    return schema


def _options(kind: str, schema: Json) -> list[Json]:
    if "$ref" in schema:
        return _options(kind, _schema(kind)["$defs"][schema["$ref"].rpartition("/")[2]])
    if several := schema.get("anyOf") or schema.get("oneOf"):
        return [option for each in several for option in _options(kind, each)]
    return [] if schema.get("type") == "null" else [schema]


def _control(
    kind: str, name: str, options: list[Json], choices: Choices
) -> tuple[Form, Mapping[str, str] | None] | None:
    """None for what only JSON can say."""
    types, first = {each.get("type") for each in options}, options[0]
    if ids := next((each for each in _IDS if name.endswith(each)), None):
        return "text", choices[ids]
    if types == {"string"} and first.get("maxLength") == _COLUMN_LENGTH:
        return "text", choices["column"]
    if types == {"string"} and len(options) == 1 and ("enum" in first or "const" in first):
        return "text", {it: it.replace("_", " ") for it in first.get("enum") or [first["const"]]}
    if types == {"boolean"}:
        return "truth", {"yes": "Yes", "no": "No"}
    if types <= {"number", "integer", "string", "boolean"}:
        return "text" if types == {"string"} else "either" if "string" in types else "number", None
    if types == {"array"}:
        items = _options(kind, first.get("items") or first["prefixItems"][0])
        if (inner := _control(kind, "", items, choices)) and inner[0] in (
            "text",
            "number",
            "either",
        ):
            are_codes = name in ("bad", "good", "values") or inner[0] == "text"
            return "several" if inner[1] else "texts" if are_codes else "numbers", inner[1]
    values = first.get("additionalProperties")
    is_named = isinstance(values, dict) and values.get("type") in ("number", "integer")
    return ("named", None) if is_named else None


def fields_of(kind: str, choices: Choices) -> list[Field]:
    def walk(shape: Json, prefix: str, is_needed: bool) -> Iterator[Field]:
        for name, schema in shape["properties"].items():
            path, options = prefix + name, _options(kind, schema)
            is_required = is_needed and name in shape.get("required", ())
            if path == "portfolio_id" or not options:
                continue
            if inner := next((each for each in options if "properties" in each), None):
                yield from walk(inner, f"{path}.", is_required)
            elif control := _control(kind, name, options, choices):
                hint = " ".join(schema.get("description", "").split())
                hint = "" if name.endswith("_id") else hint
                yield Field(
                    path, control[0], hint, _shown(schema.get("default")), is_required, control[1]
                )

    found = list(walk(_schema(kind), "", True))
    order = {path: at for at, path in enumerate(_COMMON)}
    return sorted(found, key=lambda each: order.get(each.path, len(order)))


def _shown(default: Any) -> str:
    if isinstance(default, list):
        return ", ".join(map(_shown, default))
    if isinstance(default, bool):
        return "Yes" if default else "No"
    return (
        "" if default is None else f"{default:.4g}" if isinstance(default, float) else str(default)
    )


def number(text: str) -> float:
    """`45%` is 0.45."""
    try:
        if math.isfinite(found := float(text.removesuffix("%"))):
            return (
                found / 100 if text.endswith("%") else int(found) if found.is_integer() else found
            )
    except ValueError:
        pass
    raise RefusedError(422, f"{quoted(text)} is not a number.")


def _number_or_text(text: str) -> float | str:
    try:
        return number(text)
    except RefusedError:
        return text


def items(text: str) -> list[str]:
    """Parted by commas. One that holds a comma stands in double quotes."""
    return [
        each.strip()
        for each in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    ]


def _value(field: Field, given: list[str]) -> Any:
    text = given[0] if field.choices else given[0].strip()
    match field.form:
        case "number":
            return number(text)
        case "either":
            return _number_or_text(text)
        case "truth":
            return text == "yes"
        case "several":
            return given
        case "texts":
            return items(text)
        case "numbers":
            return [_number_or_text(each) for each in items(text)]
        case "named":
            pairs = (each.rpartition("=") for each in items(text))
            return {name.strip(): number(size.strip()) for name, _, size in pairs}
    return text


def request_of(fields: list[Field], form: FormData) -> Json:
    """A field that was left blank is left out."""
    body: Json = {}
    for field in fields:
        if given := [str(each) for each in form.getlist(field.path) if str(each).strip()]:
            *parents, last = field.path.split(".")
            holder = body
            for name in parents:
                holder = holder.setdefault(name, {})
            holder[last] = _value(field, given)
    return body
