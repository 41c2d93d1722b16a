"""Whether the log-odds of default bend in the score, or in any numeric variable."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, logit

from scorerisk.analyses.base import Context
from scorerisk.analyses.specification.result import CurvatureTest
from scorerisk.book.loans import Loans
from scorerisk.errors import listed
from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.scoring.effects import Binned, Linear
from scorerisk.quant.scoring.estimation import Estimate, Estimator
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.scoring.terms import build_terms
from scorerisk.text.messages import Message

_SCORE = "the score"
_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Curvature:
    model: Model
    tests: list[CurvatureTest]
    """That of the score comes first."""
    estimator: Estimator
    refit: Estimate
    """Of the model's own form."""


def measure_curvature(applicants: Loans, context: Context) -> Curvature:
    """Each test refits the model's own form, so a stale calibration is not taken for a bend."""
    model, score = applicants.scored.model, logit(applicants.pds)
    assert model is not None
    form: dict[str, Column] = {}
    codes: dict[str, list[float]] = {}
    tested: dict[str | None, Floats] = {None: score}
    for number, effect in enumerate(model.effects):
        values, term = applicants.scored.columns[effect.name], f"own {number}"
        form[term] = effect.log_odds(values) if isinstance(effect, Binned) else values
        if isinstance(effect, Linear):
            codes[term] = list(effect.special)
        if not isinstance(values, Levels):
            is_code = np.isin(values, list(getattr(effect, "special", ())))
            tested[effect.name] = np.where(is_code, np.nan, values)
    form[_SCORE] = score

    weight = applicants.is_known.astype(float)
    terms = build_terms(form | _powers(list(tested.values()), applicants), weight, codes)
    estimator = Estimator(terms, np.nan_to_num(applicants.outcome), weight)
    refit = estimator.estimate(list(form))
    statistics = []
    for number in range(len(tested)):
        statistics.append(_statistic(estimator, refit, list(form), number))
        context.progress((number + 1) / len(tested))
    tests = _tests(list(tested), np.array(statistics))
    _warn(tests, context)
    return Curvature(model, tests, estimator, refit)


def _powers(variables: list[Floats], applicants: Loans) -> dict[str, Column]:
    powers: dict[str, Column] = {}
    for number, values in enumerate(variables):
        seen = values[applicants.is_known & ~np.isnan(values)]
        centred = np.nan_to_num(values - np.median(seen)) if len(seen) else np.zeros(len(values))
        powers |= {f"line {number}": centred, f"square {number}": centred**2}
    return powers


def _statistic(estimator: Estimator, refit: Estimate, form: list[str], number: int) -> float:
    """The likelihood ratio's, for a square beside a line. NaN if the square adds nothing."""
    with_line = [*form, f"line {number}"]
    line = estimator.estimate(with_line, refit.solution.coefficients)
    bent = estimator.estimate([*with_line, f"square {number}"], line.solution.coefficients)
    if bent.free.sum() <= line.free.sum():
        return math.nan
    return max(2 * (bent.solution.log_likelihood - line.solution.log_likelihood), 0)


def _tests(variables: list[str | None], statistics: Floats) -> list[CurvatureTest]:
    p_values = chdtrc(1, statistics)
    adjusted = _holm(p_values)
    tests = []
    for place, variable in enumerate(variables):
        is_testable = not math.isnan(statistics[place])
        tests.append(
            CurvatureTest(
                variable=variable,
                statistic=statistics[place] if is_testable else None,
                p_value=p_values[place] if is_testable else None,
                adjusted_p_value=adjusted[place] if is_testable else None,
            )
        )
    return tests


def _holm(p_values: Floats) -> Floats:
    """Adjusted for the number of tests, among which NaN is none."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    tests_left = (~np.isnan(p_values)).sum() - np.arange(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * tests_left), 1)
    return adjusted


def _warn(tests: list[CurvatureTest], context: Context) -> None:
    flat, bent = [], []
    for test in tests:
        if test.adjusted_p_value is None:
            flat.append(test.variable or _SCORE)
        elif test.adjusted_p_value < _SIGNIFICANCE:
            bent.append(test.variable or _SCORE)
    if flat:
        context.warn(
            "curvature_untestable",
            Message("{flat}: too few distinct values to show a bend.", flat=listed(flat)),
        )
    if bent:
        context.warn(
            "curvature_found",
            Message(
                "The log-odds bend in {bent}, so extrapolating past the cutoff is unsafe.",
                bent=listed(bent),
            ),
        )
