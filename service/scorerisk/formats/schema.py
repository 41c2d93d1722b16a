"""The base of every JSON shape that users send or get."""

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

_UNION_MEMBER = re.compile(r"\[\w+\]|bool|int|float|str|logit|hazard|scorecard|onnx|trees")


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


def describe_errors(faults: Sequence[Any]) -> str:
    """Pydantic's findings as sentences that name each field, and never repeat its value."""
    sentences = []
    for fault in faults:
        parts = [part for part in fault["loc"] if not _UNION_MEMBER.fullmatch(str(part))]
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:80]}" for part in parts)
        where = f"`{path.removeprefix('.')}`" if path else "The body"
        if fault["type"] == "missing":
            sentences.append(f"{where} is required.")
        elif fault["type"] == "extra_forbidden":
            sentences.append(f"{where} is not a known field. /openapi.json lists the fields.")
        else:
            sentences.append(f"{where}: {fault['msg'].removeprefix('Value error, ').rstrip('.')}.")
        limits = fault.get("ctx") or {}
        top = limits.get("lt", limits.get("le"))
        if isinstance(top, float) and top <= 10:
            sentences.append("Shares and probabilities are fractions: 0.45, not 45.")
    sentences = list(dict.fromkeys(sentences))
    more = [f"And {len(sentences) - 8} more."] if len(sentences) > 8 else []
    return " ".join(sentences[:8] + more)
