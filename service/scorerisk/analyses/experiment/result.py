"""The result of `experiment`."""

from scorerisk.analyses.experiment.request import Truth
from scorerisk.formats.schema import Shape


class ForecastError(Shape):
    """The fitted PD less the true one, over the replications."""

    mean: float
    sd: float
    root_mean_square: float
    quartiles: tuple[float, float, float]


class Forecast(Shape):
    x: float
    true_pd: float
    limit_pd: float
    standard_error: float
    nonparametric_standard_error: float | None
    """Null where the design makes no loan."""
    forecast_error: ForecastError


class Power(Shape):
    alpha: float
    power: float | None
    error: float | None


class DesignResult(Shape):
    name: str
    x: list[float]
    loans: list[float]
    default_rate: float
    added_default_rate: float
    expected_loss: float
    added_expected_loss: float
    information: float
    """1 / variance of the PD at the last of `at`."""
    information_per_loss: float | None
    """Both as added to the first design. Null if no loss is added."""
    rank: int | None
    at: list[Forecast]
    power: list[Power]


class ExperimentResult(Shape):
    truth: Truth
    """The true log-odds that were assumed, as given or as fitted."""
    designs: list[DesignResult]
    """What each way of lending would teach, and what it would cost."""
