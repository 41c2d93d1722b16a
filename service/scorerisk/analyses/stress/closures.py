"""Closure as a competing risk: its hazard, from the same panel or from a given rate.

The hazard is a logit among the rows that did not default, on the model's own terms and the
account's age. Terms that all accounts share are left out, since a few periods cannot say what a
scenario would do to closures. Its level follows the recent periods, as that of defaults does.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.history import History
from scorerisk.analyses.stress.live import LiveAccounts
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.errors import counted
from scorerisk.fitting.shared_variables import varies_by_account
from scorerisk.quant.arrays import Bools, Floats, Ints
from scorerisk.quant.scoring.estimation import Estimator
from scorerisk.quant.scoring.terms import build_terms
from scorerisk.quant.stress.systematic import estimate_factor, experience_of
from scorerisk.text.messages import Message

_FEWEST_FOR_TERMS = 30
_PRIOR_SD = 0.5  # of the log-odds, for a level or a standard deviation of a variable
_AGE_KNOTS = [0, 0.1, 0.3, 0.6, 0.85, 0.99]


@dataclass(frozen=True)
class Closing:
    coefficients: Floats
    offsets: Floats
    """Live accounts by periods ahead."""
    is_unseen: bool = False
    """Whether a closure shows only in that the account's rows stop."""
    seen: int | None = None


def closure_hazard(
    options: StressOptions, context: Context, history: History, live: LiveAccounts, terms: int
) -> Closing | None:
    shape = len(live), options.horizon
    if not options.closures:
        return None
    if options.closures is not True:
        return Closing(np.zeros(terms), np.full(shape, logit(options.closures)))
    is_unseen, at_risk, closed = options.panel.closed is None, *_closures(options, history)
    count = int(closed.sum())
    if count in (0, at_risk.sum()):
        context.warn(
            "no_closures_seen",
            Message(
                "The panel gives no rate of closure up to `as_of`, so in the forecast nobody "
                "closes. Name the column in `panel.closed`, or give a rate for each period in "
                "`closures`.",
                plain="The panel gives no rate of closure up to `as_of`, so in the forecast "
                "nobody closes. Name the column that marks closures, or give a rate of closure "
                "for each period.",
            ),
        )
        return None
    if is_unseen:
        context.warn(
            "closures_inferred",
            Message(
                "`panel` has no `closed`, so {accounts} whose rows stop without a default counted "
                "as closed. If they only left the data, set `closures` to false.",
                plain="No column marks closures, so {accounts} whose rows stop without a default "
                "counted as closed. If they only left the data, turn closures off.",
                accounts=counted(count, "account"),
            ),
        )
    positions = history.sample[at_risk[history.records[history.sample]]]
    periods, events = history.periods[positions], closed[history.records[positions]]
    coefficients, offsets, log_odds = np.zeros(terms), np.zeros(shape), np.zeros(len(positions))
    coefficients[0] = logit(count / at_risk.sum())
    if _FEWEST_FOR_TERMS <= events.sum() < len(positions):
        design = history.terms(positions, always_fill=True)
        used = [
            at for at in range(terms) if varies_by_account(design[:, at], periods - periods.min())
        ]
        past, knots, ahead = _age_terms(options, history, live, positions)
        design = np.hstack([design[:, used], past])
        coefficients[0], slopes = _fit(design, events)
        coefficients[used] = slopes[: len(used)]
        at_knots = np.clip(knots[:, None], knots[:-1], knots[1:]) @ slopes[len(used) :]
        offsets = np.interp(ahead, knots, at_knots)
        log_odds = design @ slopes
    level = _level(history, at_risk, closed, periods, log_odds + coefficients[0], options.horizon)
    return Closing(coefficients, offsets + level, is_unseen, count)


def _closures(options: StressOptions, history: History) -> tuple[Bools, Bools]:
    """Of `panel.past`: the records that could have closed, and those that did."""
    panel, past = history.panel, history.panel.past
    at_risk = panel.outcome[past.rows] != 1
    if options.panel.closed is not None:
        return at_risk, at_risk & panel.closed[past.rows]
    is_last = np.append(np.diff(past.account) != 0, True)
    steps = np.diff(past.period)[~is_last[:-1]]
    # Where gaps are common, an account whose rows have only just stopped may yet come back.
    is_gapped = (steps > 1).sum() > 0.05 * (is_last & at_risk & (past.period < 0)).sum()
    at_risk &= past.period < -(np.quantile(steps[steps > 1], 0.99) - 1 if is_gapped else 0)
    return at_risk, at_risk & is_last


def _age_terms(
    options: StressOptions, history: History, live: LiveAccounts, positions: Ints
) -> tuple[Floats, Floats, Floats]:
    """The sampled rows' straight pieces of age, the knots between them, and the ages ahead."""
    knots, past, ahead = np.zeros(1), np.zeros(len(positions)), np.zeros(len(live))
    if options.panel.duration or options.panel.opened:
        past, ahead = history.ages[history.records[positions]], history.ages[live.last]
        if not np.isnan(past).all():
            knots = np.unique(np.nanquantile(past.astype(float), _AGE_KNOTS))
    middle = float(np.median(knots))
    ahead = np.nan_to_num(ahead, nan=middle)[:, None] + np.arange(1, options.horizon + 1)
    return np.clip(np.nan_to_num(past, nan=middle)[:, None], knots[:-1], knots[1:]), knots, ahead


def _fit(design: Floats, closed: Bools) -> tuple[float, Floats]:
    names, ones = [str(at) for at in range(design.shape[1])], np.ones(len(closed))
    terms = build_terms(dict(zip(names, design.T, strict=True)), ones)
    ridge = np.append(0, np.full(terms.design.terms - 1, _PRIOR_SD**-2))
    estimator = Estimator(terms, closed.astype(float), ones).with_ridge(ridge)
    model = estimator.model(estimator.estimate(names))
    return model.intercept, np.array([model.terms().get(name, 0.0) for name in names])


def _level(
    history: History, at_risk: Bools, closed: Bools, periods: Ints, log_odds: Floats, horizon: int
) -> Floats:
    """What the coming periods add to the log-odds. The sampled rows stand for all that count."""
    experience = experience_of(periods, log_odds, np.zeros(len(periods)))
    index = -experience.periods.astype(np.int64)
    if not len(index):
        return np.zeros(horizon)
    rows, events = (
        np.bincount(-history.panel.past.period[records], minlength=index.max() + 1)[index]
        for records in (at_risk, closed)
    )
    scaled = experience.rows * (rows / experience.rows.sum(axis=1))[:, None]
    experience = replace(experience, rows=scaled, events=events.astype(float))
    return estimate_factor(experience).factor.mean_path(horizon)
