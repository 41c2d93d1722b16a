"""The result of `validation`."""

from typing import Literal

from pydantic import Field

from scorerisk.formats.schema import Shape

Light = Literal["green", "amber", "red"]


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
    """The traffic light, by Jeffreys's test."""


class HosmerLemeshow(Shape):
    statistic: float
    degrees_of_freedom: int
    p_value: float


class Concentration(Shape):
    cv: float
    index: float


class Drift(Shape):
    variable: str
    """The variable's name."""
    index: float
    """Its population stability index. 0 means that its distribution has not moved."""
    light: Light
    """The traffic light for that index."""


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
    """Green, amber or red for each test, by `thresholds`."""


class ValidationResult(Measures):
    roc: list[RocPoint]
    """The shares of the goods and of the bads that each cutoff rejects."""
    segments: dict[str, Measures]
    """Every figure again, for each value of `segment`."""
    periods: dict[str, Measures]
    """Every figure again, for each period."""
