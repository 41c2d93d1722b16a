"""What the data say without any method: bounds, support, and a sweep of the unknown."""

from collections.abc import Mapping

import numpy as np
import scipy  # which loads a subpackage on first use
from scipy.special import expit

from scorerisk.analyses.base import Context
from scorerisk.analyses.rejects.request import RejectOptions
from scorerisk.analyses.rejects.result import Acceptance, Band, Sweep, SweepPoint
from scorerisk.errors import counted
from scorerisk.quant.arrays import Bools, Column, Floats, Levels
from scorerisk.quant.rounding import at_most
from scorerisk.quant.selection.applicants import Applicants
from scorerisk.quant.validation.discrimination import discrimination
from scorerisk.text.messages import Message


def score_bands(applicants: Applicants, count: int) -> list[Band]:
    pds = expit(applicants.design.log_odds(applicants.base.coefficients))
    band = np.searchsorted(np.quantile(pds, np.arange(1, count) / count, method="lower"), pds)
    bands = []
    for members in (band == each for each in np.unique(band)):
        size, accepted = int(members.sum()), int(applicants.accepted[members].sum())
        defaults = int(applicants.estimator.outcome[members].sum())
        bands.append(
            Band(
                lowest_pd=pds[members].min(),
                highest_pd=pds[members].max(),
                accepted=accepted,
                rejected=size - accepted,
                defaults=defaults,
                lower=defaults / size,
                upper=(defaults + size - accepted) / size,
            )
        )
    return bands


def _beyond(values: Column, accepted: Bools) -> Bools:
    if isinstance(values, Levels):
        return ~np.isin(values.codes[~accepted], values.codes[accepted])
    seen, rejects = values[accepted], values[~accepted]
    new_gap = np.isnan(rejects) & ~np.isnan(seen).any()
    return np.asarray((rejects < np.fmin.reduce(seen)) | (rejects > np.fmax.reduce(seen)) | new_gap)


def support(
    context: Context, columns: Mapping[str, Column], accepted: Bools, chance: Floats
) -> tuple[Acceptance, Bools]:
    """A reject is outside if a value of its is, or if it was less likely to be accepted than any
    who was."""
    beyond = {name: _beyond(values, accepted) for name, values in columns.items()}
    outside = np.logical_or.reduce([chance[~accepted] < chance[accepted].min(), *beyond.values()])
    ranking = discrimination(chance, accepted.astype(float), np.ones(len(chance)))
    assert ranking is not None
    if outside.mean() > 0.05:
        context.warn(
            "rejects_outside_support",
            Message(
                "No accepted applicant resembles {rejects} ({share:.0%}). For them every method "
                "extrapolates. Only a proxy or an experiment can tell more.",
                rejects=counted(int(outside.sum()), "reject"),
                share=outside.mean(),
            ),
        )
    counts = {name: int(each.sum()) for name, each in beyond.items() if each.any()}
    return Acceptance(
        auc=ranking.auc, outside_support=int(outside.sum()), outside_by_variable=counts
    ), outside


def sweep(options: RejectOptions, context: Context, applicants: Applicants) -> Sweep:
    log_odds = applicants.rejects.log_odds(applicants.base.coefficients)
    swap_ins = log_odds[at_most(expit(log_odds), options.cutoff)]
    points = []
    for factor in options.odds_factors:
        pds = expit(log_odds + np.log(factor))
        points.append(
            SweepPoint(
                odds_factor=factor,
                reject_default_rate=pds.mean(),
                population_default_rate=applicants.completed(pds).mean(),
                rejects_below_cutoff=int(at_most(pds, options.cutoff).sum()),
                swap_in_default_rate=expit(swap_ins + np.log(factor)).mean()
                if len(swap_ins)
                else None,
            )
        )
    tipping = None
    if len(swap_ins) and expit(swap_ins + 50).mean() > options.cutoff:
        tipping = np.exp(
            scipy.optimize.brentq(
                lambda shift: expit(swap_ins + shift).mean() - options.cutoff, -1, 50
            )
        )
    else:
        context.warn(
            "no_tipping_point",
            Message(
                "No reject's PD is near the cutoff of {cutoff:.4g} from below, so the sweep has "
                "no tipping point.",
                cutoff=options.cutoff,
            ),
        )
    return Sweep(swap_ins=len(swap_ins), tipping_factor=tipping, points=points)
