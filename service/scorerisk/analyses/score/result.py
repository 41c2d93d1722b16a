"""The result of `score`."""

from pydantic import Field

from scorerisk.formats.schema import Shape


class ScoreQuantile(Shape):
    level: float
    pd: float
    score: float


class ScoreResult(Shape):
    """The job's table `scores` has every row."""

    rows: int
    """How many rows the portfolio has."""
    scored: int
    """How many of them got a score."""
    mean_pd: float
    """Their mean PD."""
    quantiles: list[ScoreQuantile]
    """The PD and the score at several points of their distribution."""
    first_reasons: dict[str, int]
    """How many rows have each variable as their first reason."""
    importance: dict[str, float] = Field(default_factory=dict)
    """How many points each of the model's variables moves a score on average, the most first. For
    trees this comes from SHAP values. It is measured on up to 2,000 rows, without weights."""
