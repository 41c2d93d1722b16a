"""Telling a model file's format from its content, and reading it."""

import json
import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json

from scorerisk.errors import InputError, Notice, TooLargeError
from scorerisk.formats.models.import_options import POINTS_FIELDS, ImportOptions
from scorerisk.formats.models.onnx.spec import read_onnx
from scorerisk.formats.models.other_tools import refuse_other_tools
from scorerisk.formats.models.pmml.reading import read_pmml
from scorerisk.formats.models.points.files import read_points_file, toad_card
from scorerisk.formats.models.points.reading import read_points
from scorerisk.formats.models.specs import SPECS, ModelSpec
from scorerisk.formats.models.trees.lightgbm import read_lightgbm
from scorerisk.formats.models.trees.spec import MOST_NODES
from scorerisk.formats.models.trees.xgboost import read_xgboost
from scorerisk.formats.schema import describe_errors
from scorerisk.formats.tables.options import Limits
from scorerisk.text.messages import Message

_OWN_TYPE = re.compile(rb'"type"\s*:\s*"(logit|scorecard|hazard|onnx|trees)"')
_XGBOOST = re.compile(rb'\{[LliU][\s\S]{1,8}(learner|Config)|\{\s*"(learner|Config)"\s*:')
_LIGHTGBM = re.compile(rb"tree\s+version=")
_FREE_PARTS, _BYTES_PER_PART = 1_000_000, 32
_MOST_VALUES = 12 * MOST_NODES
"""XGBoost writes ten for each node."""


def read_model_file(
    path: Path, options: ImportOptions, notices: list[Notice], limits: Limits
) -> ModelSpec:
    try:
        return _read(path, options, notices, limits)
    except ValidationError as error:
        raise InputError("invalid_model", describe_errors(error.errors())) from error


def _opening(content: bytes) -> bytes:
    return content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")


def is_document(content: bytes) -> bool:
    """XML, JSON or LightGBM's text. A table and an ONNX graph have helpers of their own."""
    opening = _opening(content).replace(b"\0", b"")
    return opening.startswith((b"<", b"{")) or bool(_LIGHTGBM.match(opening))


def refuse_empty_parts(content: bytes) -> None:
    """Counting takes a moment. To parse millions of empty parts takes gigabytes."""
    opening = _opening(content)
    if opening.startswith(b"<"):
        noun, ends = "XML elements", content.count(b"</") + content.count(b"<\0/")
        parts = content.count(b"<") - ends
    elif opening.startswith((b"{", b"[")):
        noun, parts = "JSON objects and lists", content.count(b"{") + content.count(b"[")
    else:
        return
    most = max(_FREE_PARTS, len(content) // _BYTES_PER_PART)
    if parts <= most and not opening.startswith(b"<"):
        noun, parts, most = "JSON values", content.count(b","), _MOST_VALUES
    if parts > most:
        raise TooLargeError(
            "read_too_large",
            f"The file has {parts:,} {noun}, and a model file of its size may have {most:,}.",
        )


def json_text(content: bytes) -> str:
    """Windows saves JSON with a byte-order mark, or as UTF-16."""
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeError as error:
        raise InputError("wrong_encoding", "JSON must be saved as UTF-8 or UTF-16.") from error


def parsed_json(content: bytes) -> Any:
    """Pydantic's own parsing takes many times the memory where it finds a fault."""
    try:
        return from_json(json_text(content))
    except ValueError as error:
        raise InputError("invalid_model", f"Invalid JSON: {error}.") from error


def _read(path: Path, options: ImportOptions, notices: list[Notice], limits: Limits) -> ModelSpec:
    content = path.read_bytes()
    opening = _opening(content)
    is_object = opening.startswith(b"{")
    if trees := _read_trees(content, options, notices):
        return trees
    narrow = content.replace(b"\0", b"") if is_object else b""
    if not _OWN_TYPE.search(narrow):
        refuse_other_tools(content)
    if is_object and (card := toad_card(json_text(content))):
        return read_points(card, options, notices)
    if not (opening.startswith(b"<") or content.startswith(b"\x08") or b'"type"' in narrow):
        return read_points_file(path, options, notices, limits)
    _refuse_points_options(options)
    if opening.startswith(b"<"):
        return read_pmml(content, options, notices)
    if content.startswith(b"\x08"):
        return read_onnx(content, options, notices)
    return SPECS.validate_python(parsed_json(content))


def _read_trees(content: bytes, options: ImportOptions, notices: list[Notice]) -> ModelSpec | None:
    """None if the file is neither XGBoost's nor LightGBM's."""
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        content = content.decode("utf-16", "replace").encode()
    opening = content[:200].lstrip(b"\xef\xbb\xbf \t\r\n")
    is_xgboost = bool(_XGBOOST.match(opening))
    is_xgboost |= opening.startswith(b"{") and b'"gradient_booster":' in content
    if not is_xgboost and (unused := options.given(("trees", "missing_value"))):
        raise InputError(
            "invalid_option",
            Message("`{unused}` is for XGBoost, which this file is not.", unused=unused[0]),
        )
    if not (is_xgboost or _LIGHTGBM.match(opening)):
        return None
    _refuse_points_options(options, but=None if is_xgboost else "categorical")
    return (read_xgboost if is_xgboost else read_lightgbm)(content, options, notices)


def _refuse_points_options(options: ImportOptions, but: str | None = None) -> None:
    if unused := options.given([name for name in POINTS_FIELDS if name != but]):
        raise InputError(
            "invalid_option",
            Message("`{unused}` is for a points table, which this file is not.", unused=unused[0]),
        )
