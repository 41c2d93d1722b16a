"""The result of `score`."""

from scorerisk.formats.schema import Shape


class ScoreQuantile(Shape):
    level: float
    pd: float
    score: float


class ScoreResult(Shape):
    """The job's table `scores` has every row."""

    rows: int
    scored: int
    mean_pd: float
    quantiles: list[ScoreQuantile]
    first_reasons: dict[str, int]
    """How many rows have each variable as their first reason."""
