"""The result of `reject-inference`."""

from scorerisk.errors import Notice
from scorerisk.fitting.logit import Coefficient
from scorerisk.formats.schema import Shape


class HonestCoefficient(Coefficient):
    naive_standard_error: float | None
    """As if the inferred outcomes or weights were data."""
    false_precision: float | None
    """The honest standard error over the naive one."""
    degrees_of_freedom: float | None = None
    missing_information: float | None = None


class Spread(Shape):
    mean: float
    sd: float
    minimum: float
    maximum: float


class Hindsight(Shape):
    """Against the hidden outcomes. A reject is classed as bad where its PD is above one half."""

    accuracy: float
    bads_classed_good: int
    goods_classed_bad: int
    predicted_default_rate: float
    true_default_rate: float
    brier: float
    auc: float | None
    """Among the rejects."""
    model_auc: float
    """Of the method's model, among all applicants."""
    draw_accuracy: Spread | None
    """Of each imputation's drawn outcomes."""


class MethodResult(Shape):
    """A method that failed has only `error`."""

    error: Notice | None = None
    model_id: str | None = None
    coefficients: list[HonestCoefficient] | None = None
    default_rate: float | None = None
    """In the sample that the method fits on: for `accepts_only`, the accepted."""
    reject_default_rate: float | None = None
    population_default_rate: float | None = None
    """The accepted as observed, and the rejects as the method sees them."""
    back_test: Hindsight | None = None

    effective_sample_size: float | None = None
    rho: float | None = None
    rho_standard_error: float | None = None
    rho_p_value: float | None = None
    """Of the likelihood-ratio test of rho = 0."""
    log_likelihood: float | None = None
    selection_coefficients: list[Coefficient] | None = None


class Bounds(Shape):
    """Manski's: the default rate if all rejects are good, and if all are bad."""

    lower: float
    upper: float


class Band(Bounds):
    """By the PD of the `accepts_only` model."""

    lowest_pd: float
    highest_pd: float
    accepted: int
    rejected: int
    defaults: int


class Acceptance(Shape):
    auc: float
    """Of a logit of acceptance on `selection_variables`."""
    outside_support: int
    """Rejects unlike any accepted applicant. The table `rejects` marks them."""
    outside_by_variable: dict[str, int]


class SweepPoint(Shape):
    odds_factor: float
    reject_default_rate: float
    population_default_rate: float
    rejects_below_cutoff: int
    swap_in_default_rate: float | None


class Sweep(Shape):
    swap_ins: int
    """Rejects whose PD looks to be at or below the cutoff."""
    tipping_factor: float | None
    """The odds factor at which their default rate reaches the cutoff."""
    points: list[SweepPoint]
    """The default rates at each of `odds_factors`."""


class RejectResult(Shape):
    accepted: int
    """How many applicants were accepted and have a known outcome."""
    rejected: int
    """How many were rejected."""
    accepted_default_rate: float
    """The default rate of the accepted."""
    variables: list[str]
    """The variables of the fitted models."""
    bounds: Bounds
    """The range of the default rate of all applicants that the data alone allow."""
    bands: list[Band]
    """The same range for each score band."""
    acceptance: Acceptance
    """How predictable acceptance is, and how many rejects are unlike every accepted applicant."""
    sweep: Sweep
    """What follows if the rejects are worse than they look."""
    methods: dict[str, MethodResult]
    """Each method's model and default rates. They are only as good as its assumption."""

    def flattering_methods(self) -> list[str]:
        """Those by which the rejects are safer than the accepted."""
        rates = {name: each.reject_default_rate for name, each in self.methods.items()}
        return [
            name
            for name, rate in rates.items()
            if rate is not None and rate < self.accepted_default_rate
        ]
