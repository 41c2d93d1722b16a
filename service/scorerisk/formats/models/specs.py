"""Every kind of model that users can register, and that is stored."""

from typing import Annotated, Any

from pydantic import Field, TypeAdapter

from scorerisk.errors import InputError
from scorerisk.formats.models.hazard import HazardSpec
from scorerisk.formats.models.logit import LogitSpec
from scorerisk.formats.models.onnx.spec import OnnxSpec
from scorerisk.formats.models.scorecard import ScorecardSpec
from scorerisk.formats.models.trees.spec import TreesSpec
from scorerisk.quant.scoring.model import Model
from scorerisk.text.messages import Message

ModelSpec = Annotated[
    LogitSpec | ScorecardSpec | HazardSpec | OnnxSpec | TreesSpec, Field(discriminator="type")
]


SPECS: TypeAdapter[ModelSpec] = TypeAdapter(ModelSpec)


def document_of(spec: ModelSpec) -> dict[str, Any]:
    """The spec as it is stored and hashed."""
    return spec.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def required(spec: ModelSpec | None) -> ModelSpec:
    if spec is None:
        raise InputError("model_required", Message("This analysis needs `model_id`."))
    return spec


def scoring_model(spec: ModelSpec | None) -> Model:
    spec = required(spec)
    if isinstance(spec, HazardSpec):
        raise InputError(
            "wrong_model_type",
            Message(
                "A hazard model gives a chance for each period of an account's life, not one PD "
                "for an application. Use it with ``stress``, or name another model."
            ),
        )
    return spec.to_model()
