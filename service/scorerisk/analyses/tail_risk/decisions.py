"""What the PDs are worth: the realised loss at the cutoff, against having no model."""

import math

import numpy as np
from scipy.special import expit, ndtri

from scorerisk.analyses.base import Context
from scorerisk.analyses.tail_risk.book import Book
from scorerisk.analyses.tail_risk.request import TailRiskOptions
from scorerisk.analyses.tail_risk.result import Realised
from scorerisk.quant.arrays import Floats
from scorerisk.quant.rounding import at_most
from scorerisk.quant.scoring.folds import HeldOut
from scorerisk.quant.tail.loss_curve import Loans
from scorerisk.quant.validation.sums import net_interval, reach

_SIGNIFICANT = float(ndtri(0.9995))
_NOTABLE_RATIO = 1.25
_LEAST_AUC = 0.55


def realised_loss(options: TailRiskOptions, book: Book, held: HeldOut | None) -> Realised:
    """`held` has each loan's log-odds from a fit that did not see it."""
    loans = book.loans
    cutoff = _break_even(loans) if options.cutoff is None else options.cutoff
    stakes = loans.at_stake
    costs = stakes * (at_most(loans.pd, cutoff) == loans.bad)
    plain = {"accept_all": stakes * loans.bad, "reject_all": stakes * ~loans.bad}
    rule = min(plain, key=lambda name: plain[name].sum())
    loss = in_sample = float(costs.sum())
    savings = plain[rule] - costs
    if held is not None:
        rows = held.rows
        extra = stakes[rows] * ((expit(held.log_odds) <= cutoff) == loans.bad[rows]) - costs[rows]
        loss = max(loss + float(extra.mean()) * len(costs), 0)
        savings[rows] -= extra
    without = float(plain[rule].sum())
    gains = loans.bad == (rule == "accept_all")  # the loans on which the model can do better
    better, worse = (
        reach(np.abs(savings[own]), stakes[own], options.confidence) for own in (gains, ~gains)
    )
    return Realised(
        cutoff=cutoff,
        loss=loss,
        loss_share=loss / loans.exposure.sum(),
        cross_fitted=held is not None,
        in_sample_loss=in_sample,
        no_model_rule=rule,
        no_model_loss=without,
        saving=without - loss,
        saving_interval=net_interval(without - loss, better, worse),
    )


def _break_even(loans: Loans) -> float:
    """With each cost's mean by exposure, among the loans that it applies to."""

    def mean(rows: np.ndarray) -> float:
        return float(loans.at_stake[rows].sum() / (loans.exposure[rows].sum() or 1))

    gain, loss = mean(~loans.bad), mean(loans.bad)
    return gain / (gain + loss or 1)


def warn_of_pds(context: Context, pds: Floats, bad: np.ndarray, auc: float) -> None:
    """The paper's loss is multiplied by the PDs, so bad ones can make a model look safe."""
    seen, expected = int(bad.sum()), float(pds.sum())
    is_significant = abs(seen - expected) > _SIGNIFICANT * math.sqrt(pds @ (1 - pds)) + 0.5
    if is_significant and max(seen, expected) > _NOTABLE_RATIO * min(seen, expected):
        context.warn(
            "pd_level_off",
            f"The PDs are too {'low' if seen > expected else 'high'}: they expect {expected:,.1f} "
            f"defaults, and there are {seen:,}. Lower PDs give a lower VaR without any better "
            "decision, so compare models by their realised loss at the cutoff.",
        )
    chance = math.sqrt((len(bad) + 1) / (12 * seen * (len(bad) - seen)))
    if auc < max(_LEAST_AUC, 0.5 + 2.5 * chance):
        context.warn(
            "pds_do_not_rank",
            f"The PDs do not clearly tell bads from goods (AUC {auc:.3f}, where a coin has 0.5). "
            "The VaR can be low all the same, so judge them by their realised loss at the cutoff.",
        )
