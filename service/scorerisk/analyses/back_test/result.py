"""The result of `back-test`."""

from typing import Literal

from scorerisk.analyses.stress.result import Unit
from scorerisk.formats.schema import Shape
from scorerisk.verdicts.lights import Light, Limits

P_LIMITS: Limits = (0.05, 0.01)
"""For the p-value of the breaches of the VaR."""
P_LIMITS_BELOW: Limits = (0.025, 0)
"""For that of the losses below the band, which are never red."""


class DatedForecast(Shape):
    as_of: int | str
    """The last period that this forecast knows of."""
    accounts: int
    """Those that were open and not in default then."""
    mean: float
    """Of the combined distribution."""
    var: float
    """At `level`."""
    var_error: float
    """The simulation's standard error in `var`."""
    lower: float
    """The quantile as far into the lower tail as `var` is into the upper."""
    middle_interval: tuple[float, float]
    """From the 5th percentile to the 95th."""
    realised_loss: float
    """What was really lost over the horizon."""
    periods: int
    """Of the horizon, those that the panel covers. Only a whole horizon counts for the light."""
    percentile: float | None
    """Of the realised loss in the forecast, with ties counting one half."""
    breach: Literal["above", "below"] | None
    """The side on which the realised loss left the band, if it did."""


class SkippedDate(Shape):
    as_of: int | str
    code: str
    detail: str


class BackTestResult(Shape):
    light: Light
    """Red for a `breaches_p` up to 1%. Amber up to 5%, or for a `breaches_below_p` up to 2.5%."""
    level: float
    """The confidence level of the VaR that is tested."""
    unit: Unit
    """What the losses are counted in."""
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
    """The same chance for the breaches below."""
    median_var_ratio: float | None
    """Of the VaR to the mean. A forecast can pass by being very wide, which this shows."""
    dates: list[DatedForecast]
    """The forecast and the realised loss at each date."""
    skipped: list[SkippedDate]
    """The dates at which no model or forecast could be made."""
