"""A kind's form, from the schema of its request."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from scorerisk.analyses.registry import KINDS
from scorerisk.console.fields import Choices, Field, Form
from scorerisk.console.names import Json

_COLUMN_LENGTH = 1_000
_BEFORE_THE_MAIN = (
    "outcome.column",
    "outcome.bad",
    "model_id",
    "pd",
    "challenger_model_id",
    "exposure",
    "cutoff",
)
_AFTER_THE_MAIN = ("name", "group", "period", "reference_portfolio_id")
"""These and a kind's main fields lead its form. The rest wait under "More options"."""
_LISTS_OF_CODES = ("bad", "good", "values")
"""Their members stay as they were typed, even if they look like numbers."""


@dataclass(frozen=True)
class Control:
    form: Form
    choices: Choices | None = None


def fields_of(kind: str, columns: Choices, stored: Mapping[str, Choices]) -> list[Field]:
    """`stored` has what each field that names a stored thing may choose from."""
    return _FormBuilder(kind, columns, stored).fields()


@cache
def _schema(kind: str) -> Json:
    schema: Json = KINDS[kind].analysis.request.model_json_schema()
    return schema


class _FormBuilder:
    def __init__(self, kind: str, columns: Choices, stored: Mapping[str, Choices]) -> None:
        self._schema, self._columns, self._stored = _schema(kind), columns, stored
        self._leading = (*_BEFORE_THE_MAIN, *KINDS[kind].main_fields, *_AFTER_THE_MAIN)
        self._left_out = ("portfolio_id", *KINDS[kind].refused_fields)

    def fields(self) -> list[Field]:
        fields = self._fields_in(self._schema, "", is_needed=True)
        return sorted(fields, key=lambda field: self._place(field.path))

    def _place(self, path: str) -> int:
        for place, leading in enumerate(self._leading):
            if path == leading or path.startswith(f"{leading}."):
                return place
        return len(self._leading)

    def _fields_in(self, shape: Json, prefix: str, *, is_needed: bool) -> Iterator[Field]:
        for name, schema in shape["properties"].items():
            path, options = prefix + name, self._options(schema)
            if path in self._left_out or not options:
                continue
            is_required = is_needed and name in shape.get("required", ())
            shapes = [option for option in options if "properties" in option]
            if shapes:
                yield from self._fields_in(shapes[0], f"{path}.", is_needed=is_required)
                continue
            control = self._control(path, options)
            if control:
                yield self._field(path, schema, control, is_required=is_required)

    def _field(self, path: str, schema: Json, control: Control, *, is_required: bool) -> Field:
        description = "" if path in self._stored else schema.get("description", "")
        return Field(
            path=path,
            form=control.form,
            choices=control.choices,
            hint=" ".join(description.split()),
            default=_shown(schema.get("default")),
            is_required=is_required,
            is_common=is_required or self._place(path) < len(self._leading),
        )

    def _options(self, schema: Json) -> list[Json]:
        """The schemas that a value may follow, other than that of null."""
        if "$ref" in schema:
            return self._options(self._schema["$defs"][schema["$ref"].rpartition("/")[2]])
        alternatives = schema.get("anyOf") or schema.get("oneOf")
        if alternatives:
            return [option for member in alternatives for option in self._options(member)]
        return [] if schema.get("type") == "null" else [schema]

    def _control(self, path: str, options: list[Json]) -> Control | None:
        """None for what only JSON can say."""
        types = {option.get("type") for option in options}
        if path in self._stored:
            return Control("text", self._stored[path])
        if types == {"string"}:
            return Control("text", self._choices_of_text(options))
        if types == {"boolean"}:
            return Control("truth", {"yes": "Yes", "no": "No"})
        if types <= {"number", "integer", "string", "boolean"}:
            return Control("either" if "string" in types else "number")
        if types == {"array"}:
            return self._control_of_a_list(path, options[0])
        values = options[0].get("additionalProperties")
        if isinstance(values, dict) and values.get("type") in ("number", "integer"):
            return Control("named")
        return None

    def _choices_of_text(self, options: list[Json]) -> Choices | None:
        first = options[0]
        if first.get("maxLength") == _COLUMN_LENGTH:
            return self._columns
        if len(options) == 1 and ("enum" in first or "const" in first):
            return {word: word.replace("_", " ") for word in first.get("enum") or [first["const"]]}
        return None

    def _control_of_a_list(self, path: str, schema: Json) -> Control | None:
        member = self._control("", self._options(schema.get("items") or schema["prefixItems"][0]))
        if member is None or member.form not in ("text", "number", "either"):
            return None
        if member.choices:
            return Control("several", member.choices)
        if member.form == "text" or path.rpartition(".")[2] in _LISTS_OF_CODES:
            return Control("texts")
        return Control("numbers")


def _shown(default: Any) -> str:
    if default is None:
        return ""
    if isinstance(default, list):
        return ", ".join(map(_shown, default))
    if isinstance(default, bool):
        return "Yes" if default else "No"
    return f"{default:.4g}" if isinstance(default, float) else str(default)
