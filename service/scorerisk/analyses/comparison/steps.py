"""From two sets of PDs on the same loans to the paired tests."""

import math
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from scorerisk.analyses.base import Context
from scorerisk.analyses.comparison.request import ComparisonOptions
from scorerisk.analyses.comparison.result import Calibration, ComparisonResult, Tenth
from scorerisk.analyses.comparison.swaps import swaps_and_money
from scorerisk.analyses.validation.measures import roc_points
from scorerisk.book.costs import read_realised_costs
from scorerisk.book.grades import deciles_of
from scorerisk.book.in_sample import is_in_sample
from scorerisk.book.loans import Loans, read_loans
from scorerisk.book.pds import Scored, read_pds, require_one_source
from scorerisk.errors import InputError
from scorerisk.fitting.slope import slope_of
from scorerisk.quant.arrays import Ints
from scorerisk.quant.validation.discrimination import Influences
from scorerisk.text.messages import Message

_FEWEST_OF_A_CLASS = 20
_NO_ERROR = 1e-14


def check(options: ComparisonOptions, context: Context) -> ComparisonOptions:
    require_one_source({"model_id": context.model, "pd": options.pd})
    require_one_source(
        {"challenger_model_id": context.challenger, "challenger_pd": options.challenger_pd}
    )
    _read(options, context)
    return options


def run(options: ComparisonOptions, context: Context) -> ComparisonResult:
    loans, challenger = _read(options, context)
    context.progress(0.3)
    return analyse(loans, challenger, options, context)


def _read(options: ComparisonOptions, context: Context) -> tuple[Loans, Scored]:
    loans = read_loans(context, options, context.model)
    column, model = options.challenger_pd, context.challenger
    try:
        challenger = read_pds(context, context.data, column, model, loans.rows, "challenger_pd")
    except InputError as error:
        raise InputError(error.code, "For the challenger: " + error.detail) from error
    costs = read_realised_costs(context, options, loans.rows, loans.outcome)
    return loans.with_costs(costs), challenger


def analyse(
    loans: Loans, challenger: Scored, options: ComparisonOptions, context: Context
) -> ComparisonResult:
    """All the loans have an outcome, and `challenger` has their other PDs."""
    outcome, sampling = loans.outcome, loans.sampling
    ours = Influences.of(loans.pds, outcome, sampling)
    theirs = Influences.of(challenger.pds, outcome, sampling)
    auc_gap, auc_error = theirs.auc - ours.auc, theirs.error(sampling, less=ours)
    auc_z, auc_p = _two_sided(auc_gap, auc_error)
    interval = None
    if auc_error is not None and auc_p is not None:
        margin = ndtri((1 + options.confidence) / 2) * auc_error
        interval = (auc_gap - margin, auc_gap + margin)
    better: Literal["model", "challenger", "neither"] = "neither"
    if auc_p is not None and auc_p < 1 - options.confidence:
        better = "challenger" if auc_gap > 0 else "model"

    misses, their_misses = (loans.pds - outcome) ** 2, (challenger.pds - outcome) ** 2
    brier_gap = sampling.mean(their_misses - misses)
    total = float(sampling.weighted(np.ones(len(loans))).sum())
    brier_error = math.sqrt(sampling.variance(their_misses - misses - brier_gap)) / total
    swaps, money = swaps_and_money(loans, challenger.pds, options)
    context.progress(0.6)
    challenged = loans.scored_by(challenger)
    result = ComparisonResult(
        better=better,
        count=loans.seen,
        defaults=loans.seen_defaults,
        default_rate=sampling.mean(outcome),
        auc=ours.auc,
        challenger_auc=theirs.auc,
        auc_difference=auc_gap,
        auc_difference_interval=interval,
        auc_z=auc_z,
        auc_p=auc_p,
        brier=sampling.mean(misses),
        challenger_brier=sampling.mean(their_misses),
        brier_p=_two_sided(brier_gap, brier_error)[1],
        calibration=_calibration(loans, ours.order, options, context, "model"),
        challenger_calibration=_calibration(
            challenged, theirs.order, options, context, "challenger"
        ),
        swaps=swaps,
        money=money,
        roc=roc_points(ours.ranking),
        challenger_roc=roc_points(theirs.ranking),
    )
    _warn(loans, result, context)
    return result


def _two_sided(difference: float, error: float | None) -> tuple[float | None, float | None]:
    """z and the p-value. Equal figures with no error at all do not differ."""
    if error is None:
        return None, None
    if error >= _NO_ERROR:
        return difference / error, float(2 * ndtr(-abs(difference) / error))
    if abs(difference) < _NO_ERROR:
        return 0.0, 1.0
    return None, None


def _calibration(
    loans: Loans, by_risk: Ints, options: ComparisonOptions, context: Context, role: str
) -> Calibration:
    tenths = loans.tally(deciles_of(loans.pds, loans.sampling, by_risk))
    z = float(loans.tally().z[0])
    return Calibration(
        mean_pd=loans.sampling.mean(loans.pds),
        z=z,
        p_value=2 * ndtr(-abs(z)),
        slope=slope_of(loans),
        in_sample=is_in_sample(context, loans, options.outcome.column, role),
        deciles=[
            Tenth(pd=expected / size, default_rate=defaults / size)
            for size, expected, defaults in zip(
                tenths.loans, tenths.expected, tenths.defaults, strict=True
            )
        ],
    )


def _warn(loans: Loans, result: ComparisonResult, context: Context) -> None:
    if loans.seen_of_rarer_outcome < _FEWEST_OF_A_CLASS:
        context.warn(
            "few_events",
            Message(
                "There are under {fewest_of_a_class} defaults, or as few good loans, so the tests "
                "and intervals are rough.",
                fewest_of_a_class=_FEWEST_OF_A_CLASS,
            ),
        )
    if result.auc_p is None:
        context.warn("auc_error_undefined", "The error of the AUCs cannot be estimated.")
    if result.swaps.acceptance_rate in (0, 1):
        which = "every" if result.swaps.acceptance_rate else "no"
        context.warn(
            "no_swaps",
            Message(
                "A cutoff of {cutoff:.3g} accepts {which} loan, so none is swapped. Give a "
                "`cutoff` that lies among the PDs.",
                cutoff=result.swaps.cutoff,
                which=which,
            ),
        )
