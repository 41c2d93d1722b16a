"""The request of `validation`."""

from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from scorerisk.analyses.base import Id, Seed
from scorerisk.analyses.references import Ref
from scorerisk.book.amounts import Share
from scorerisk.book.costs import USUAL_LGD
from scorerisk.book.grades import GradeOrder
from scorerisk.book.outcomes import Accepted, Outcome
from scorerisk.book.sampling import SamplingOptions
from scorerisk.book.variables import ColumnNames
from scorerisk.formats.schema import ColumnName, Level, Probability, Scalar, Shape
from scorerisk.formats.values.notations import Notation
from scorerisk.text.messages import Message
from scorerisk.verdicts.lights import Limits as Limits
from scorerisk.verdicts.lights import LimitSet

Correlation = Annotated[float, Field(ge=0, le=0.99)]


class Thresholds(LimitSet):
    """Each is the limit of amber, then that of red."""

    auc: Limits = (0.7, 0.6)
    """An AUC below these turns the light."""
    p_value: Limits = (0.05, 0.01)
    """A test's p-value below these turns the light."""
    concentration: Limits = (0.2, 0.3)
    """A concentration of the grades above these turns its own light. The overall one is then
    amber, and never red."""
    stability: Limits = (0.1, 0.25)
    """A population stability index above these turns the light."""
    miss: Limits = (1.1, 1.2)
    """For the overall light, a miss matters if the defaults are this many times those expected."""
    auc_fall: Limits = (0.02, 0.05)
    """For the overall light, a fall from `initial_auc` matters if it is this large."""


_RELEASED_DEFAULT = Thresholds().model_dump(mode="json", exclude={"miss", "auc_fall"})
"""As OpenAPI shows it. It means the same, since a limit that is left out has its own default."""


class SeenChecks(Shape):
    """The latest 100,000 applications that `check` saw for the model in this span."""

    since: AwareDatetime | None = None
    """The start of the span. By default it has none."""
    until: AwareDatetime | None = None
    """The end of the span. By default the time of submission."""


class ValidationOptions(SamplingOptions):
    outcome: Outcome | None = None
    """Which rows are defaults: the name of a column of 0 and 1, or a column with its bad values.
    Without it, only drift, migration and acceptance are measured."""
    accepted: Accepted | None = None
    """Which applicants got a loan. The outcome of the others counts as unknown."""
    pd: ColumnName | None = None
    """A column of PDs, in place of a model."""
    score: ColumnName | None = None
    """A column that ranks the loans but is no PD, in place of a model."""
    higher_score_is: Literal["safer", "riskier"] | None = None
    """By default a higher `score` is safer, unless the defaults clearly say otherwise."""
    asset_correlation: Correlation | None = None
    """How far defaults move together with the economy, such as 0.04 for cards or 0.15 for
    mortgages. Without it, they are taken as independent."""
    grade: ColumnName | None = None
    """A column of rating grades. By default the grades are deciles of the PD."""
    previous_grade: ColumnName | None = None
    """A column with each loan's earlier grade, to measure migration. A row with no `grade` has
    then left the book."""
    grade_order: GradeOrder | None = None
    """The whole rating scale, from the best grade to the worst. Concentration and migration then
    count the grades that have no loans."""
    segment: ColumnName | None = None
    """A column by whose values every figure is repeated."""
    period: ColumnName | None = None
    """A column of dates or periods, by which every figure is repeated. Dates are grouped by
    month."""
    period_format: Notation | None = None
    """How `period` is written, where its values do not settle that."""
    group: ColumnName | None = None
    """A column such as sex or age band, whose groups are compared for fairness."""
    reference_group: Scalar | None = None
    """The group that the others are compared with. By default the one accepted most often."""
    cutoff: float | None = None
    """A PD at or below it is accepted. With `score`, it is the worst score that is accepted."""
    least_acceptance_ratio: Probability = 0.8
    """A group is flagged if it is accepted less than this times as often as the reference."""
    search: bool = True
    """Whether to search for weak segments, in which the PDs are wrong."""
    variables: ColumnNames | None = None
    """The columns that this search may use. By default, all that have no other role. Without
    a model, drift is measured in those that you name here."""
    exposure: ColumnName | None = None
    """The column with each loan's amount, to put a weak segment's miss in money."""
    lgd: Share = USUAL_LGD
    """The share of exposure that a default loses: a number, or a column."""
    seed: Seed = 0
    """Decides which rows find weak segments, and which confirm them."""
    initial_auc: Level | None = None
    """The AUC when the model was built, to test whether it has fallen since."""
    confidence: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.95
    """The confidence of every interval."""
    thresholds: Thresholds = Field(Thresholds(), json_schema_extra={"default": _RELEASED_DEFAULT})
    """Where each light turns amber and red."""

    @model_validator(mode="after")
    def _fields_have_their_partners(self) -> Self:
        for name, partner in (
            ("accepted", "outcome"),
            ("higher_score_is", "score"),
            ("previous_grade", "grade"),
            ("grade_order", "grade"),
            ("reference_group", "group"),
        ):
            if getattr(self, name) is not None and getattr(self, partner) is None:
                raise ValueError(Message("`{name}` needs `{partner}`", name=name, partner=partner))
        if self.score is None and self.cutoff is not None and not 0 <= self.cutoff <= 1:
            raise ValueError(Message("`cutoff` is a PD, so must lie between 0 and 1"))
        return self


class ValidationRequest(ValidationOptions):
    portfolio_id: Annotated[Id, Ref("portfolio")]
    """The id of a stored portfolio."""
    model_id: Annotated[Id | None, Ref("model")] = None
    """The id or alias of the stored model that gives the PDs, in place of `pd` or `score`."""
    reference_portfolio_id: Annotated[Id | None, Ref("portfolio", "reference")] = None
    """A stored portfolio to measure drift from, such as the one that the model was built on. It
    needs no outcomes."""
    reference_checks: SeenChecks | None = None
    """Measures drift from the portfolio to the applications that were checked since."""
