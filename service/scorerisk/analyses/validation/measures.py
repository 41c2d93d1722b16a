"""The figures of one group of loans, and the light of each test on its own."""

from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from scorerisk.analyses.validation import result
from scorerisk.analyses.validation.reference import Population as Population
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import Measures
from scorerisk.book.grades import GradeOrder, on_the_scale
from scorerisk.quant.arrays import Column, Floats, Ints, Levels, sums_by
from scorerisk.quant.validation import calibration
from scorerisk.quant.validation.discrimination import Influences, Ranking
from scorerisk.quant.validation.drift import Cuts, drift
from scorerisk.quant.validation.one_factor import Mix
from scorerisk.quant.validation.sampling import PLAIN, Sampling
from scorerisk.verdicts.lights import light as light


def measure(
    options: ValidationOptions,
    pds: Floats,
    outcome: Floats,
    grades: Levels,
    compared: tuple[Population, Population] | None,
    sampling: Sampling = PLAIN,
) -> tuple[Measures, Ranking | None]:
    """The loans come in order of PD. `compared` is the baseline and the current population."""
    found: dict[str, Any] = {
        "count": round(sampling.seen(np.ones(len(pds)))),
        "defaults": round(sampling.seen(outcome)),
    }
    ranking = None
    if 0 < outcome.sum() < len(pds):
        ranking = Ranking.of_sorted(pds, sampling.weighted(outcome), sampling.weight)
        auc = ranking.auc() if sampling.is_plain else _auc(pds, outcome, sampling)
        found |= _discrimination(options, ranking, *auc)
    if len(pds) and options.score:
        found |= _bands(options, pds, outcome, grades, sampling)
    elif len(pds):
        found |= _level(options, pds, outcome, sampling)
        found |= _grades(options, pds, outcome, grades, sampling)
    if len(pds) and options.grade:
        found["concentration"] = concentration_of(grades, sampling, options.grade_order)
    if compared and all(len(each.pds) for each in compared):
        found |= _drift(options, *compared)
    return with_lights(options, Measures(**found)), ranking


def with_lights(options: ValidationOptions, own: Measures) -> Measures:
    limits, is_correlated = options.thresholds, options.asset_correlation is not None
    grades_p = own.hosmer_lemeshow.p_value if own.hosmer_lemeshow else None
    # Jeffreys's prior can reject a tiny PD even though nothing defaulted.
    is_above = (own.default_rate or 0) > (own.mean_pd or 0)
    level_p = own.jeffreys_p if is_above or own.jeffreys_p is None else 1
    judged = {
        "auc": (own.auc, limits.auc),
        "auc_test": (own.auc_test_p, limits.p_value),
        "jeffreys": (None if is_correlated else level_p, limits.p_value),
        "correlated": (own.too_low_p if is_correlated else None, limits.p_value),
        "hosmer_lemeshow": (None if is_correlated else grades_p, limits.p_value),
        "concentration": (
            own.concentration.index if own.concentration else None,
            limits.concentration,
        ),
        "psi": (own.psi, limits.stability),
    }
    lights = {
        name: light(value, ends) for name, (value, ends) in judged.items() if value is not None
    }
    return own.model_copy(update={"lights": lights})


def concentration_of(
    grades: Levels, sampling: Sampling, scale: GradeOrder | None = None
) -> result.Concentration | None:
    """Over the whole `scale`, or else all of the portfolio's grades, also those that these loans
    lack. None if no loan has a grade of the scale."""
    if scale:
        grades = on_the_scale(grades, scale)
    loans = np.bincount(grades.codes + 1, sampling.weight, len(grades.names) + 1)[1:]
    if not loans.any():
        return None
    cv, index = calibration.concentration(loans)
    return result.Concentration(cv=cv, index=index)


def roc_points(ranking: Ranking | None) -> list[result.RocPoint]:
    if ranking is None:
        return []
    bads, goods = ranking.shares
    corners = np.unique(
        np.minimum(np.searchsorted(bads + goods, np.linspace(0, 2, 201)), len(bads) - 1)
    )
    return [
        result.RocPoint(goods_rejected=1 - goods[at], bads_rejected=1 - bads[at])
        for at in corners[::-1]
    ]


def _auc(risk: Floats, outcome: Floats, sampling: Sampling) -> tuple[float, float | None]:
    found = Influences.of(risk, outcome, sampling)
    return found.auc, found.error(sampling)


def _discrimination(
    options: ValidationOptions, ranking: Ranking, auc: float, error: float | None
) -> dict[str, Any]:
    found: dict[str, Any] = {"auc": auc, "gini": 2 * auc - 1, "ks": ranking.ks()}
    if error:  # at 0, as with a perfect ranking, the normal approximation says nothing
        reach = ndtri((1 + options.confidence) / 2) * error
        found |= {"auc_se": error, "auc_interval": (max(auc - reach, 0), min(auc + reach, 1))}
        if options.initial_auc:
            found["auc_test_p"] = ndtr((auc - options.initial_auc) / error)
    return found


def _level(
    options: ValidationOptions, pds: Floats, outcome: Floats, sampling: Sampling
) -> dict[str, Any]:
    tally, mean = sampling.tally(pds, outcome), min(sampling.mean(pds), 1)
    (loans,), (defaults,) = tally.effective
    correlation = options.asset_correlation or 0
    mix = Mix.of(pds, sampling.weight) if correlation else Mix.single(mean)
    return {
        "loans": tally.loans[0],
        "effective_count": loans,
        "default_rate": tally.defaults[0] / tally.loans[0],
        "mean_pd": mean,
        "jeffreys_p": float(calibration.jeffreys_p(np.array(mean), loans, defaults)),
        "calibration_z": tally.z[0],
        "too_low_p": mix.chance_of(defaults, loans, correlation),
        "too_high_p": mix.chance_of_at_most(defaults, loans, correlation),
        "brier": sampling.mean((pds - outcome) ** 2),
    }


def _by_risk(sums: Floats, loans: Floats) -> tuple[Ints, Floats]:
    """The grades that have loans from the safest, and their mean risks."""
    used = np.flatnonzero(loans)
    # Rounded, so that two grades with the same PD tie although their sums differ in the last bit.
    means = np.array([float(f"{each:.10g}") for each in sums[used] / loans[used]])
    order = np.argsort(means, kind="stable")
    return used[order], means[order]


def _grades(
    options: ValidationOptions, pds: Floats, outcome: Floats, grades: Levels, sampling: Sampling
) -> dict[str, Any]:
    tally = sampling.tally(pds, outcome, grades.codes, len(grades.names))
    used, pd = _by_risk(tally.expected, tally.loans)
    tally = tally[used]
    (loans, defaults), rates = tally.effective, tally.defaults / tally.loans
    jeffreys = calibration.jeffreys_p(pd, loans, defaults)
    binomial = calibration.binomial_p(pd, loans, defaults)
    rows = []
    for at, code in enumerate(used):
        correlated, judged = None, jeffreys[at] if rates[at] > pd[at] else 1
        if (correlation := options.asset_correlation) is not None:
            judged = correlated = Mix.single(pd[at]).chance_of(defaults[at], loans[at], correlation)
        rows.append(
            result.Grade(
                grade=grades.names[code],
                count=int(tally.rows[at]),
                defaults=int(tally.bad_rows[at]),
                pd=pd[at],
                default_rate=rates[at],
                jeffreys_p=jeffreys[at],
                binomial_p=binomial[at],
                correlated_p=correlated,
                share=tally.loans[at] / tally.loans.sum(),
                effective_count=loans[at],
                light=light(judged, options.thresholds.p_value),
            )
        )
    found: dict[str, Any] = {"grades": rows}
    if 0 < outcome.sum() < len(outcome):
        if sampling.is_plain:
            by_grade = Ranking.of_sorted(pd, defaults, loans).auc()
        else:
            risks = sums_by(used, pd, len(grades.names))
            by_grade = _auc(risks[grades.codes], outcome, sampling)
        found["grade_auc"], found["grade_auc_se"] = by_grade
    if test := calibration.hosmer_lemeshow(pd, loans, defaults):
        found["hosmer_lemeshow"] = result.HosmerLemeshow(
            statistic=test[0], degrees_of_freedom=len(pd), p_value=test[1]
        )
    return found


def _bands(
    options: ValidationOptions, risk: Floats, outcome: Floats, grades: Levels, sampling: Sampling
) -> dict[str, Any]:
    size, rate = len(grades.names), np.full(len(risk), sampling.mean(outcome))
    whole, tally = sampling.tally(rate, outcome), sampling.tally(rate, outcome, grades.codes, size)
    used, means = _by_risk(sums_by(grades.codes, sampling.weighted(risk), size), tally.loans)
    bands = [
        result.ScoreBand(
            grade=grades.names[code],
            count=int(tally.rows[code]),
            defaults=int(tally.bad_rows[code]),
            default_rate=tally.defaults[code] / tally.loans[code],
            mean_score=mean if options.higher_score_is == "riskier" else -mean,
        )
        for code, mean in zip(used, means, strict=True)
    ]
    return {
        "loans": whole.loans[0],
        "effective_count": whole.effective[0][0],
        "default_rate": rate[0],
        "bands": bands,
    }


def _drift(options: ValidationOptions, baseline: Population, current: Population) -> dict[str, Any]:
    weights = baseline.sampling.weight, current.sampling.weight

    def tested(before: Column, now: Column, cuts: Cuts | None = None) -> tuple[float, float]:
        """Without drift, the index is a chi-square times the sum of 1 / size."""
        index, bins = drift(before, now, cuts, weights)
        statistic = index / (1 / baseline.effective_count + 1 / current.effective_count)
        return index, float(chdtrc(bins - 1, statistic)) if bins > 1 else 1

    found = {
        name: tested(values, current.columns[name], baseline.cuts.get(name))
        for name, values in baseline.columns.items()
    }
    psi, psi_p = tested(baseline.pds, current.pds)
    limits = options.thresholds.stability
    return {
        "psi": psi,
        "psi_p": psi_p,
        "characteristics": [
            result.Drift(variable=name, index=index, light=light(index, limits), p_value=p_value)
            for name, (index, p_value) in found.items()
        ],
    }
