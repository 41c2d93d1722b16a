"""The request of `specification`."""

from typing import Annotated

from pydantic import Field

from scorerisk.analyses.base import Id
from scorerisk.analyses.inputs.outcomes import Accepted, Outcome
from scorerisk.formats.schema import Level, Shape

Rate = Annotated[float, Field(ge=1e-9, le=10)]


class SpecificationOptions(Shape):
    outcome: Outcome
    accepted: Accepted | None = None
    income: Rate = 0.09
    """From a good loan over the PD's period, as a share of exposure."""
    loss: Rate = 0.45
    """Given default."""
    discount_rate: Rate = 0.05
    """Continuous, for the same period."""
    cutoff: Level | None = None
    """By default the one-period break-even."""
    bands: Annotated[int, Field(ge=1, le=20)] = 4
    """On each side of the cutoff."""
    band_width: Annotated[float, Field(ge=0.01, le=5)] = 0.25
    """In log-odds."""


class SpecificationRequest(SpecificationOptions):
    portfolio_id: Id
    model_id: Id
