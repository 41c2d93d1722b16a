"""The request of `comparison`."""

from typing import Annotated

from pydantic import Field

from scorerisk.analyses.base import Id
from scorerisk.analyses.references import Ref
from scorerisk.book.amounts import Share
from scorerisk.book.outcomes import Accepted, Outcome
from scorerisk.book.sampling import SamplingOptions
from scorerisk.formats.schema import ColumnName, Probability


class ComparisonOptions(SamplingOptions):
    outcome: Outcome
    """Which rows are defaults: the name of a column of 0 and 1, or a column with its bad values."""
    accepted: Accepted | None = None
    """Which applicants got a loan. The outcome of the others counts as unknown."""
    pd: ColumnName | None = None
    """A column with the PDs of the model in use, in place of `model_id`."""
    challenger_pd: ColumnName | None = None
    """A column with the challenger's PDs, in place of `challenger_model_id`."""
    exposure: ColumnName | None = None
    """The column with each loan's amount. Without it, every loan counts as 1."""
    lgd: Share = 0.45
    """The share of exposure that a default loses: a number, or a column."""
    income: Share = 0.09
    """The share of exposure that a good loan earns: a number, or a column."""
    cutoff: Probability | None = None
    """The model accepts a PD at or below it, and the challenger as many loans. By default it is
    the PD at which a loan breaks even."""
    confidence: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.95
    """The confidence of every interval, and of `better`."""


class ComparisonRequest(ComparisonOptions):
    portfolio_id: Annotated[Id, Ref("portfolio")]
    """The id of a stored portfolio."""
    model_id: Annotated[Id | None, Ref("model")] = None
    """The id or alias of the model in use, the champion."""
    challenger_model_id: Annotated[Id | None, Ref("model", "challenger")] = None
    """The id or alias of the model to hold against it."""
