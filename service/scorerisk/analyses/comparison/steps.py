"""From two sets of PDs on the same loans to the paired tests."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import logit, ndtr, ndtri

from scorerisk.analyses.base import Context
from scorerisk.analyses.comparison.request import ComparisonOptions
from scorerisk.analyses.comparison.result import Calibration, ComparisonResult, Tenth
from scorerisk.analyses.comparison.swaps import Stakes, swaps_and_money
from scorerisk.analyses.validation.measures import roc_points
from scorerisk.book.amounts import sees_every_row
from scorerisk.book.grades import deciles
from scorerisk.book.outcomes import read_outcome, require_both_outcomes, warn_of_unknown
from scorerisk.book.pds import Scored, is_in_sample, read_pds, require_one_source
from scorerisk.book.sampling import read_sampling, weighty_rows
from scorerisk.errors import InputError
from scorerisk.fitting.cross_validation import calibration_slope
from scorerisk.quant.arrays import Floats
from scorerisk.quant.validation.discrimination import Influences
from scorerisk.quant.validation.sampling import Sampling

_FEWEST_OF_A_CLASS = 20


@dataclass(frozen=True)
class _Loans:
    """Those with an outcome."""

    outcome: Floats
    model: Scored
    challenger: Scored
    sampling: Sampling
    stakes: Stakes


def _read(options: ComparisonOptions, context: Context) -> _Loans:
    table, outcome = context.data, read_outcome(context, options.outcome, options.accepted)
    rows = weighty_rows(context, table, options.weight, np.flatnonzero(~np.isnan(outcome)))
    if sees_every_row(context):
        require_both_outcomes(context, options.outcome, options.accepted, outcome[rows])
        warn_of_unknown(context, outcome)
    model = read_pds(context, table, options.pd, context.model, rows)
    try:
        challenger = read_pds(
            context, table, options.challenger_pd, context.challenger, rows, "challenger_pd"
        )
    except InputError as error:
        raise InputError(error.code, f"For the challenger: {error.detail}") from error
    sampling = read_sampling(context, options, rows, model.pds, outcome[rows])
    stakes = Stakes(options, context, rows, outcome[rows])
    return _Loans(outcome[rows], model, challenger, sampling, stakes)


def check(options: ComparisonOptions, context: Context) -> ComparisonOptions:
    require_one_source({"model_id": context.model, "pd": options.pd})
    require_one_source(
        {"challenger_model_id": context.challenger, "challenger_pd": options.challenger_pd}
    )
    _read(options, context)
    return options


def _two_sided(difference: float, error: float | None) -> tuple[float | None, float | None]:
    """z and the p-value. Equal figures with no error at all do not differ."""
    if error is None or error < 1e-14:
        return (0.0, 1.0) if error is not None and abs(difference) < 1e-14 else (None, None)
    return difference / error, float(2 * ndtr(-abs(difference) / error))


def _slope(ordered: Floats, outcome: Floats, sampling: Sampling) -> float | None:
    """None where the PDs are all alike, or part the bads from the goods."""
    bads, goods = ordered[outcome > 0], ordered[outcome == 0]
    if bads[0] >= goods[-1] or goods[0] >= bads[-1]:
        return None
    return calibration_slope(logit(ordered), outcome, sampling.weighted(np.ones(len(ordered))))


def _calibration(
    options: ComparisonOptions, context: Context, loans: _Loans, found: Influences, role: str
) -> Calibration:
    scored = loans.model if role == "model" else loans.challenger
    pds, outcome = scored.pds[found.order], loans.outcome[found.order]
    sampling = loans.sampling[found.order]
    tenths = deciles(pds, sampling.weight)
    by_tenth = sampling.tally(pds, outcome, tenths.codes, len(tenths.names))
    z = float(sampling.tally(pds, outcome).z[0])
    return Calibration(
        mean_pd=sampling.mean(pds),
        z=z,
        p_value=2 * ndtr(-abs(z)),
        slope=_slope(pds, outcome, sampling),
        in_sample=is_in_sample(
            context, scored, loans.outcome, options.outcome.column, loans.sampling, role
        ),
        deciles=[
            Tenth(pd=expected / size, default_rate=defaults / size)
            for size, expected, defaults in zip(
                by_tenth.loans, by_tenth.expected, by_tenth.defaults, strict=True
            )
        ],
    )


def run(options: ComparisonOptions, context: Context) -> ComparisonResult:
    loans = _read(options, context)
    outcome, sampling = loans.outcome, loans.sampling
    pds, rival = loans.model.pds, loans.challenger.pds
    context.progress(0.3)
    ours, theirs = (Influences.of(each, outcome, sampling) for each in (pds, rival))
    gap, error = theirs.auc - ours.auc, theirs.error(sampling, less=ours)
    auc_z, auc_p = _two_sided(gap, error)
    margin = None if error is None or auc_p is None else ndtri((1 + options.confidence) / 2) * error
    better: Literal["model", "challenger", "neither"] = "neither"
    if auc_p is not None and auc_p < 1 - options.confidence:
        better = "challenger" if gap > 0 else "model"

    misses, their_misses = (pds - outcome) ** 2, (rival - outcome) ** 2
    brier_gap = sampling.mean(their_misses - misses)
    total = float(sampling.weighted(np.ones(len(pds))).sum())
    brier_error = math.sqrt(sampling.variance(their_misses - misses - brier_gap)) / total
    swaps, money = swaps_and_money(options, loans.stakes, pds, rival, sampling)
    context.progress(0.6)
    result = ComparisonResult(
        better=better,
        count=round(sampling.seen(np.ones(len(outcome)))),
        defaults=round(sampling.seen(outcome)),
        default_rate=sampling.mean(outcome),
        auc=ours.auc,
        challenger_auc=theirs.auc,
        auc_difference=gap,
        auc_difference_interval=None if margin is None else (gap - margin, gap + margin),
        auc_z=auc_z,
        auc_p=auc_p,
        brier=sampling.mean(misses),
        challenger_brier=sampling.mean(their_misses),
        brier_p=_two_sided(brier_gap, brier_error)[1],
        calibration=_calibration(options, context, loans, ours, "model"),
        challenger_calibration=_calibration(options, context, loans, theirs, "challenger"),
        swaps=swaps,
        money=money,
        roc=roc_points(ours.ranking),
        challenger_roc=roc_points(theirs.ranking),
    )
    _warn(context, loans, result)
    return result


def _warn(context: Context, loans: _Loans, result: ComparisonResult) -> None:
    if min(map(loans.sampling.seen, (loans.outcome, 1 - loans.outcome))) < _FEWEST_OF_A_CLASS:
        context.warn(
            "few_events",
            f"There are under {_FEWEST_OF_A_CLASS} defaults, or as few good loans, so the tests "
            "and intervals are rough.",
        )
    if result.auc_p is None:
        context.warn("auc_error_undefined", "The error of the AUCs cannot be estimated.")
    if (rate := result.swaps.acceptance_rate) in (0, 1):
        context.warn(
            "no_swaps",
            f"A cutoff of {result.swaps.cutoff:.3g} accepts {'every' if rate else 'no'} loan, so "
            "none is swapped. Give a `cutoff` that lies among the PDs.",
        )
