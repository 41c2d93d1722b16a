"""The source `systematic`: its law, from the panel's history or from the request."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.history import History
from scorerisk.analyses.stress.request import StressOptions, Systematic
from scorerisk.analyses.stress.result import PastShock, SystematicResult
from scorerisk.errors import counted
from scorerisk.quant.arrays import Floats
from scorerisk.quant.stress.rough import Miniature
from scorerisk.quant.stress.systematic import (
    PRIOR_SCALE,
    USUAL_PERSISTENCE,
    Factor,
    estimate_factor,
    experience_of,
    given_factor,
    vasicek_factor,
)

_FEWEST_PERIODS, _FEWEST_DEFAULTS, _AMPLE_PERIODS = 6, 10, 18
_NOTABLE_SHIFT = 0.15


@dataclass(frozen=True)
class Shocked:
    factor: Factor
    covariance_root: Floats | None
    result: SystematicResult


def systematic_source(
    options: StressOptions, context: Context, history: History, book: Miniature, root: Floats | None
) -> Shocked:
    given = options.systematic if isinstance(options.systematic, Systematic) else Systematic()
    persistence = USUAL_PERSISTENCE if given.persistence is None else given.persistence
    if given.asset_correlation is not None:
        shifts = np.linspace(-20, 20, 401)
        factor = vasicek_factor(given.asset_correlation, shifts, book.pds_under(shifts))
        assert factor.curve is not None
        below, above = np.interp([-1, 1], np.linspace(-8, 8, len(factor.curve)), factor.curve)
        result = SystematicResult(basis="asset_correlation", sd=(above - below) / 2, persistence=1)
        return Shocked(factor, root, result)
    if given.sd is not None:
        result = SystematicResult(basis="given", sd=given.sd, persistence=persistence)
        return Shocked(given_factor(given.sd, persistence), root, result)

    periods, defaults = (
        int(np.count_nonzero(np.bincount(-history.periods))),
        int(history.defaults.sum()),
    )
    seen = f"{counted(periods, 'period')} and {counted(defaults, 'default')}"
    if periods < _FEWEST_PERIODS or defaults < _FEWEST_DEFAULTS:
        context.warn(
            "systematic_fallback",
            f"The panel has {seen} that the model can score, and estimating shocks takes "
            f"{_FEWEST_PERIODS} and {_FEWEST_DEFAULTS}. They were given a standard deviation of "
            f"{PRIOR_SCALE} in the log-odds and a persistence of {persistence:g} instead. Set "
            "`systematic.sd` or `systematic.asset_correlation` if you know better.",
        )
        result = SystematicResult(basis="fallback", sd=PRIOR_SCALE, persistence=persistence)
        return Shocked(given_factor(PRIOR_SCALE, persistence), root, result)
    if periods < _AMPLE_PERIODS:
        context.warn(
            "short_history",
            f"The shocks were estimated from only {seen}. The forecast allows for that, but "
            "such a history has hardly seen a downturn.",
        )
    return _estimated(options, context, history, given.persistence, root)


def _estimated(
    options: StressOptions,
    context: Context,
    history: History,
    persistence: float | None,
    root: Floats | None,
) -> Shocked:
    experience = experience_of(history.periods, history.log_odds, history.defaults)
    features = None if root is None else _mean_terms(history, experience.periods)
    found = estimate_factor(experience, persistence, features, root)
    factor, shift = found.factor, float(found.factor.mean_path(options.horizon).mean())
    if abs(shift) > _NOTABLE_SHIFT:
        context.warn(
            "model_off_level",
            f"Defaults have been {'above' if shift > 0 else 'below'} what the model expects, so "
            f"the forecast takes odds of about {np.exp(shift):.2g} times the model's. The combined "
            "mean allows for this, and the expected loss does not. Capital comes on top of the "
            "combined mean.",
        )
    past = zip(
        experience.periods.astype(int).tolist(),
        experience.events,
        experience.expected(0 * experience.periods)[0],
        found.shocks,
        strict=True,
    )
    sd, lasting = (
        factor.quantiles(each, [0.5, 0.05, 0.95]) for each in (factor.sd, factor.persistence)
    )
    result = SystematicResult(
        basis="history",
        sd=sd[0],
        sd_interval=sd[1:],
        persistence=lasting[0],
        persistence_interval=lasting[1:],
        mean_shock=shift,
        history=[
            PastShock(
                time=history.panel.label(period),
                defaults=round(count),
                expected_defaults=mean,
                shock=shock,
            )
            for period, count, mean, shock in past
        ],
    )
    return Shocked(factor, found.covariance_root, result)


def _mean_terms(history: History, periods: Floats) -> Floats:
    """Periods by terms, the baseline's last. A row counts by what it tells the fit."""
    sample, baseline = history.sample, history.model.baseline
    terms = sample.terms
    if baseline:
        ages = history.ages[history.records[sample.positions]].astype(np.int64)
        terms = np.hstack([terms, baseline.basis()[baseline.rows(ages)]])
    chances = expit(history.log_odds[sample.positions])
    weights = np.maximum(chances * (1 - chances), 1e-12)
    index = np.searchsorted(periods, history.periods[sample.positions])
    sums = np.column_stack([np.bincount(index, weights * each, len(periods)) for each in terms.T])
    # The intercept's sum is the weight. A period that the sample missed takes its neighbours'.
    seen = sums[:, 0] > 0
    means = sums[seen] / sums[seen, :1]
    return np.column_stack([np.interp(periods, periods[seen], each) for each in means.T])
