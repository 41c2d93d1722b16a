"""Importing a model from another tool's file, and proving it on test cases."""

import json
import re
from pathlib import Path
from typing import Self

from pydantic import TypeAdapter, ValidationError, model_validator

from scorerisk.analyses.applications.scores import score_applications
from scorerisk.errors import InputError, Notice
from scorerisk.formats.models.import_options import POINTS_FIELDS, ImportOptions
from scorerisk.formats.models.onnx.spec import read_onnx
from scorerisk.formats.models.other_tools import refuse_other_tools
from scorerisk.formats.models.pmml.reading import read_pmml
from scorerisk.formats.models.points.files import read_points_file, toad_card
from scorerisk.formats.models.points.reading import read_points
from scorerisk.formats.models.specs import SPECS, ModelSpec, scoring_model
from scorerisk.formats.models.trees.lightgbm import read_lightgbm
from scorerisk.formats.models.trees.xgboost import read_xgboost
from scorerisk.formats.schema import Scalar, Shape, describe_errors
from scorerisk.formats.tables.options import Limits

_OWN_TYPE = re.compile(rb'"type"\s*:\s*"(logit|scorecard|hazard|onnx|trees)"')
_XGBOOST = re.compile(rb'\{[LliU][\s\S]{1,8}(learner|Config)|\{\s*"(learner|Config)"\s*:')
_LIGHTGBM = re.compile(rb"tree\s+version=")


class Case(Shape):
    application: dict[str, Scalar | None]
    pd: float | None = None
    score: float | None = None

    @model_validator(mode="after")
    def _expects_something(self) -> Self:
        if self.pd is None and self.score is None:
            raise ValueError("a test case needs `pd` or `score`")
        return self


def import_model(
    path: Path, options: ImportOptions, tests: bytes | None = None, limits: Limits | None = None
) -> tuple[ModelSpec, list[Notice]]:
    """`tests` is a JSON list of cases. Of `limits`, those on time and memory count."""
    notices: list[Notice] = []
    try:
        spec = _read(path, options, notices, limits or Limits())
        cases = TypeAdapter(list[Case]).validate_json(_json_text(tests)) if tests else []
    except ValidationError as error:
        raise InputError("invalid_model", describe_errors(error.errors())) from error
    if cases:
        prove(spec, cases, options.tolerance)
    return spec.model_copy(update={"name": options.name or spec.name}), list(dict.fromkeys(notices))


def _json_text(content: bytes) -> str:
    """Windows saves JSON with a byte-order mark, or as UTF-16."""
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeError as error:
        raise InputError("wrong_encoding", "JSON must be saved as UTF-8 or UTF-16.") from error


def _read(path: Path, options: ImportOptions, notices: list[Notice], limits: Limits) -> ModelSpec:
    content = path.read_bytes()
    opening = content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    is_object = opening.startswith(b"{")
    if trees := _read_trees(content, options, notices):
        return trees
    narrow = content.replace(b"\0", b"") if is_object else b""
    if not _OWN_TYPE.search(narrow):
        refuse_other_tools(content)
    if is_object and (card := toad_card(_json_text(content))):
        return read_points(card, options, notices)
    if not (opening.startswith(b"<") or content.startswith(b"\x08") or b'"type"' in narrow):
        return read_points_file(path, options, notices, limits)
    _refuse_points_options(options)
    if opening.startswith(b"<"):
        return read_pmml(content, options, notices)
    if content.startswith(b"\x08"):
        return read_onnx(content, options, notices)
    return SPECS.validate_json(_json_text(content))


def _read_trees(content: bytes, options: ImportOptions, notices: list[Notice]) -> ModelSpec | None:
    """None if the file is neither XGBoost's nor LightGBM's."""
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        content = content.decode("utf-16", "replace").encode()
    opening = content[:200].lstrip(b"\xef\xbb\xbf \t\r\n")
    is_xgboost = bool(_XGBOOST.match(opening))
    is_xgboost |= opening.startswith(b"{") and b'"gradient_booster":' in content
    if not is_xgboost and (unused := options.given(("trees", "missing_value"))):
        raise InputError("invalid_option", f"`{unused[0]}` is for XGBoost, which this file is not.")
    if not (is_xgboost or _LIGHTGBM.match(opening)):
        return None
    _refuse_points_options(options)
    return (read_xgboost if is_xgboost else read_lightgbm)(content, options, notices)


def _refuse_points_options(options: ImportOptions) -> None:
    if unused := options.given(POINTS_FIELDS):
        raise InputError(
            "invalid_option", f"`{unused[0]}` is for a points table, which this file is not."
        )


def prove(spec: ModelSpec, cases: list[Case], tolerance: float) -> None:
    scores = score_applications(scoring_model(spec), [case.application for case in cases])
    for number, (case, found) in enumerate(zip(cases, scores, strict=True)):
        for name, expected, ours in (("pd", case.pd, found.pd), ("score", case.score, found.score)):
            if expected is not None and not abs(ours - expected) <= tolerance * max(
                abs(expected), 1
            ):
                raise InputError(
                    "test_case_failed",
                    f"`tests[{number}]` expects the {name} {expected:.10g}, but the model gives "
                    f"{ours:.10g}. Check `default_class`, the scaling, and whether the file rounds "
                    "its edges.",
                )
