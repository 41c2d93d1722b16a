"""The result of `back-test`."""

from typing import Literal

from scorerisk.analyses.stress.result import Unit
from scorerisk.formats.schema import Shape


class DatedForecast(Shape):
    as_of: int | str
    accounts: int
    mean: float
    """Of the combined distribution."""
    var: float
    """At `level`."""
    var_error: float
    lower: float
    """The quantile as far into the lower tail as `var` is into the upper."""
    middle_interval: tuple[float, float]
    """From the 5th percentile to the 95th."""
    realised_loss: float
    periods: int
    """Of the horizon, those that the panel covers. Only a whole horizon counts for the light."""
    percentile: float | None
    """Of the realised loss in the forecast, with ties counting one half."""
    breach: Literal["above", "below"] | None


class SkippedDate(Shape):
    as_of: int | str
    code: str
    detail: str


class BackTestResult(Shape):
    light: Literal["green", "amber", "red"]
    """Red for a `breaches_p` up to 1%. Amber up to 5%, or for a `breaches_below_p` up to 2.5%."""
    level: float
    unit: Unit
    tested: int
    """The dates that the panel follows for a whole horizon."""
    breaches: int
    """The tested dates whose realised loss is above the VaR."""
    breaches_below: int
    """Those whose realised loss is below `lower`."""
    expected_breaches: float
    """On each side, for a right forecast."""
    breaches_p: float
    """The chance of at least so many for a right forecast, given that the horizons overlap."""
    breaches_below_p: float
    median_var_ratio: float | None
    """Of the VaR to the mean. A forecast can pass by being very wide, which this shows."""
    dates: list[DatedForecast]
    skipped: list[SkippedDate]
    """The dates at which no model or forecast could be made."""
