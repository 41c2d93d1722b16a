"""How a fit, with all its binning and selection, does on rows that it has not seen."""

import numpy as np

from scorerisk.book.context import BookContext
from scorerisk.fitting.logit import FittedLogit
from scorerisk.fitting.slope import calibration_slope
from scorerisk.formats.schema import Shape
from scorerisk.quant.scoring.folds import HeldOut
from scorerisk.text.messages import Message

_MUCH_LOST, _SOME_LOST, _LEAST_SLOPE = 0.05, 0.02, 0.8


class CrossValidated(Shape):
    """The whole fit is redone without a tenth of the rows, and judged on that tenth."""

    auc: float
    """The AUC to expect on new loans like these."""
    gini: float
    """Twice that AUC, less 1."""
    calibration_slope: float | None
    """1 if the PDs are spread rightly. At 0.7, only 70% of a difference in log-odds is real."""
    folds: int
    """How many tenths were held out in turn. A large sample needs only a few."""


def cross_validated(
    context: BookContext, fitted: FittedLogit, held: HeldOut | None, auc: float
) -> CrossValidated | None:
    """`auc` is the fit's own, on all its rows."""
    outcome, weight = fitted.estimator.outcome, fitted.estimator.weight
    found = held.auc(held.log_odds, outcome) if held else None
    if held is None or found is None:
        context.warn(
            "not_cross_validated",
            "There are too few goods or bads to test the fit on rows that it has not seen. Expect "
            "it to do much worse on new loans.",
        )
        return None
    slope = None
    if fitted.estimate.variables:
        slope = calibration_slope(held.log_odds, outcome[held.rows], held.weight)
    if held.weight.sum() < 0.999 * weight.sum():
        # The luck of these few folds shows in the full fit's figures on them, and is taken out.
        own = fitted.log_odds()
        seen = own[held.rows], outcome[held.rows], held.weight
        found = min(max(found + auc - (held.auc(seen[0], outcome) or found), 0), 1)
        if slope is not None:
            there = calibration_slope(*seen)
            overall = calibration_slope(own, outcome, weight) if len(own) < 200_000 else 1.0
            slope = slope * overall / there if there and overall else None
    is_too_spread = slope is not None and slope < _LEAST_SLOPE
    if auc - max(found, 0.5) > (_SOME_LOST if is_too_spread else _MUCH_LOST):
        spread = (
            "" if slope is None else f", and its calibration slope is {slope:.2f} where 1 is right"
        )
        context.warn(
            "overfit",
            Message(
                "The model has learnt noise. Its AUC is {auc:.3f} on the fitted rows but "
                "{unseen_auc:.3f} on rows that it has not seen{spread}. Use fewer variables, or "
                "more data.",
                auc=auc,
                unseen_auc=found,
                spread=spread,
            ),
        )
    return CrossValidated(
        auc=found, gini=2 * found - 1, calibration_slope=slope, folds=len(np.unique(held.folds))
    )
