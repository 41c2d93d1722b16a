"""The result of `specification`."""

from typing import Literal

from scorerisk.formats.schema import Shape


class CurvatureTest(Shape):
    """The likelihood-ratio test of adding a square. Null where the data cannot bend."""

    variable: str | None
    """The variable that is squared. Null for the score."""
    statistic: float | None
    """The likelihood-ratio statistic."""
    p_value: float | None
    """Small if the true log-odds bend where the model's are straight."""
    adjusted_p_value: float | None
    """The p-value after Holm's adjustment for the number of tests. Decide on this one."""


class CutoffBand(Shape):
    low: float
    high: float
    applicants: int
    outcomes: int
    defaults: int
    parametric_pd: float | None
    """The model's mean over the rows with an outcome, or over all if there are none."""
    parametric_standard_error: float | None
    nonparametric_pd: float | None
    nonparametric_standard_error: float | None
    profit: float | None
    """Per unit of exposure over one period, at the parametric PD."""
    discounted_profit: float | None


class BreakEven(Shape):
    one_period: float
    default_intensity: float
    """Income over loss. The discount rate changes the profit, but not where it is zero."""
    discounted: float
    """That intensity as a PD for one period."""


class SpecificationResult(Shape):
    observations: int
    """How many rows were used."""
    cutoff: float
    """The cutoff that the bands lie around."""
    break_even: BreakEven
    """The PD at which a loan stops paying."""
    score_test: CurvatureTest
    """Whether the true log-odds bend along the score."""
    variable_tests: list[CurvatureTest]
    """The same test along each numeric variable."""
    standard_errors_from: Literal["model", "refit"]
    """Whether the bands' errors come from the model's own covariance or from a refit."""
    bands: list[CutoffBand]
    """The model's PD beside the observed default rate, on both sides of the cutoff."""
