"""The result of `validation`."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from scorerisk.book.rules import Condition
from scorerisk.formats.schema import Shape
from scorerisk.verdicts.lights import Light as Light


class Grade(Shape):
    grade: str
    """The grade's name."""
    count: int
    """How many rows with a known outcome it has."""
    defaults: int
    """How many of the rows are defaults."""
    pd: float
    """Their mean PD."""
    default_rate: float
    """The share of them that defaulted."""
    jeffreys_p: float
    """The p-value of Jeffreys's test. It is small if the PD is too low."""
    binomial_p: float
    """The same by the binomial test."""
    light: Light
    """The traffic light of this one test: Jeffreys's, or that of `correlated_p`."""
    correlated_p: float | None = None
    """The binomial test's p-value under `asset_correlation`."""
    share: float | None = None
    """The grade's share of the loans."""
    effective_count: float | None = None
    """How many independent loans without weights would be as much evidence."""


class ScoreBand(Shape):
    """A grade of a score that is no PD."""

    grade: str
    """The grade's name."""
    count: int
    """How many rows with a known outcome it has."""
    defaults: int
    """How many of the rows are defaults."""
    default_rate: float
    """The share of them that defaulted."""
    mean_score: float
    """Their mean score."""


class HosmerLemeshow(Shape):
    statistic: float
    degrees_of_freedom: int
    p_value: float


class Concentration(Shape):
    cv: float
    index: float
    initial_cv: float | None = None
    """Of the reference's grades, or else of the previous grades."""
    p_value: float | None = None
    """Small if the loans have become more concentrated than that."""


class Drift(Shape):
    variable: str
    """The variable's name."""
    index: float
    """Its population stability index. 0 means that its distribution has not moved."""
    light: Light
    """The traffic light for that index."""
    p_value: float | None = None
    """The chance of so high an index without any drift."""


class RocPoint(Shape):
    goods_rejected: float
    bads_rejected: float


class Measures(Shape):
    count: int
    """How many rows have a known outcome."""
    defaults: int = 0
    """How many of the rows are defaults."""
    mean_pd: float | None = None
    """Their mean PD."""
    jeffreys_p: float | None = None
    """The p-value of Jeffreys's test on all the rows. It is small if the PDs are too low."""
    brier: float | None = None
    """The mean squared difference between PD and outcome. Lower is better."""
    auc: float | None = None
    """The chance that a bad loan has a higher PD than a good one. 0.5 is no better than a coin."""
    auc_se: float | None = None
    """The AUC's standard error, by DeLong's method."""
    auc_interval: tuple[float, float] | None = None
    """The AUC's interval at `confidence`."""
    auc_test_p: float | None = None
    """Small if the AUC has fallen below `initial_auc`."""
    gini: float | None = None
    """Twice the AUC, less 1."""
    ks: float | None = None
    """The widest gap between the shares of the bads and of the goods that any cutoff rejects."""
    grade_auc: float | None = None
    """The AUC if loans are ranked by their grade alone."""
    grade_auc_se: float | None = None
    """The standard error of `grade_auc`."""
    grades: list[Grade] = Field(default_factory=list)
    """Each grade's PD beside its default rate."""
    hosmer_lemeshow: HosmerLemeshow | None = None
    """The test of all the grades' PDs at once."""
    concentration: Concentration | None = None
    """How unevenly the loans are spread over the grades. Only for a column of grades."""
    psi: float | None = None
    """The population stability index of the PDs, against the reference."""
    characteristics: list[Drift] = Field(default_factory=list)
    """The same index for each of the model's variables."""
    lights: dict[str, Light] = Field(default_factory=dict)
    """Green, amber or red for each test on its own, by `thresholds`. Some turn by chance."""
    light: Light | None = None
    """The one light to act on. It allows for the number of tests, and for the size of a miss. It
    is null if nothing could be tested."""
    loans: float | None = None
    """How many loans the rows with a known outcome stand for, by their weights."""
    effective_count: float | None = None
    """How many independent loans without weights would be as much evidence."""
    default_rate: float | None = None
    """The share of the loans that defaulted."""
    calibration_z: float | None = None
    """The defaults less those expected, in standard errors of independent defaults."""
    too_low_p: float | None = None
    """The chance of at least so many defaults if the PDs are right, under `asset_correlation`."""
    too_high_p: float | None = None
    """The chance of at most so many."""
    psi_p: float | None = None
    """The chance of so high a `psi` without any drift."""
    bands: list[ScoreBand] = Field(default_factory=list)
    """For a `score`, in place of `grades`: the default rate of each, from the safest."""

    def single_lights(self) -> list[tuple[Literal["test", "grade", "drift"], str, Light]]:
        """Of the tests, the grades and the variables: what was judged, its name, and its light."""
        return [
            *(("test", test, light) for test, light in self.lights.items()),
            *(("grade", grade.grade, grade.light) for grade in self.grades),
            *(("drift", drift.variable, drift.light) for drift in self.characteristics),
        ]


class Group(Measures):
    applicants: int
    """How many rows the group has, with or without an outcome."""
    acceptance_rate: float | None = None
    """The share of them that `cutoff` accepts."""
    acceptance_ratio: float | None = None
    """That share, over the reference group's."""
    acceptance_ratio_interval: tuple[float, float] | None = None
    """The ratio's interval at `confidence`."""
    acceptance_light: Light | None = None
    """Amber if the ratio is under `least_acceptance_ratio`, and red if its whole interval is."""


class Move(Shape):
    previous_grade: str
    """The grade that the loans had."""
    grade: str
    """The grade that they have now."""
    loans: float
    """How many they are."""
    share: float | None
    """Their share of all that had the previous grade, including those that left."""
    z: float | None
    """Below 0 if this move is more common than the next shorter one, which it should not be."""
    p_value: float | None
    """Small if that is more than chance."""


class Migration(Shape):
    grades: list[str]
    """From the best to the worst."""
    moves: list[Move]
    """The whole matrix, row by row."""
    stayed: float
    """The share of the loans with a previous grade that still have it."""
    worsened: float
    """The share that now have a worse one."""
    improved: float
    """The share that now have a better one."""
    left: float
    """The share that now have none."""
    upper_bandwidth: float | None
    """How far those that worsened moved, from 0 to 1."""
    lower_bandwidth: float | None
    """How far those that improved moved, from 0 to 1."""
    empty_grades: list[str] = Field(default_factory=list)
    """Those of `grade_order` that no loan has or had. They are left out of `grades` and `moves`,
    but count in the bandwidths and the tests."""


class PeriodTest(Shape):
    periods: int
    """How many periods have outcomes."""
    mean_gap: float
    """The mean over them of the default rate less the mean PD."""
    statistic: float
    """That mean, over its standard error."""
    p_value: float
    """By Student's t. It is small if the PDs are too low period after period."""


class WeakSegment(Shape):
    rule: str
    """The conditions as one line."""
    conditions: list[Condition]
    """All of these hold for the segment's loans."""
    direction: Literal["too_low", "conservative"]
    """What is wrong with their PDs."""
    count: int
    """How many rows with a known outcome it has."""
    share: float
    """Its share of the loans."""
    defaults: int
    """How many of the rows are defaults."""
    mean_pd: float
    """Their mean PD."""
    default_rate: float
    """The share of them that defaulted."""
    confirmed_ratio: float
    """The defaults over those expected, among the rows that the search did not see."""
    p_value: float
    """Of the test on those rows, allowing for the number of rules that were tested."""
    excess_defaults: float
    """The defaults that the PDs leave out, at that ratio. Negative if they are conservative."""
    exposure: float | None
    """The segment's exposure."""
    expected_loss_at_stake: float | None
    """The expected loss that the PDs leave out, at that ratio."""


Part = Literal["portfolio", "grade", "segment", "period", "group", "variable", "weak_segment"]
ReasonCode = Literal[
    "pds_too_low",
    "pds_conservative",
    "pds_too_low_over_periods",
    "weak_ranking",
    "auc_fell",
    "drift",
    "concentration",
]


class LightReason(Shape):
    code: ReasonCode
    """What was found."""
    light: Light
    """Amber or red."""
    part: Part
    """Where it was found."""
    name: str | None
    """Of the grade, segment, period, group or variable, or the rule of a weak segment."""
    value: float | None
    """The defaults over those expected, the AUC or its fall, or the index."""
    p_value: float | None
    """The test's p-value, multiplied up for the number of tests."""


class Checks(Shape):
    """The applications that `reference_checks` found."""

    count: int
    """How many they are."""
    first: datetime
    """When the earliest of them was checked."""
    last: datetime
    """When the latest of them was checked."""
    mean_pd: float
    """Their mean PD."""
    acceptance_rate: float | None
    """The share of them that `cutoff` accepts."""


class ValidationResult(Measures):
    roc: list[RocPoint]
    """The shares of the goods and of the bads that each cutoff rejects."""
    segments: dict[str, Measures]
    """Every figure again, for each value of `segment`."""
    periods: dict[str, Measures]
    """Every figure again, for each period."""
    reasons: list[LightReason] = Field(default_factory=list)
    """Why `light` is not green, the red ones first."""
    calibration: Literal["in_line", "too_low", "conservative"] | None = None
    """How the PDs of the portfolio and its grades stand to the defaults."""
    explaining_correlation: float | None = None
    """The least asset correlation that would explain the portfolio's miss, if it is significant
    and none was given. Null also if none up to 0.5 would."""
    in_sample: bool = False
    """Whether the model is known to have been fitted on these loans."""
    higher_score_is: Literal["safer", "riskier"] | None = None
    """How `score` was read."""
    period_test: PeriodTest | None = None
    """Whether the PDs are too low over several periods. It needs no asset correlation."""
    migration: Migration | None = None
    """How the loans moved from their previous grades."""
    acceptance_rate: float | None = None
    """The share of the portfolio's rows that `cutoff` accepts. `checks` has that of the checks."""
    checks: Checks | None = None
    """With `reference_checks`: their number, their dates and how many `cutoff` accepts."""
    reference_group: str | None = None
    """The group that the others' acceptance is compared with."""
    groups: dict[str, Group] = Field(default_factory=dict)
    """Acceptance, calibration and ranking for each value of `group`."""
    searched: list[str] = Field(default_factory=list)
    """The columns in which weak segments were sought."""
    weak_segments: list[WeakSegment] = Field(default_factory=list)
    """Rules for loans whose PDs are wrong, the largest shortfall first. They may overlap."""
    importance: dict[str, float] = Field(default_factory=dict)
    """How many points each of the model's variables moves a score on average, the most first. For
    trees this comes from SHAP values. It is measured on up to 2,000 rows, without weights."""
