"""The result of `comparison`."""

from typing import Literal

from scorerisk.analyses.validation.result import RocPoint
from scorerisk.formats.schema import Shape


class Tenth(Shape):
    pd: float
    """The mean PD of a tenth of the loans."""
    default_rate: float
    """The share of them that defaulted."""


class Calibration(Shape):
    mean_pd: float
    """The mean PD, to set beside the default rate."""
    z: float
    """The defaults less those expected, in standard errors of independent defaults."""
    p_value: float
    """Two-sided. It is small if the mean PD is off."""
    slope: float | None
    """1 if the PDs are spread rightly. At 0.7, only 70% of a difference in log-odds is real."""
    in_sample: bool
    """Whether the model is known to have been fitted on these loans."""
    deciles: list[Tenth]
    """From the safest tenth to the riskiest."""


class Decided(Shape):
    """Loans that tie at the challenger's cutoff count in part, so these need not be whole."""

    count: float
    """How many loans, by their weights."""
    defaults: float
    """How many of them defaulted."""
    default_rate: float | None
    """The share of them that defaulted."""
    exposure: float
    """Their exposure."""
    profit: float
    """The income on the good ones, less the loss on the bad ones."""


class Swaps(Shape):
    cutoff: float
    """The highest PD that the model accepts."""
    challenger_cutoff: float | None
    """The highest PD that the challenger accepts, to take as many loans."""
    acceptance_rate: float
    """The share of the loans that each of the two accepts."""
    swapped_in: Decided
    """The loans that only the challenger accepts."""
    swapped_out: Decided
    """The loans that only the model accepts."""
    both_accept: Decided
    """The loans that both accept."""
    both_reject: Decided
    """The loans that neither accepts."""


class Money(Shape):
    profit: float
    """On the loans that the model accepts."""
    challenger_profit: float
    """On those that the challenger accepts."""
    difference: float
    """What the challenger earns more."""
    difference_interval: tuple[float, float]
    """At `confidence`, for another book of this size."""


class ComparisonResult(Shape):
    better: Literal["model", "challenger", "neither"]
    """Which one ranks better at `confidence`. `neither` means that these loans cannot tell."""
    count: int
    """How many rows have a known outcome."""
    defaults: int
    """How many of the rows are defaults."""
    default_rate: float
    """The share of the loans that defaulted."""
    auc: float
    """The model's chance of giving a bad loan a higher PD than a good one."""
    challenger_auc: float
    """The challenger's."""
    auc_difference: float
    """The challenger's AUC less the model's."""
    auc_difference_interval: tuple[float, float] | None
    """At `confidence`."""
    auc_z: float | None
    """The difference over its standard error, by DeLong's paired test."""
    auc_p: float | None
    """Two-sided. It is small if the two really rank differently well."""
    brier: float
    """The model's mean squared difference between PD and outcome. Lower is better."""
    challenger_brier: float
    """The challenger's."""
    brier_p: float | None
    """Of the paired test of the two, two-sided."""
    calibration: Calibration
    """How the model's PDs stand to the defaults."""
    challenger_calibration: Calibration
    """How the challenger's do."""
    swaps: Swaps
    """Who is accepted by one and not the other, at the same acceptance rate."""
    money: Money
    """What the swaps are worth."""
    roc: list[RocPoint]
    """The shares of the goods and of the bads that each of the model's cutoffs rejects."""
    challenger_roc: list[RocPoint]
    """The same for the challenger."""
