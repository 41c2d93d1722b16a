"""The result of `conservatism`."""

from typing import Literal

from scorerisk.formats.schema import Shape

Method = Literal["binomial", "empirical", "cycle", "one_factor"]


class Views(Shape):
    model: float
    """With the model's own PDs."""
    calibrated: float
    """With those moved to the long-run default rate."""
    prudent: float
    """With those moved to the prudent default rate."""


class ModelRisk(Shape):
    """The prudent figure less the model's. It is negative if the model is more than prudent."""

    expected_loss: float
    """In expected loss."""
    rwa: float
    """In risk-weighted assets."""
    capital: float
    """The expected loss, plus 8% of the risk-weighted assets."""


class PeriodRate(Shape):
    period: str
    """The period's name."""
    count: int
    """How many rows with a known outcome it has."""
    defaults: int
    """How many of the rows are defaults."""
    default_rate: float
    """The share of its loans that defaulted."""
    mean_pd: float
    """Their mean PD."""


class PrudentGrade(Shape):
    grade: str
    """The grade's name."""
    count: int
    """How many rows with a known outcome it has."""
    defaults: int
    """How many of the rows are defaults."""
    default_rate: float | None
    """The share of them that defaulted."""
    most_prudent_pd: float | None
    """Pluto and Tasche's upper bound, from this grade and all worse ones. It takes defaults as
    independent unless you give `asset_correlation`."""
    few_defaults: bool
    """Whether it and all worse grades have under 20 defaults, so that this bound matters."""
    exposure: float
    """Of its loans in `book`."""
    pd: Views
    """The mean PD of all its rows."""
    expected_loss: Views
    """Of its loans in `book`."""
    rwa: Views
    """Their risk-weighted assets."""


class ConservatismResult(Shape):
    count: int
    """How many rows have a known outcome."""
    defaults: int
    """How many of the rows are defaults."""
    long_run_default_rate: float
    """The mean of the periods' default rates."""
    long_run_se: float | None
    """Its standard error from their spread, if the periods were independent."""
    upper_default_rate: float
    """The true long-run rate is at most this, at `confidence`. It is the highest of `bounds`."""
    upper_method: Method
    """Which of `bounds` that is."""
    bounds: dict[Method, float]
    """The upper bound by each method that applies."""
    prudent_default_rate: float
    """`upper_default_rate` plus your own margins."""
    asset_correlation: float | None
    """That of the bound `one_factor`, if it applies."""
    persistence: float
    """How much of one period's default rate was taken to carry into the next."""
    calibration_shift: float | None
    """What the calibrated PDs add to the model's log-odds. Null if they are all 0."""
    prudent_shift: float | None
    """What the prudent PDs add. Null if they are all 1."""
    book_count: int
    """How many rows the money is counted on."""
    exposure: float
    """Their exposure."""
    mean_pd: Views
    """Their mean PD."""
    expected_loss: Views
    """PD times LGD times exposure, summed over the book."""
    expected_loss_se: float | None
    """The standard error of the model's expected loss from that of its coefficients, if it has a
    covariance."""
    rwa: Views
    """Risk-weighted assets, by Basel's formula for internal ratings."""
    model_risk: ModelRisk
    """The model's risk in money."""
    periods: list[PeriodRate]
    """Each period that has outcomes, in the order of time."""
    grades: list[PrudentGrade]
    """From the best to the worst."""
