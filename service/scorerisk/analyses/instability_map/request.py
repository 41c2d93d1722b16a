"""The request of `instability-map`."""

import math
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from scorerisk.analyses.base import Id, Seed
from scorerisk.analyses.references import Ref
from scorerisk.checks.policy import Amount, Policy
from scorerisk.formats.schema import ColumnName, Level, Scalar, Shape
from scorerisk.text.messages import Message


class Range(Shape):
    min: Amount
    """The first value."""
    max: Amount
    """No value is above this."""
    step: Annotated[float, Field(ge=1e-30, le=1e30)]
    """The distance from one value to the next."""

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.min > self.max:
            raise ValueError(Message("`min` is above `max`"))
        return self

    @property
    def size(self) -> int:
        return math.floor((self.max - self.min) / self.step + 1e-9) + 1


def _axis_kind(value: Any) -> str:
    return (
        "[range]"
        if isinstance(value, dict | Range)
        else "[values]"
        if isinstance(value, list)
        else "[value]"
    )


Axis = Annotated[
    Annotated[Range, Tag("[range]")]
    | Annotated[list[Scalar | None], Field(min_length=1, max_length=10_000), Tag("[values]")]
    | Annotated[Scalar | None, Tag("[value]")],
    Discriminator(_axis_kind),
]


class MapOptions(Policy):
    grid: dict[ColumnName, Axis] | None = None
    """For each of the model's variables a range, a list of values, or one value."""
    differences: Annotated[list[Level], Field(min_length=1, max_length=100)] = Field(
        default=[step / 100 for step in range(1, 21)]
    )
    """The values of `max_difference` for which the unstable share is also given."""
    exposure: ColumnName | None = None
    """With a portfolio, the column with each loan's amount."""
    seed: Seed = 0
    """The same seed gives the same result."""


class MapRequest(MapOptions):
    model_id: Annotated[Id, Ref("model")]
    """The id or alias of a stored model."""
    portfolio_id: Annotated[Id | None, Ref("portfolio")] = None
    """A stored portfolio whose applicants are mapped, in place of `grid`."""
