"""The request of `conservatism`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scorerisk.analyses.base import Id
from scorerisk.analyses.references import Ref
from scorerisk.analyses.validation.request import Correlation
from scorerisk.book.costs import CostOptions
from scorerisk.book.grades import GradeOrder
from scorerisk.book.loans import LoanOptions
from scorerisk.book.outcomes import Accepted, Outcome
from scorerisk.formats.schema import ColumnName, Probability, Shape
from scorerisk.formats.values.notations import Notation
from scorerisk.quant.irb import AssetClass
from scorerisk.text.messages import Message


class Margins(Shape):
    """Your own, each added to the long-run default rate. 0.002 turns 2.5% into 2.7%."""

    data: Probability = 0
    """For known faults in the data and the method, which the EBA calls category A."""
    lending: Probability = 0
    """For changes in lending and its surroundings, category B."""


class ConservatismOptions(CostOptions, LoanOptions):
    outcome: Outcome
    """Which rows defaulted within a year: the name of a column of 0 and 1, or a column with its
    bad values."""
    accepted: Accepted | None = None
    """Which applicants got a loan. The others are left out."""
    pd: ColumnName | None = None
    """A column of one-year PDs, in place of a model."""
    period: ColumnName | None = None
    """A column with each row's year, or its date. Without it, all rows are one period."""
    period_format: Notation | None = None
    """How `period` is written, where its values do not settle that."""
    book: Literal["all", "latest", "open"] = "all"
    """The rows that the money is counted on: all, those of the latest period, or those without an
    outcome yet."""
    grade: ColumnName | None = None
    """A column of rating grades. By default the grades are deciles of the PD."""
    grade_order: GradeOrder | None = None
    """The grades from the best to the worst, where their names and PDs do not settle that."""
    confidence: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.9
    """How sure the prudent figures are to be high enough."""
    margins: Margins = Margins()
    """The bank's own margins, on top of that for the estimation error."""
    asset_class: AssetClass = "other_retail"
    """For Basel's formula of risk-weighted assets."""
    maturity: Annotated[float, Field(ge=1, le=5)] = 2.5
    """Of corporate loans, in years."""
    pd_floor: Probability = 0
    """No PD counts as less than this in the risk-weighted assets."""
    asset_correlation: Correlation | None = None
    """How far defaults move together with the economy. Where the periods are too few to show that,
    it is by default the asset class's. The risk-weighted assets always use the asset class's."""
    persistence: Annotated[float, Field(ge=0, le=0.99)] | None = None
    """How much of one year's economy carries into the next. By default it is what the default
    rates show, or else 0.5 wherever an asset correlation is used."""

    @model_validator(mode="after")
    def _fields_have_their_partners(self) -> Self:
        if self.book == "latest" and not self.period:
            raise ValueError(Message('`book` "latest" needs `period`'))
        if self.grade_order and not self.grade:
            raise ValueError(Message("`grade_order` needs `grade`"))
        return self


class ConservatismRequest(ConservatismOptions):
    portfolio_id: Annotated[Id, Ref("portfolio")]
    """The id of a stored portfolio."""
    model_id: Annotated[Id | None, Ref("model")] = None
    """The id or alias of the stored model that gives the PDs, in place of `pd`."""
