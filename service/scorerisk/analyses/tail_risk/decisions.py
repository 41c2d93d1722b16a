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
from scorerisk.quant.validation.discrimination import chance_error
from scorerisk.quant.validation.sums import net_interval, reach
from scorerisk.text.messages import Message

_SIGNIFICANT = float(ndtri(0.9995))
_NOTABLE_RATIO = 1.25
_LEAST_AUC = 0.55


def realised_loss(options: TailRiskOptions, book: Book, held: HeldOut | None) -> Realised:
    """`held` has each loan's log-odds from a fit that did not see it."""
    loans = book.loans
    cutoff = book.break_even if options.cutoff is None else options.cutoff
    stakes = loans.at_stake
    costs = stakes * (at_most(loans.pd, cutoff) == loans.bad)
    plain = {"accept_all": stakes * loans.bad, "reject_all": stakes * ~loans.bad}
    rule = min(plain, key=lambda name: plain[name].sum())
    loss = in_sample = float(costs.sum())
    savings = plain[rule] - costs
    if held is not None:
        rows = held.rows
        is_wrong = at_most(expit(held.log_odds), cutoff) == loans.bad[rows]
        extra = stakes[rows] * is_wrong - costs[rows]
        loss = max(loss + float(extra.mean()) * len(costs), 0)
        savings[rows] -= extra
    without = float(plain[rule].sum())
    gains = loans.bad == (rule == "accept_all")  # the loans on which the model can do better
    better = reach(np.abs(savings[gains]), stakes[gains], options.confidence)
    worse = reach(np.abs(savings[~gains]), stakes[~gains], options.confidence)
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


def warn_of_pds(context: Context, pds: Floats, bad: np.ndarray, auc: float) -> None:
    """The paper's loss is multiplied by the PDs, so bad ones can make a model look safe."""
    seen, expected = int(bad.sum()), float(pds.sum())
    is_significant = abs(seen - expected) > _SIGNIFICANT * math.sqrt(pds @ (1 - pds)) + 0.5
    if is_significant and max(seen, expected) > _NOTABLE_RATIO * min(seen, expected):
        context.warn(
            "pd_level_off",
            Message(
                "The PDs are too {direction}: they expect {expected:,.1f} defaults, and there are "
                "{seen:,}. Lower PDs give a lower VaR without any better decision, so compare "
                "models by their realised loss at the cutoff.",
                direction="low" if seen > expected else "high",
                expected=expected,
                seen=seen,
            ),
        )
    chance = chance_error(0.5, seen, len(bad) - seen)
    if auc < max(_LEAST_AUC, 0.5 + 2.5 * chance):
        context.warn(
            "pds_do_not_rank",
            Message(
                "The PDs do not clearly tell bads from goods (AUC {auc:.3f}, where a coin has "
                "0.5). The VaR can be low all the same, so judge them by their realised loss at "
                "the cutoff.",
                auc=auc,
            ),
        )
