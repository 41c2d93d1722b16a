"""The request of `specification`."""

from typing import Annotated

from pydantic import Field

from scorerisk.analyses.base import Id
from scorerisk.analyses.references import Ref
from scorerisk.book.costs import USUAL_INCOME, USUAL_LGD
from scorerisk.book.outcomes import Accepted, Outcome
from scorerisk.formats.schema import Level, Shape

Rate = Annotated[float, Field(ge=1e-9, le=10)]


class SpecificationOptions(Shape):
    outcome: Outcome
    """Which rows are defaults: the name of a column of 0 and 1, or a column with its bad values."""
    accepted: Accepted | None = None
    """Which applicants got a loan. The outcome of the others counts as unknown."""
    income: Rate = USUAL_INCOME
    """What a good loan earns over the PD's period, as a share of exposure."""
    loss: Rate = USUAL_LGD
    """The share of exposure that is lost in a default."""
    discount_rate: Rate = 0.05
    """The continuous rate of discount, for the same period."""
    cutoff: Level | None = None
    """The PD up to which you lend. By default the one that breaks even over one period."""
    bands: Annotated[int, Field(ge=1, le=20)] = 4
    """How many bands to compare on each side of the cutoff."""
    band_width: Annotated[float, Field(ge=0.01, le=5)] = 0.25
    """The width of each band, in log-odds."""


class SpecificationRequest(SpecificationOptions):
    portfolio_id: Annotated[Id, Ref("portfolio")]
    """The id of a stored portfolio."""
    model_id: Annotated[Id, Ref("model")]
    """The id or alias of a stored model."""
