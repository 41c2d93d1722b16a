"""The request of `comparison`."""

from typing import Annotated

from pydantic import Field

from scorerisk.analyses.base import Id
from scorerisk.analyses.references import Ref
from scorerisk.book.costs import ProfitOptions
from scorerisk.book.loans import LoanOptions
from scorerisk.formats.schema import ColumnName, Probability


class TwoModelOptions(LoanOptions):
    pd: ColumnName | None = None
    """A column with the PDs of the model in use, in place of `model_id`."""
    challenger_pd: ColumnName | None = None
    """A column with the challenger's PDs, in place of `challenger_model_id`."""


class ComparisonOptions(ProfitOptions, TwoModelOptions):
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
