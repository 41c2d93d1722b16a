"""The result of `validation`."""

from typing import Literal

from pydantic import Field

from scorerisk.formats.schema import Shape

Light = Literal["green", "amber", "red"]


class Grade(Shape):
    grade: str
    count: int
    defaults: int
    pd: float
    default_rate: float
    jeffreys_p: float
    binomial_p: float
    light: Light


class HosmerLemeshow(Shape):
    statistic: float
    degrees_of_freedom: int
    p_value: float


class Concentration(Shape):
    cv: float
    index: float


class Drift(Shape):
    variable: str
    index: float
    light: Light


class RocPoint(Shape):
    goods_rejected: float
    bads_rejected: float


class Measures(Shape):
    count: int
    """Of the rows with a known outcome."""
    defaults: int = 0
    mean_pd: float | None = None
    jeffreys_p: float | None = None
    brier: float | None = None
    auc: float | None = None
    auc_se: float | None = None
    auc_interval: tuple[float, float] | None = None
    auc_test_p: float | None = None
    gini: float | None = None
    ks: float | None = None
    grade_auc: float | None = None
    grade_auc_se: float | None = None
    grades: list[Grade] = Field(default_factory=list)
    hosmer_lemeshow: HosmerLemeshow | None = None
    concentration: Concentration | None = None
    """Only for a column of grades."""
    psi: float | None = None
    """Of the PDs."""
    characteristics: list[Drift] = Field(default_factory=list)
    lights: dict[str, Light] = Field(default_factory=dict)


class ValidationResult(Measures):
    roc: list[RocPoint]
    segments: dict[str, Measures]
    periods: dict[str, Measures]
