"""A form's field, and the request from what was typed into the fields."""

import csv
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from starlette.datastructures import FormData

from scorerisk.console.names import Json
from scorerisk.console.session import RefusedError
from scorerisk.errors import quoted

Form = Literal["text", "number", "either", "truth", "several", "texts", "numbers", "named"]
Choices = Mapping[str, str]
"""The label of each value."""

_LABELS = {
    "outcome.column": "Outcome",
    "outcome.bad": "Values that mean default",
    "pd": "Column of PDs",
    "challenger_pd": "Challenger's column of PDs",
}
_ACRONYM = re.compile(r"(?i)\b(pd|lgd|auc|psi|ks)(?=s?\b)")


@dataclass(frozen=True)
class Field:
    path: str
    form: Form
    choices: Choices | None
    hint: str
    default: str
    is_required: bool
    is_common: bool
    values: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        words = self.path.removesuffix("_id").replace("_", " ").replace(".", ": ")
        label = _ACRONYM.sub(lambda acronym: acronym[0].upper(), words.capitalize())
        return _LABELS.get(self.path, label)


def labels_of(fields: list[Field]) -> dict[str, str]:
    """By the paths that a message may name."""
    return {"outcome": _LABELS["outcome.column"]} | {field.path: field.label for field in fields}


def request_of(fields: list[Field], form: FormData) -> Json:
    """A field that was left blank is left out."""
    body: Json = {}
    for field in fields:
        texts = [str(value) for value in form.getlist(field.path) if str(value).strip()]
        if texts:
            *parents, last = field.path.split(".")
            holder = body
            for name in parents:
                holder = holder.setdefault(name, {})
            holder[last] = _value(field, texts)
    return body


def _value(field: Field, texts: list[str]) -> Any:
    text = texts[0] if field.choices else texts[0].strip()
    match field.form:
        case "number":
            return number(text, field.label)
        case "either":
            return _number_or_text(text)
        case "truth":
            return text == "yes"
        case "several":
            return texts
        case "texts":
            return items(text)
        case "numbers":
            return [_number_or_text(item) for item in items(text)]
        case "named":
            pairs = (item.rpartition("=") for item in items(text))
            return {name.strip(): number(size.strip(), field.label) for name, _, size in pairs}
    return text


def number(text: str, label: str = "") -> float:
    """`45%` is 0.45. A whole number is an `int`, which a count must be."""
    with suppress(ValueError):
        value = float(text.removesuffix("%"))
        if math.isfinite(value):
            if text.endswith("%"):
                return value / 100
            return int(value) if value.is_integer() else value
    opening = f"“{label}”: " if label else ""
    raise RefusedError(422, f"{opening}{quoted(text)} is not a number.")


def _number_or_text(text: str) -> float | str:
    try:
        return number(text)
    except RefusedError:
        return text


def items(text: str) -> list[str]:
    """Parted by commas. One that holds a comma stands in double quotes."""
    (row,) = csv.reader([" ".join(text.splitlines())], skipinitialspace=True)
    return [item.strip() for item in row]
