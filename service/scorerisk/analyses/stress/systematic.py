"""The source `systematic`: its law, from the panel's history or from the request."""

from dataclasses import dataclass, replace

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
from scorerisk.text.messages import Message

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
    stated = options.systematic if isinstance(options.systematic, Systematic) else Systematic()
    persistence = USUAL_PERSISTENCE if stated.persistence is None else stated.persistence
    periods, defaults = (
        int(np.count_nonzero(np.bincount(-history.periods))),
        int(history.defaults.sum()),
    )
    is_stated = stated.asset_correlation is not None or stated.sd is not None
    if is_stated or defaults < _FEWEST_DEFAULTS:
        _warn_of_level(context, history)
    if stated.asset_correlation is not None:
        shifts = np.linspace(-20, 20, 401)
        factor = vasicek_factor(stated.asset_correlation, shifts, book.pds_under(shifts))
        assert factor.curve is not None
        below, above = np.interp([-1, 1], np.linspace(-8, 8, len(factor.curve)), factor.curve)
        result = SystematicResult(basis="asset_correlation", sd=(above - below) / 2, persistence=1)
        return Shocked(factor, root, result)
    if stated.sd is not None:
        result = SystematicResult(basis="given", sd=stated.sd, persistence=persistence)
        return Shocked(given_factor(stated.sd, persistence), root, result)

    seen = f"The panel has {counted(periods, 'period')} and {counted(defaults, 'default')}"
    remedy = Message(
        "Set `systematic.sd` or `systematic.asset_correlation` if you know better.",
        plain="Give their size or an asset correlation if you know better.",
    )
    if defaults < _FEWEST_DEFAULTS:
        context.warn(
            "systematic_fallback",
            Message(
                "{seen} that the model can score, which is too few to estimate shocks. They were "
                "given a standard deviation of {prior_scale} in the log-odds and a persistence of "
                "{persistence:g} instead. {remedy}",
                seen=seen,
                prior_scale=PRIOR_SCALE,
                persistence=persistence,
                remedy=remedy,
            ),
        )
        result = SystematicResult(basis="fallback", sd=PRIOR_SCALE, persistence=persistence)
        return Shocked(given_factor(PRIOR_SCALE, persistence), root, result)
    shocked = _estimated(options, context, history, stated.persistence, root)
    if periods < _FEWEST_PERIODS:
        context.warn(
            "systematic_fallback",
            Message(
                "{seen}, which shows the level of risk but hardly how it varies. The size of the "
                "shocks rests on the assumption that it is of the order of {prior_scale} in the "
                "log-odds. {remedy}",
                seen=seen,
                prior_scale=PRIOR_SCALE,
                remedy=remedy,
            ),
        )
        return replace(shocked, result=shocked.result.model_copy(update={"basis": "fallback"}))
    if periods < _AMPLE_PERIODS:
        context.warn(
            "short_history",
            Message(
                "{seen} to estimate the shocks from. The forecast allows for that, but such a "
                "history has hardly seen a downturn.",
                seen=seen,
            ),
        )
    return shocked


def _warn_of_level(context: Context, history: History) -> None:
    seen, expected = int(history.defaults.sum()), float(expit(history.log_odds).sum())
    if abs(seen - expected) > max(4 * np.sqrt(expected + 1), _NOTABLE_SHIFT * expected):
        context.warn(
            "model_off_level",
            Message(
                "The panel has {defaults} where the model expects {expected:,.0f}. The shocks do "
                "not come from this history, so the forecast does not allow for that.",
                defaults=counted(seen, "default"),
                expected=expected,
            ),
        )


def _estimated(
    options: StressOptions,
    context: Context,
    history: History,
    persistence: float | None,
    root: Floats | None,
) -> Shocked:
    experience = experience_of(history.periods, history.log_odds, history.defaults)
    features = None if root is None else _mean_terms(history, experience.periods)
    estimate = estimate_factor(experience, persistence, features, root)
    factor, shift = estimate.factor, float(estimate.factor.mean_path(options.horizon).mean())
    if abs(shift) > _NOTABLE_SHIFT:
        context.warn(
            "model_off_level",
            Message(
                "Defaults have been {side} what the model expects, so the forecast takes odds "
                "of about {ratio:.2g} times the model's. The combined mean allows for this, "
                "whereas the expected loss and any Basel figure do not. Capital comes on top of "
                "the combined mean.",
                side="above" if shift > 0 else "below",
                ratio=np.exp(shift),
            ),
        )
    past = zip(
        experience.periods.astype(int).tolist(),
        experience.events,
        experience.expected(0 * experience.periods)[0],
        estimate.shocks,
        strict=True,
    )
    sd, lasting = (
        factor.quantiles(parameter, [0.5, 0.05, 0.95])
        for parameter in (factor.sd, factor.persistence)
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
    return Shocked(factor, estimate.covariance_root, result)


def _mean_terms(history: History, periods: Floats) -> Floats:
    """Periods by terms, the baseline's last. A row counts by what it tells the fit."""
    sample, baseline = history.sample, history.model.baseline
    terms = history.terms(sample)
    if baseline:
        ages = history.ages[history.records[sample]].astype(np.int64)
        terms = np.hstack([terms, baseline.basis()[baseline.rows(ages)]])
    chances = expit(history.log_odds[sample])
    weights = np.maximum(chances * (1 - chances), 1e-12)
    index = np.searchsorted(periods, history.periods[sample])
    sums = np.column_stack([np.bincount(index, weights * term, len(periods)) for term in terms.T])
    # The intercept's sum is the weight. A period that the sample missed takes its neighbours'.
    seen = sums[:, 0] > 0
    means = sums[seen] / sums[seen, :1]
    return np.column_stack([np.interp(periods, periods[seen], term) for term in means.T])
