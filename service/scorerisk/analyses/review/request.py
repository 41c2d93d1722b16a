"""The request of `review`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scorerisk.analyses.base import Id, Seed
from scorerisk.analyses.references import Ref
from scorerisk.analyses.validation.request import Correlation, Thresholds
from scorerisk.book.costs import ProfitOptions
from scorerisk.book.grades import GradeOrder
from scorerisk.book.loans import LoanOptions
from scorerisk.book.outcomes import Accepted
from scorerisk.book.variables import ColumnNames, VariableOptions
from scorerisk.checks.policy import Policy
from scorerisk.formats.schema import ColumnName, Level, Name, Probability
from scorerisk.formats.values.notations import Notation
from scorerisk.quant.irb import AssetClass
from scorerisk.text.messages import Message
from scorerisk.verdicts.lights import Limits, LimitSet

PartName = Literal[
    "data_quality",
    "leakage",
    "validation",
    "weak_segments",
    "overfitting",
    "challenger",
    "instability",
    "tail_risk",
    "conservatism",
    "drift",
    "groups",
    "selection_bias",
    "stress",
    "back_test",
]


class Rules(LimitSet):
    """A pair is the limit of amber, then that of red. A single limit gives amber."""

    validation: Thresholds = Thresholds()
    """The limits for ranking, calibration and drift, and the p-values that every test must pass."""
    least_defaults: Annotated[int, Field(ge=0)] = 50
    """With fewer defaults, or as few good loans, the evidence is too thin for green."""
    red_share: Probability = 0.05
    """A miss in grades or segments is red only if it is this share of all expected defaults."""
    leak_auc: Limits = (0.85, 0.95)
    """A variable whose own AUC is above these looks as if it were recorded after the outcome."""
    slope: Limits = (0.8, 0.6)
    """A calibration slope below these means that the PDs are too extreme."""
    optimism: Limits = (0.05, 0.15)
    """How much higher the AUC may be on the fitted loans than on others."""
    challenger_gain: Limits = (0.01, 0.05)
    """How much higher the challenger's AUC may be."""
    cliff_odds: Annotated[float, Field(gt=1, le=1e6)] = 3
    """A small change in one variable is a cliff if it multiplies the odds of default by this."""
    cliff_share: Limits = (0.01, 0.1)
    """The share of applicants that may stand at a cliff."""
    unstable_share: Probability = 0.25
    """The share of applicants that the instability map may find unstable."""
    missing_share: Probability = 0.5
    """The share of loans in which a variable of the model may be blank."""
    least_acceptance_ratio: Probability = 0.8
    """How often a group must be accepted, as a share of the group that is accepted most."""
    rejected_share: Probability = 0.2
    """The share of applicants that may have been rejected for their risk, and so never seen."""
    required: list[PartName] = Field(default_factory=list)
    """Parts without which the verdict cannot be green, such as `drift`."""


class ReviewOptions(ProfitOptions, LoanOptions, VariableOptions):
    name: Name | None = None
    """A label for the review, and for a scorecard that it fits. A later review of the same name
    says what has changed."""
    pd: ColumnName | None = None
    """A column of PDs, in place of a model. With neither, a scorecard is fitted and reviewed."""
    exposure: ColumnName | None = None
    """The column with each loan's amount. Without it, nothing is put in money."""
    cutoff: Level | None = None
    """A PD at or below it is accepted. By default it is the stability policy's, or else the PD
    at which a loan breaks even."""
    period: ColumnName | None = None
    """A column with each row's year, month or date."""
    period_format: Notation | None = None
    """How `period` is written, where its values do not settle that."""
    group: ColumnName | None = None
    """A column such as sex or age band, whose groups are compared for fairness. The review's own
    scorecard does not use it."""
    grade: ColumnName | None = None
    """A column of rating grades. By default the grades are deciles of the PD."""
    grade_order: GradeOrder | None = None
    """The whole rating scale, from the best grade to the worst. Concentration then counts the
    grades that have no loans."""
    accepted: Accepted | None = None
    """Which applicants got a loan, if the rejected ones are in the data too."""
    variables: ColumnNames | None = None
    """The columns that the review may look at, beside the model's own. By default, all that have no
    other role."""
    exclude: ColumnNames = Field(default_factory=list)
    """Columns to leave alone, such as those that are recorded after a default."""
    stability: Policy | None = None
    """What counts as a nearly identical applicant. By default the model's stored policy decides, or
    else the spread of each variable."""
    asset_correlation: Correlation | None = None
    """How far defaults move together with the economy, such as 0.04 for cards or 0.15 for
    mortgages. Without it, the tests take them as independent."""
    asset_class: AssetClass = "other_retail"
    """For Basel's formula of risk-weighted assets."""
    initial_auc: Level | None = None
    """The AUC when the model was built, to test whether it has fallen since."""
    rules: Rules = Rules()
    """Where each finding turns amber and red."""
    seed: Seed = 0
    """The same seed gives the same result."""

    @model_validator(mode="after")
    def _a_scale_has_its_grades(self) -> Self:
        if self.grade_order and not self.grade:
            raise ValueError(Message("`grade_order` needs `grade`"))
        return self


class ReviewRequest(ReviewOptions):
    portfolio_id: Annotated[Id, Ref("portfolio")]
    """The id of a stored portfolio."""
    model_id: Annotated[Id | None, Ref("model")] = None
    """The id or alias of the stored model to review, in place of `pd`."""
    reference_portfolio_id: Annotated[Id | None, Ref("portfolio", "reference")] = None
    """A stored portfolio to measure drift from, such as the one that the model was built on."""
    stress_job_id: Annotated[Id | None, Ref("job", "stress", kind="stress")] = None
    """A finished `stress` job to attach."""
    back_test_job_id: Annotated[Id | None, Ref("job", "back_test", kind="back-test")] = None
    """A finished `back-test` job to attach."""
    previous_job_id: Annotated[Id | None, Ref("job", "previous", kind="review")] = None
    """The review to say what has changed since. By default the latest one of the same model, or
    without a model the latest of the same `name`."""
