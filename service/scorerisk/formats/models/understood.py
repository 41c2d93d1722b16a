"""How a model reads each variable, for its owner to hold against the file that it came from."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from scorerisk.formats.models.hazard import HazardSpec
from scorerisk.formats.models.points.writing import slot_text
from scorerisk.formats.models.rules import Slot, slots_of
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.formats.schema import Shape
from scorerisk.quant.scoring.effects import Categorical


class UnderstoodBin(Shape):
    kind: Literal["range", "code", "level", "missing", "other"]
    """A value that no bin holds is refused."""
    bin: str
    """The level, the special code, or a range such as `[25, 40)`."""
    low: float | None
    high: float | None
    """Of a range, null where it has no end. Both are the code for a special code."""
    points: float | None
    """Null for trees, an ONNX model or a probit, whose scores are no sums."""
    points_per_unit: float | None
    """Where the bin has a slope, it also adds this times the value."""


class UnderstoodVariable(Shape):
    name: str
    type: Literal["numeric", "categorical"]
    bins: list[UnderstoodBin]


class Understood(Shape):
    constant: float | None
    """A score is this plus the points of one bin of each variable."""
    variables: list[UnderstoodVariable]


def understood(spec: ModelSpec) -> Understood | None:
    if isinstance(spec, HazardSpec):
        return None
    model = spec.to_model()
    is_a_sum = model.is_additive and model.link == "logit"

    def points(log_odds: float) -> float:
        return float(f"{-model.scaling.points_per_log_odds * log_odds:.13g}") + 0.0

    def bin_of(slot: Slot) -> UnderstoodBin:
        return UnderstoodBin(
            kind=slot.kind,
            bin=slot_text(slot),
            low=slot.low,
            high=slot.high,
            points=points(slot.log_odds) if is_a_sum else None,
            points_per_unit=points(slot.slope) if is_a_sum and slot.slope else None,
        )

    with np.errstate(over="ignore"):
        constant = float(model.score(np.array([model.intercept]))[0]) + 0.0
    return Understood(
        constant=constant if is_a_sum else None,
        variables=[
            UnderstoodVariable(
                name=effect.name,
                type="categorical" if isinstance(effect, Categorical) else "numeric",
                bins=[bin_of(_as_written(slot)) for slot in slots_of(effect)],
            )
            for effect in model.effects
        ],
    )


def _as_written(slot: Slot) -> Slot:
    """A spec closes all its bins on one side, so it keeps `> 25` as `>= 25.000000000000004`."""
    if slot.kind != "range":
        return slot
    ends, includes = [slot.low, slot.high], list(slot.includes)
    for at, end in enumerate(ends):
        if end is not None:
            beside = math.nextafter(end, -math.inf if includes[at] != at else math.inf)
            if len(repr(beside)) < len(repr(end)) - 2 and math.isfinite(beside):
                ends[at], includes[at] = beside + 0.0, not includes[at]
    return replace(slot, low=ends[0], high=ends[1], includes=(includes[0], includes[1]))
