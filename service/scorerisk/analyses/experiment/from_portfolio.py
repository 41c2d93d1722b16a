"""The paper's designs, built from a real portfolio's score bands."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from scorerisk.analyses.base import Context
from scorerisk.analyses.experiment.request import Design, ExperimentOptions, Truth
from scorerisk.book.amounts import read_exposure
from scorerisk.book.outcomes import read_outcome, require_both_outcomes
from scorerisk.errors import InputError
from scorerisk.fitting.logit import FittedLogit
from scorerisk.formats.models.specs import scoring_model
from scorerisk.quant.scoring.terms import build_terms


@dataclass(frozen=True)
class Setting:
    truth: Truth
    designs: list[Design]
    at: list[float]
    mean_exposure: float = 1.0


def from_portfolio(options: ExperimentOptions, context: Context) -> Setting:
    assert options.outcome is not None
    assert options.cutoff is not None
    model, outcome = (
        scoring_model(context.model),
        read_outcome(context, options.outcome, options.accepted, rows_are="applicants"),
    )
    pds = np.clip(
        model.pds(context.data.columns_for(model.effects), len(outcome)), 1e-12, 1 - 1e-12
    )
    scores, below = logit(pds), pds <= options.cutoff
    ordered = np.sort(scores[below])
    band = np.searchsorted(
        np.quantile(ordered, np.arange(1, options.bands) / options.bands, method="lower")
        if len(ordered)
        else [],
        ordered,
    )
    loans = np.bincount(band)
    x, loans = (
        np.bincount(band, ordered)[loans > 0] / loans[loans > 0],
        loans[loans > 0].astype(float),
    )
    if len(x) < options.fitted_degree + 2:
        raise InputError(
            "too_few_bands",
            f"The {len(ordered):,} PDs at or below the cutoff make only {len(x)} distinct bands. "
            "Raise `cutoff`.",
        )
    beyond = np.sort(scores[~below])[: int(loans[-1])]
    if len(beyond):
        margin = beyond.mean()
    else:
        margin = 2 * float(logit(options.cutoff)) - x[-1] + 1e-6
        context.warn(
            "no_applicants_beyond",
            "No row lies beyond the cutoff, so the first band there mirrors the last one before "
            "it.",
        )

    total, extra, wider = loans.sum(), loans[-1], [*x, margin]
    designs = [
        Design(name="as now", x=list(x), loans=list(loans)),
        Design(
            name="spread over one more band",
            x=wider,
            loans=list(np.append(loans, extra) * total / (total + extra)),
        ),
        Design(name="move the last band past the cutoff", x=[*x[:-1], margin], loans=list(loans)),
        Design(name="add a band past the cutoff", x=wider, loans=[*loans, extra]),
        Design(
            name="add as many loans below the cutoff",
            x=list(x),
            loans=list(loans * (1 + extra / total)),
        ),
    ]
    exposure = 1.0
    if options.exposure:
        exposure = float(read_exposure(context, options.exposure, np.flatnonzero(below)).mean())
    if options.truth:
        return Setting(options.truth, designs, [x[-1], margin], exposure)

    require_both_outcomes(context, options.outcome, options.accepted, outcome)
    known = ~np.isnan(outcome)
    powers = {f"x^{power}": scores[known] ** power for power in range(1, options.fitted_degree + 2)}
    ones = np.ones(int(known.sum()))
    fitted = FittedLogit.on(build_terms(powers, ones), outcome[known], ones, None)
    context.note([each for each in fitted.estimate.notices if each.code == "separation"])
    context.warn(
        "truth_is_estimated",
        "The truth is a polynomial fitted to the known outcomes, so its bend, and with it the "
        "power, is itself uncertain. Try other values in `truth`.",
    )
    terms = fitted.model().terms()
    return Setting(
        Truth(coefficients=[terms.get(name, 0.0) for name in ("intercept", *powers)]),
        designs,
        [x[-1], margin],
        exposure,
    )
