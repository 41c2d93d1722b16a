"""Who is swapped in and out when the challenger accepts as many loans, and what that is worth."""

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.comparison.request import ComparisonOptions
from scorerisk.analyses.comparison.result import Decided, Money, Swaps
from scorerisk.book.amounts import read_exposure, read_share
from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.rounding import at_most
from scorerisk.quant.validation.sampling import Sampling
from scorerisk.quant.validation.sums import net_interval, reach
from scorerisk.quant.validation.swaps import accepting


class Stakes:
    """What each loan earned or lost. Only bads need an LGD, and only goods an income."""

    def __init__(
        self, options: ComparisonOptions, context: Context, rows: Ints, outcome: Floats
    ) -> None:
        bad, shares = outcome == 1, np.zeros(len(rows))
        shares[bad] = -read_share(context, options.lgd, "lgd", rows[bad])
        shares[~bad] = read_share(context, options.income, "income", rows[~bad])
        self.outcome, self.exposure = outcome, np.ones(len(rows))
        if options.exposure:
            self.exposure = read_exposure(context, options.exposure, rows)
        self.profit = self.exposure * shares

    def shares(self, sampling: Sampling) -> tuple[float, float]:
        """The mean income and LGD, by exposure."""
        income, lgd = (
            abs(sampling.mean(self.profit * own)) / (sampling.mean(self.exposure * own) or 1)
            for own in (1 - self.outcome, self.outcome)
        )
        return income, lgd

    def decided(self, loans: Floats) -> Decided:
        count, defaults = float(loans.sum()), float(loans @ self.outcome)
        return Decided(
            count=float(f"{count:.10g}"),
            defaults=float(f"{defaults:.10g}"),
            default_rate=min(defaults / count, 1) if count else None,
            exposure=loans @ self.exposure,
            profit=loans @ self.profit,
        )


def swaps_and_money(
    options: ComparisonOptions, stakes: Stakes, pds: Floats, challenger: Floats, sampling: Sampling
) -> tuple[Swaps, Money]:
    income, lgd = stakes.shares(sampling)
    # Rounded, so that 0.05 and 0.45 accept a PD of exactly 0.1.
    break_even = round(income / (income + lgd or 1), 12)
    cutoff = break_even if options.cutoff is None else options.cutoff
    weight, ours = sampling.weighted(np.ones(len(pds))), at_most(pds, cutoff).astype(float)
    theirs, their_cutoff = accepting(challenger, weight, float(weight @ ours))
    swaps = Swaps(
        cutoff=cutoff,
        challenger_cutoff=their_cutoff,
        acceptance_rate=sampling.mean(ours),
        swapped_in=stakes.decided(weight * theirs * (1 - ours)),
        swapped_out=stakes.decided(weight * ours * (1 - theirs)),
        both_accept=stakes.decided(weight * ours * theirs),
        both_reject=stakes.decided(weight * (1 - ours) * (1 - theirs)),
    )
    difference = swaps.swapped_in.profit - swaps.swapped_out.profit
    gains, losses = _reaches(stakes, theirs - ours, sampling, lgd, options.confidence)
    return swaps, Money(
        profit=swaps.both_accept.profit + swaps.swapped_out.profit,
        challenger_profit=swaps.both_accept.profit + swaps.swapped_in.profit,
        difference=difference,
        difference_interval=net_interval(difference, gains, losses),
    )


def _reaches(
    stakes: Stakes, change: Floats, sampling: Sampling, lgd: float, confidence: float
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Of what the swaps gain and what they lose. Either could have had one default more."""
    moved = np.flatnonzero(change)
    if not len(moved):
        return (0, 0), (0, 0)
    change, sampling, profit = change[moved], sampling[moved], stakes.profit[moved]
    # As many go out as come in, so what a loan earns on average cancels out.
    usual = sampling.mean(profit * np.abs(change)) / sampling.mean(np.abs(change))
    amounts, at_risk = change * (profit - usual), np.abs(change) * stakes.exposure[moved] * lgd
    if sampling.is_counted and sampling.weight is not None:
        copies = sampling.weight
    else:
        amounts = sampling.parts(amounts)
        if sampling.weight is not None:  # the weight that a default would have had
            at_risk = at_risk * np.where(stakes.outcome[moved] > 0, 1, sampling.bad_factor)
        at_risk, copies = sampling.parts(at_risk), np.ones(len(amounts))
    at_risk = np.maximum(at_risk, np.abs(amounts))
    gains, losses = (
        reach(np.maximum(each, 0), at_risk, confidence, copies) for each in (amounts, -amounts)
    )
    return gains, losses
