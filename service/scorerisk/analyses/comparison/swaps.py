"""Who is swapped in and out when the challenger accepts as many loans, and what that is worth."""

import numpy as np

from scorerisk.analyses.comparison.request import ComparisonOptions
from scorerisk.analyses.comparison.result import Decided, Money, Swaps
from scorerisk.book.loans import Loans
from scorerisk.quant.arrays import Floats
from scorerisk.quant.rounding import at_most, without_noise
from scorerisk.quant.validation.sums import net_interval, reach
from scorerisk.quant.validation.swaps import accepting

Reach = tuple[float, float]


def swaps_and_money(
    loans: Loans, challenger_pds: Floats, options: ComparisonOptions
) -> tuple[Swaps, Money]:
    cutoff = loans.break_even if options.cutoff is None else options.cutoff
    weight = loans.sampling.weighted(np.ones(len(loans)))
    profit = loans.costs.profit(loans.outcome)
    ours = at_most(loans.pds, cutoff).astype(float)
    theirs, their_cutoff = accepting(challenger_pds, weight, float(weight @ ours))
    swaps = Swaps(
        cutoff=cutoff,
        challenger_cutoff=their_cutoff,
        acceptance_rate=loans.sampling.mean(ours),
        swapped_in=_decided(loans, profit, weight * theirs * (1 - ours)),
        swapped_out=_decided(loans, profit, weight * ours * (1 - theirs)),
        both_accept=_decided(loans, profit, weight * ours * theirs),
        both_reject=_decided(loans, profit, weight * (1 - ours) * (1 - theirs)),
    )
    difference = swaps.swapped_in.profit - swaps.swapped_out.profit
    gains, losses = _reaches(loans, profit, theirs - ours, options.confidence)
    money = Money(
        profit=swaps.both_accept.profit + swaps.swapped_out.profit,
        challenger_profit=swaps.both_accept.profit + swaps.swapped_in.profit,
        difference=difference,
        difference_interval=net_interval(difference, gains, losses),
    )
    return swaps, money


def _decided(loans: Loans, profit: Floats, counts: Floats) -> Decided:
    """`counts` says how many loans of each row belong to the group."""
    count, defaults = float(counts.sum()), float(counts @ loans.outcome)
    return Decided(
        count=without_noise(count),
        defaults=without_noise(defaults),
        default_rate=min(defaults / count, 1) if count else None,
        exposure=counts @ loans.costs.exposure,
        profit=counts @ profit,
    )


def _reaches(
    loans: Loans, profit: Floats, change: Floats, confidence: float
) -> tuple[Reach, Reach]:
    """Of what the swaps gain and what they lose. Either could have had one default more."""
    moved = np.flatnonzero(change)
    if not len(moved):
        return (0, 0), (0, 0)
    lgd = loans.costs.mean_lgd(loans.outcome, loans.sampling)
    change, sampling, profit = change[moved], loans.sampling[moved], profit[moved]
    # As many go out as come in, so what a loan earns on average cancels out.
    usual = sampling.mean(profit * np.abs(change)) / sampling.mean(np.abs(change))
    amounts = change * (profit - usual)
    at_risk = np.abs(change) * loans.costs.exposure[moved] * lgd
    if sampling.is_counted and sampling.weight is not None:
        copies = sampling.weight
    else:
        if sampling.weight is not None:  # the weight that a default would have had
            at_risk = at_risk * np.where(loans.outcome[moved] > 0, 1, sampling.bad_factor)
        amounts, at_risk = sampling.parts(amounts), sampling.parts(at_risk)
        copies = np.ones(len(amounts))
    at_risk = np.maximum(at_risk, np.abs(amounts))
    gains = reach(np.maximum(amounts, 0), at_risk, confidence, copies)
    losses = reach(np.maximum(-amounts, 0), at_risk, confidence, copies)
    return gains, losses
