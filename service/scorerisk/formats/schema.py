"""The base of every JSON shape that users send or get."""

import math
import re
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    StrictBool,
    StrictFloat,
    StrictInt,
    StrictStr,
)
from pydantic_core import CoreSchema

from scorerisk.text.messages import WHOLE_BODY, WHOLE_REQUEST, Message, joined

_UNION_MEMBER = re.compile(r"\[\w+\]|bool|int|float|str|logit|hazard|scorecard|onnx|trees")
_MOST_SENTENCES = 8
_WHERE_FIELDS_ARE_LISTED = Message(" /openapi.json lists the fields.", plain="")
_FRACTIONS = Message("Shares and probabilities are fractions: 0.45, not 45.")
_WANTED = {
    "tuple_type": "a list of two values",
    "dict_type": "an object",
    "model_type": "an object",
    "model_attributes_type": "an object",
}
"""Where pydantic's sentence speaks of Python's types."""


def _fail_fast(schema: Any, owner: type) -> None:
    """A list or a mapping stops at its first fault. A million of them would take gigabytes."""
    if isinstance(schema, list | tuple):
        for each in schema:
            _fail_fast(each, owner)
    elif isinstance(schema, dict) and (schema.get("type") != "model" or schema["cls"] is owner):
        if schema.get("type") in ("list", "dict"):
            schema["fail_fast"] = True
        for name, each in schema.items():
            if name not in ("metadata", "default") or "type" not in schema:
                _fail_fast(each, owner)


class Shape(BaseModel):
    """Immutable, with no unknown fields, and no NaN or infinity in either direction."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        schema = handler(source)
        _fail_fast(schema, cls)
        return schema


Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00]*$")]
ColumnName = Annotated[str, Field(min_length=1, max_length=1_000)]
Probability = Annotated[float, Field(ge=0, le=1)]
Level = Annotated[float, Field(gt=0, lt=1)]
Scalar = StrictBool | StrictInt | StrictFloat | StrictStr


def describe_errors(faults: Sequence[Any], *, over_http: bool = True) -> Message:
    """Pydantic's findings as sentences that name each field, and never repeat its value."""
    sentences: list[Message] = []
    for fault in faults:
        sentences.append(_describe(fault, over_http))
        if 0 < _upper_limit(fault) <= 1:
            sentences.append(_FRACTIONS)
    sentences = list(dict.fromkeys(sentences))
    if len(sentences) > _MOST_SENTENCES:
        more = len(sentences) - _MOST_SENTENCES
        sentences[_MOST_SENTENCES:] = [Message("And {more} more.", more=more)]
    return joined(sentences)


def _upper_limit(fault: Any) -> float:
    """The one that a number which need not be whole is past, or else infinity."""
    limits = fault.get("ctx") or {}
    top = limits.get("lt", limits.get("le"))
    return top if isinstance(top, float) else math.inf


def _describe(fault: Any, over_http: bool) -> Message:
    parts = [part for part in fault["loc"] if not _UNION_MEMBER.fullmatch(str(part))]
    if fault["type"] == "missing" and parts and isinstance(parts[-1], int):  # half of a pair
        parts, fault = parts[:-1], fault | {"type": "tuple_type"}
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:80]}" for part in parts)
    if path:
        where = Message("`{field}`", field=path.removeprefix("."))
    else:
        where = WHOLE_BODY if over_http else WHOLE_REQUEST
    if fault["type"] == "missing":
        return where + Message(" is required.")
    if fault["type"] == "extra_forbidden":
        unknown = where + Message(" is not a known field.")
        return unknown + _WHERE_FIELDS_ARE_LISTED if over_http else unknown
    return Message("{where}: {cause}", where=where, cause=_cause(fault))


def _cause(fault: Any) -> str:
    """A validator's own message, or else pydantic's sentence."""
    if fault["type"] in _WANTED:
        return Message("Input should be {wanted}.", wanted=_WANTED[fault["type"]])
    top = _upper_limit(fault)
    if 1 < top <= 10:
        return _FRACTIONS + Message(" Even an extreme one cannot pass {top:g}.", top=top)
    error = (fault.get("ctx") or {}).get("error")
    if isinstance(error, ValueError) and error.args and isinstance(error.args[0], Message):
        message = error.args[0]
        return message if message.endswith(".") else message + Message(".")
    return joined([fault["msg"].removeprefix("Value error, ").rstrip(".") + "."])
