"""The figures of one group of loans: its ranking, its level, its grades and its drift."""

from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from scorerisk.analyses.validation import result
from scorerisk.analyses.validation.reference import Population as Population
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import Measures
from scorerisk.analyses.validation.single_tests import jeffreys_light, single_lights
from scorerisk.book.grades import GradeOrder, on_the_scale
from scorerisk.quant.arrays import Column, Floats, Ints, Levels, sums_by
from scorerisk.quant.rounding import without_noise
from scorerisk.quant.validation import calibration
from scorerisk.quant.validation.discrimination import Influences, Ranking
from scorerisk.quant.validation.drift import Cuts, drift
from scorerisk.quant.validation.one_factor import Mix
from scorerisk.quant.validation.sampling import PLAIN, Sampling, Tally
from scorerisk.verdicts.lights import light as light

_Fields = dict[str, Any]
"""Some fields of `Measures`."""
_ROC_POINTS = 201


def measure(
    options: ValidationOptions,
    pds: Floats,
    outcome: Floats,
    grades: Levels,
    compared: tuple[Population, Population] | None,
    sampling: Sampling = PLAIN,
) -> tuple[Measures, Ranking | None]:
    """The loans come in order of PD. `compared` is the baseline and the current population."""
    fields: _Fields = {
        "count": round(sampling.seen(np.ones(len(pds)))),
        "defaults": round(sampling.seen(outcome)),
    }
    ranking = None
    if _has_both_outcomes(outcome):
        ranking = Ranking.of_sorted(pds, sampling.weighted(outcome), sampling.weight)
        auc, error = ranking.auc() if sampling.is_plain else _sampled_auc(pds, outcome, sampling)
        fields |= _discrimination(options, ranking, auc, error)
    if len(pds):
        if options.score:
            fields |= _bands(options, pds, outcome, grades, sampling)
        else:
            fields |= _level(options, pds, outcome, sampling)
            fields |= _grades(options, pds, outcome, grades, sampling)
        if options.grade:
            fields["concentration"] = concentration_of(grades, sampling, options.grade_order)
    if compared and all(len(population.pds) for population in compared):
        fields |= _drift(options, *compared)
    return with_lights(options, Measures(**fields)), ranking


def with_lights(options: ValidationOptions, measures: Measures) -> Measures:
    return measures.model_copy(update={"lights": single_lights(options, measures)})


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
    """Corners of the curve, evenly spread along it."""
    if ranking is None:
        return []
    bads, goods = ranking.shares
    corners = np.searchsorted(bads + goods, np.linspace(0, 2, _ROC_POINTS))
    corners = np.unique(np.minimum(corners, len(bads) - 1))
    return [
        result.RocPoint(goods_rejected=1 - goods[corner], bads_rejected=1 - bads[corner])
        for corner in corners[::-1]
    ]


def _has_both_outcomes(outcome: Floats) -> bool:
    return bool(0 < outcome.sum() < len(outcome))


def _sampled_auc(risk: Floats, outcome: Floats, sampling: Sampling) -> tuple[float, float | None]:
    """With a standard error that allows for weights and obligors."""
    influences = Influences.of(risk, outcome, sampling)
    return influences.auc, influences.error(sampling)


def _discrimination(
    options: ValidationOptions, ranking: Ranking, auc: float, error: float | None
) -> _Fields:
    fields: _Fields = {"auc": auc, "gini": 2 * auc - 1, "ks": ranking.ks()}
    if not error:  # at 0, as with a perfect ranking, the normal approximation says nothing
        return fields
    half_width = ndtri((1 + options.confidence) / 2) * error
    fields["auc_se"] = error
    fields["auc_interval"] = max(auc - half_width, 0), min(auc + half_width, 1)
    if options.initial_auc:
        fields["auc_test_p"] = ndtr((auc - options.initial_auc) / error)
    return fields


def _level(options: ValidationOptions, pds: Floats, outcome: Floats, sampling: Sampling) -> _Fields:
    tally = sampling.tally(pds, outcome)
    mean_pd = min(sampling.mean(pds), 1)
    (loans,), (defaults,) = tally.effective
    correlation = options.asset_correlation or 0
    mix = Mix.of(pds, sampling.weight) if correlation else Mix.single(mean_pd)
    return {
        "loans": tally.loans[0],
        "effective_count": loans,
        "default_rate": tally.defaults[0] / tally.loans[0],
        "mean_pd": mean_pd,
        "jeffreys_p": float(calibration.jeffreys_p(np.array(mean_pd), loans, defaults)),
        "calibration_z": tally.z[0],
        "too_low_p": mix.chance_of(defaults, loans, correlation),
        "too_high_p": mix.chance_of_at_most(defaults, loans, correlation),
        "brier": sampling.mean((pds - outcome) ** 2),
    }


def _by_risk(sums: Floats, loans: Floats) -> tuple[Ints, Floats]:
    """The grades that have loans from the safest, and their mean risks."""
    used = np.flatnonzero(loans)
    # Rounded, so that two grades with the same PD tie although their sums differ in the last bit.
    means = np.array([without_noise(mean) for mean in sums[used] / loans[used]])
    order = np.argsort(means, kind="stable")
    return used[order], means[order]


def _grades(
    options: ValidationOptions, pds: Floats, outcome: Floats, grades: Levels, sampling: Sampling
) -> _Fields:
    tally = sampling.tally(pds, outcome, grades.codes, len(grades.names))
    codes, mean_pds = _by_risk(tally.expected, tally.loans)
    tally = tally[codes]
    names = [grades.names[code] for code in codes]
    fields: _Fields = {"grades": _grade_rows(options, names, mean_pds, tally)}
    loans, defaults = tally.effective
    if _has_both_outcomes(outcome):
        if sampling.is_plain:
            auc, error = Ranking.of_sorted(mean_pds, defaults, loans).auc()
        else:
            pds_by_code = sums_by(codes, mean_pds, len(grades.names))
            auc, error = _sampled_auc(pds_by_code[grades.codes], outcome, sampling)
        fields |= {"grade_auc": auc, "grade_auc_se": error}
    test = calibration.hosmer_lemeshow(mean_pds, loans, defaults)
    if test:
        statistic, p_value = test
        fields["hosmer_lemeshow"] = result.HosmerLemeshow(
            statistic=statistic, degrees_of_freedom=len(mean_pds), p_value=p_value
        )
    return fields


def _grade_rows(
    options: ValidationOptions, names: list[str], mean_pds: Floats, tally: Tally
) -> list[result.Grade]:
    limits, correlation = options.thresholds, options.asset_correlation
    loans, defaults = tally.effective
    rates = tally.defaults / tally.loans
    shares = tally.loans / tally.loans.sum()
    jeffreys = calibration.jeffreys_p(mean_pds, loans, defaults)
    binomial = calibration.binomial_p(mean_pds, loans, defaults)
    rows = []
    for at, name in enumerate(names):
        if correlation is None:
            correlated_p = None
            colour = jeffreys_light(jeffreys[at], rates[at], mean_pds[at], limits)
        else:
            correlated_p = Mix.single(mean_pds[at]).chance_of(defaults[at], loans[at], correlation)
            colour = light(correlated_p, limits.p_value)
        rows.append(
            result.Grade(
                grade=name,
                count=int(tally.rows[at]),
                defaults=int(tally.bad_rows[at]),
                pd=mean_pds[at],
                default_rate=rates[at],
                jeffreys_p=jeffreys[at],
                binomial_p=binomial[at],
                correlated_p=correlated_p,
                share=shares[at],
                effective_count=loans[at],
                light=colour,
            )
        )
    return rows


def _bands(
    options: ValidationOptions, risk: Floats, outcome: Floats, grades: Levels, sampling: Sampling
) -> _Fields:
    """A score has no PDs to tally, so the default rate stands in for them."""
    default_rate, size = sampling.mean(outcome), len(grades.names)
    stand_in = np.full(len(risk), default_rate)
    whole = sampling.tally(stand_in, outcome)
    tally = sampling.tally(stand_in, outcome, grades.codes, size)
    codes, mean_risks = _by_risk(sums_by(grades.codes, sampling.weighted(risk), size), tally.loans)
    mean_scores = mean_risks if options.higher_score_is == "riskier" else -mean_risks
    bands = [
        result.ScoreBand(
            grade=grades.names[code],
            count=int(tally.rows[code]),
            defaults=int(tally.bad_rows[code]),
            default_rate=tally.defaults[code] / tally.loans[code],
            mean_score=mean_score,
        )
        for code, mean_score in zip(codes, mean_scores, strict=True)
    ]
    (effective_count,), _ = whole.effective
    return {
        "loans": whole.loans[0],
        "effective_count": effective_count,
        "default_rate": default_rate,
        "bands": bands,
    }


def _drift(options: ValidationOptions, baseline: Population, current: Population) -> _Fields:
    weights = baseline.sampling.weight, current.sampling.weight

    def tested(before: Column, now: Column, cuts: Cuts | None = None) -> tuple[float, float]:
        """Without drift, the index is a chi-square times the sum of 1 / size."""
        index, bins = drift(before, now, cuts, weights)
        if bins < 2:
            return index, 1
        statistic = index / (1 / baseline.effective_count + 1 / current.effective_count)
        return index, float(chdtrc(bins - 1, statistic))

    characteristics = []
    for name, values in baseline.columns.items():
        index, p_value = tested(values, current.columns[name], baseline.cuts.get(name))
        colour = light(index, options.thresholds.stability)
        characteristics.append(
            result.Drift(variable=name, index=index, light=colour, p_value=p_value)
        )
    psi, psi_p = tested(baseline.pds, current.pds)
    return {"psi": psi, "psi_p": psi_p, "characteristics": characteristics}
