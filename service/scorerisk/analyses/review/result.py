"""The result of `review`."""

from typing import Literal

from pydantic import Field

from scorerisk.analyses.back_test.request import BackTestRequest
from scorerisk.analyses.back_test.result import BackTestResult
from scorerisk.analyses.comparison.request import ComparisonOptions
from scorerisk.analyses.comparison.result import ComparisonResult
from scorerisk.analyses.conservatism.request import ConservatismOptions
from scorerisk.analyses.conservatism.result import ConservatismResult
from scorerisk.analyses.fit.request import FitOptions
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.instability_map.request import MapOptions
from scorerisk.analyses.instability_map.result import MapResult
from scorerisk.analyses.rejects.request import RejectOptions
from scorerisk.analyses.rejects.result import RejectResult
from scorerisk.analyses.review.request import PartName
from scorerisk.analyses.stress.request import StoredStressRequest
from scorerisk.analyses.stress.result import StressResult
from scorerisk.analyses.tail_risk.request import TailRiskOptions
from scorerisk.analyses.tail_risk.result import TailRiskResult
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import ValidationResult
from scorerisk.errors import Notice
from scorerisk.formats.schema import Shape
from scorerisk.verdicts import findings
from scorerisk.verdicts.findings import Severity as Severity
from scorerisk.verdicts.lights import Light

FindingCode = Literal[
    "leakage",
    "miscalibrated",
    "weak_ranking",
    "overfit",
    "weak_segment",
    "beaten_by_challenger",
    "unstable",
    "drift",
    "disparity",
    "selection_bias",
    "forecast_failed",
    "data_quality",
    "concentration",
    "in_sample",
    "thin_evidence",
    "incomplete",
]
"""Findings that are equally severe, with nothing at stake, come in this order."""


class Finding(findings.Finding):
    code: FindingCode
    """What kind of fault it is. A review has at most one finding of each."""
    part: PartName | None = None
    """The part of the review that found it."""


class NotRun(Shape):
    part: PartName
    """The part that gave no result."""
    needs: str
    """What it would take to run."""
    error: Notice | None = None
    """Why it failed, if it was tried."""


class PartRun(Shape):
    part: PartName
    """The part's name."""
    light: Light | None
    """The worst of its findings. Null for a part that only measures."""
    warnings: list[Notice]
    """Those of the analysis behind it."""


class ColumnFacts(Shape):
    name: str
    """The column's name."""
    in_model: bool | None
    """Whether the model uses it. For a column of PDs that is not known."""
    missing_share: float
    """The share of the loans in which it is blank."""
    missing_gap: float
    """That share among the defaults, less that among the other loans."""
    is_constant: bool
    """Whether every loan has the same value."""
    auc: float | None
    """How well it tells the defaults from the rest on its own."""
    leak: Literal["ranks", "sure_sign", "one_sided"] | None
    """Why it looks like a leak: its AUC, values that nearly always mean a default, or a common
    value that only one outcome has."""
    left_out: bool
    """Whether it was therefore kept from the review's own scorecard and search."""


class DataQuality(Shape):
    rows: int
    """Of the portfolio."""
    count: int
    """How many rows have a known outcome."""
    defaults: int
    """How many of those are defaults."""
    repeated_rows: int | None
    """How many equal an earlier row. Null where that could be chance."""
    impossible: int
    """How many loans defaulted with a PD of 0, or did not with one of 1."""
    repeated_id: str | None
    """A column that is named like an id, and whose values repeat."""
    columns: list[ColumnFacts]
    """Those of the model, and the others that could be variables."""


class Overfitting(Shape):
    in_sample: bool
    """Whether the PDs that were judged were fitted to these very loans."""
    slope: float | None
    """1 if the PDs are spread rightly. At 0.7, only 70% of a difference in log-odds is real."""
    slope_se: float | None
    """Its standard error."""
    expected_slope: float | None
    """For PDs that were fitted to these loans: the slope that their number of terms suggests for
    other loans."""
    fitted_auc: float | None
    """For the review's own scorecard: its AUC on the loans that it was fitted to."""


class Cliff(Shape):
    variable: str
    """The variable's name."""
    radius: float
    """The change in it that counts as small."""
    near: float
    """The value at which most of those applicants stand."""
    share: float
    """The share of the applicants who stand at a cliff in it."""
    odds_ratio: float
    """The median factor by which their odds of default change."""


class Cliffs(Shape):
    share: float
    """The share of the applicants who stand at any cliff. With a `cutoff`, only cliffs that change
    the decision count."""
    expected_loss_moved: float | None
    """By how much their expected loss would move, up or down."""
    by_variable: list[Cliff]
    """The most common first."""


class Attachment(Shape):
    part: PartName
    """`stress` or `back_test`."""
    job_id: str | None
    """The attached job."""
    data_name: str | None
    """The portfolio that it used."""


class Change(Shape):
    code: FindingCode
    """The finding."""
    title: str
    """Its latest title."""
    before: Severity | None
    """Null if it is new."""
    now: Literal["amber", "red", "not_examined"] | None
    """Null if it is gone."""


class Changes(Shape):
    job_id: str | None
    """The earlier review."""
    finished_on: str
    """Its date."""
    data_name: str | None
    """The portfolio that it used."""
    verdict: Light
    """Its verdict."""
    count: int
    """How many loans it had."""
    auc: float | None
    """Its AUC."""
    default_rate: float | None
    """Its default rate."""
    mean_pd: float | None
    """Its mean PD."""
    same_rules: bool
    """Whether it had the same `rules`."""
    findings: list[Change]
    """Those that are new, gone, or of another severity."""


class PartRequests(Shape):
    """What each analysis was asked, under the name of its result."""

    fit: FitOptions | None = None
    validation: ValidationOptions | None = None
    comparison: ComparisonOptions | None = None
    instability: MapOptions | None = None
    tail_risk: TailRiskOptions | None = None
    conservatism: ConservatismOptions | None = None
    drift: ValidationOptions | None = None
    selection_bias: RejectOptions | None = None
    stress: StoredStressRequest | None = None
    back_test: BackTestRequest | None = None


class ReviewResult(Shape):
    verdict: Light
    """The worst severity among the findings, or green if there is none. It covers only the parts
    that ran."""
    findings: list[Finding]
    """The red ones first, and then by the money at stake."""
    not_run: list[NotRun]
    """The parts that failed or could not run. The verdict says nothing of them."""
    parts: list[PartRun]
    """The parts that ran."""
    reviewed: Literal["model", "pd", "scorecard"]
    """What was reviewed: your model, your column of PDs, or a scorecard that was fitted here."""
    model_id: str | None
    """That scorecard, which is now stored."""
    challenger_model_id: str | None
    """The scorecard that was fitted to challenge your model or PDs, which is now stored."""
    cutoff: float
    """Yours, or else the PD at which a loan breaks even."""
    model_risk: float | None
    """The model's risk in money: the expected loss and the capital that prudent PDs add."""
    changes: Changes | None
    """What is different from the previous review."""
    data_quality: DataQuality
    """The rows, and each column's blanks and signs of a leak."""
    validation: ValidationResult
    """Ranking, calibration, weak segments and groups."""
    overfitting: Overfitting | None = None
    """Whether the PDs are more extreme than the loans bear out."""
    fit: FitResult | None = None
    """The review's own scorecard."""
    comparison: ComparisonResult | None = None
    """Against that scorecard, each of whose PDs comes from a fit without that loan."""
    instability: MapResult | None = None
    """The map, on up to 20,000 of the loans."""
    cliffs: Cliffs | None = None
    """Where a small change in one variable multiplies the odds of default."""
    tail_risk: TailRiskResult | None = None
    """What a badly placed cutoff could cost."""
    conservatism: ConservatismResult | None = None
    """The margin that the PDs need."""
    drift: ValidationResult | None = None
    """Against the reference portfolio."""
    selection_bias: RejectResult | None = None
    """What the rejects' unknown outcomes leave open."""
    stress: StressResult | None = None
    """A copy of the attached job's result."""
    back_test: BackTestResult | None = None
    """A copy of the attached job's result."""
    attachments: list[Attachment] = Field(default_factory=list)
    """Where those copies come from."""
    requests: PartRequests
    """What each analysis was asked."""
