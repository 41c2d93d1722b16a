"""A model in another tool's format."""

import base64
from typing import Literal

from scorerisk.errors import InputError
from scorerisk.formats.models.onnx.spec import OnnxSpec
from scorerisk.formats.models.pmml.writing import write_pmml
from scorerisk.formats.models.points.writing import points_csv
from scorerisk.formats.models.specs import ModelSpec, scoring_model
from scorerisk.formats.models.sql import sql_expression


def exported(spec: ModelSpec, form: Literal["points", "pmml", "sql", "onnx"]) -> bytes:
    if isinstance(spec, OnnxSpec) != (form == "onnx") or spec.type == "trees":
        raise InputError(
            "unsupported_export", f"A model of the type {spec.type} cannot be exported as {form}."
        )
    if isinstance(spec, OnnxSpec):
        return base64.b64decode(spec.graph)
    model = scoring_model(spec)
    if form == "sql":
        return sql_expression(model).encode()
    if form == "points":
        return points_csv(model, with_scaling=not model.scaling.assumed)
    return write_pmml(
        model, as_scorecard=spec.type == "scorecard", with_scaling=not model.scaling.assumed
    )
