"""The paper's designs, built from a real portfolio's score bands."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from scorerisk.analyses.base import Context
from scorerisk.analyses.experiment.request import Design, ExperimentOptions, Truth
from scorerisk.book.amounts import read_exposure
from scorerisk.book.loans import read_applicants
from scorerisk.book.outcomes import require_both_outcomes
from scorerisk.errors import InputError
from scorerisk.fitting.logit import FittedLogit
from scorerisk.quant.arrays import Floats
from scorerisk.quant.rounding import at_most
from scorerisk.quant.scoring.terms import build_terms
from scorerisk.text.messages import Message


@dataclass(frozen=True)
class Setting:
    truth: Truth
    designs: list[Design]
    at: list[float]
    mean_exposure: float = 1.0


def _bands(ordered: Floats, count: int) -> tuple[Floats, Floats]:
    """The mean score and the loans of each band that has any."""
    if not len(ordered):
        return np.empty(0), np.empty(0)
    edges = np.quantile(ordered, np.arange(1, count) / count, method="lower")
    band = np.searchsorted(edges, ordered)
    loans, sums = np.bincount(band).astype(float), np.bincount(band, ordered)
    return sums[loans > 0] / loans[loans > 0], loans[loans > 0]


def from_portfolio(options: ExperimentOptions, context: Context) -> Setting:
    assert options.outcome is not None
    assert options.cutoff is not None
    applicants = read_applicants(context, options.outcome, options.accepted, context.model)
    pds = np.clip(applicants.pds, 1e-12, 1 - 1e-12)
    scores, below = logit(pds), at_most(pds, options.cutoff)
    x, loans = _bands(np.sort(scores[below]), options.bands)
    if len(x) < options.fitted_degree + 2:
        raise InputError(
            "too_few_bands",
            Message(
                "The {count:,} PDs at or below the cutoff make only {bands} distinct bands. "
                "Raise `cutoff`.",
                count=int(below.sum()),
                bands=len(x),
            ),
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

    require_both_outcomes(context, options.outcome, options.accepted, applicants.outcome)
    known, outcome = applicants.is_known, applicants.outcome
    powers = {f"x^{power}": scores[known] ** power for power in range(1, options.fitted_degree + 2)}
    ones = np.ones(int(known.sum()))
    fitted = FittedLogit.on(build_terms(powers, ones), outcome[known], ones, None)
    context.note([notice for notice in fitted.estimate.notices if notice.code == "separation"])
    context.warn(
        "truth_is_estimated",
        Message(
            "The truth is a polynomial fitted to the known outcomes, so its bend, and with it the "
            "power, is itself uncertain. Try other values in `truth`.",
            plain="The truth is a polynomial fitted to the known outcomes, so its bend, and with "
            "it the power, is itself uncertain. Try other true curves.",
        ),
    )
    terms = fitted.model().terms()
    return Setting(
        Truth(coefficients=[terms.get(name, 0.0) for name in ("intercept", *powers)]),
        designs,
        [x[-1], margin],
        exposure,
    )
