"""The result of `specification`."""

from typing import Literal

from scorerisk.formats.schema import Shape


class CurvatureTest(Shape):
    """The likelihood-ratio test of adding a square. Null where the data cannot bend."""

    variable: str | None
    """Null for the score."""
    statistic: float | None
    p_value: float | None
    adjusted_p_value: float | None
    """By Holm's method, over all the tests."""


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
    cutoff: float
    break_even: BreakEven
    score_test: CurvatureTest
    variable_tests: list[CurvatureTest]
    standard_errors_from: Literal["model", "refit"]
    bands: list[CutoffBand]
