"""The figures and traffic lights of one group of loans."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from scorerisk.analyses.validation import result
from scorerisk.analyses.validation.request import Limits, ValidationOptions
from scorerisk.analyses.validation.result import Light, Measures
from scorerisk.quant.arrays import Bools, Column, Floats, Levels
from scorerisk.quant.validation import calibration
from scorerisk.quant.validation.discrimination import Ranking
from scorerisk.quant.validation.drift import stability_index


@dataclass(frozen=True)
class Population:
    pds: Floats
    columns: dict[str, Column]

    def __getitem__(self, rows: Bools) -> "Population":
        return Population(self.pds[rows], {name: each[rows] for name, each in self.columns.items()})


def light(value: float, limits: Limits) -> Light:
    amber, red = limits
    sign = 1 if red > amber else -1
    return (
        "red" if sign * value > sign * red else "amber" if sign * value > sign * amber else "green"
    )


def measure(
    options: ValidationOptions,
    pds: Floats,
    outcome: Floats,
    grades: Levels,
    compared: tuple[Population, Population] | None,
) -> tuple[Measures, Ranking | None]:
    """The loans come in order of PD. `compared` is the baseline and the current population."""
    found: dict[str, Any] = {"count": len(pds), "defaults": int(outcome.sum())}
    ranking = Ranking.of_sorted(pds, outcome) if 0 < found["defaults"] < len(pds) else None
    if ranking:
        found |= _discrimination(options, ranking)
    if len(pds):
        found |= _calibration(options, pds, outcome, grades)
    limits = options.thresholds
    if compared and all(len(each.pds) for each in compared):
        baseline, current = compared
        found["psi"] = stability_index(baseline.pds, current.pds)
        found["characteristics"] = [
            result.Drift(
                variable=name,
                index=(index := stability_index(values, current.columns[name])),
                light=light(index, limits.stability),
            )
            for name, values in baseline.columns.items()
        ]
    own = Measures(**found)
    judged = {
        "auc": (own.auc, limits.auc),
        "auc_test": (own.auc_test_p, limits.p_value),
        "jeffreys": (own.jeffreys_p, limits.p_value),
        "hosmer_lemeshow": (
            own.hosmer_lemeshow.p_value if own.hosmer_lemeshow else None,
            limits.p_value,
        ),
        "concentration": (
            own.concentration.index if own.concentration else None,
            limits.concentration,
        ),
        "psi": (own.psi, limits.stability),
    }
    lights = {
        name: light(value, ends) for name, (value, ends) in judged.items() if value is not None
    }
    return own.model_copy(update={"lights": lights}), ranking


def _discrimination(options: ValidationOptions, ranking: Ranking) -> dict[str, Any]:
    auc, error = ranking.auc()
    found: dict[str, Any] = {"auc": auc, "gini": 2 * auc - 1, "ks": ranking.ks()}
    if error:  # at 0, as with a perfect ranking, the normal approximation says nothing
        reach = ndtri((1 + options.confidence) / 2) * error
        found |= {"auc_se": error, "auc_interval": (max(auc - reach, 0), min(auc + reach, 1))}
        if options.initial_auc:
            found["auc_test_p"] = ndtr((auc - options.initial_auc) / error)
    return found


def _calibration(
    options: ValidationOptions, pds: Floats, outcome: Floats, grades: Levels
) -> dict[str, Any]:
    codes = grades.codes.astype(np.intp)
    count, defaults, expected = (
        np.bincount(codes, each).astype(float) for each in (None, outcome, pds)
    )
    used = np.flatnonzero(count)
    # Rounded, so that two grades with the same PD tie although their sums differ in the last bit.
    pd = np.array([float(f"{each:.10g}") for each in expected[used] / count[used]])
    used, pd = used[order := np.argsort(pd, kind="stable")], pd[order]
    count, defaults = count[used], defaults[used]
    jeffreys = calibration.jeffreys_p(pd, count, defaults)
    binomial = calibration.binomial_p(pd, count, defaults)
    found: dict[str, Any] = {
        "mean_pd": pds.mean(),
        "jeffreys_p": float(
            calibration.jeffreys_p(np.array(pds.mean()), count.sum(), defaults.sum())
        ),
        "brier": np.mean((pds - outcome) ** 2),
        "grades": [
            result.Grade(
                grade=grades.names[code],
                count=int(count[at]),
                defaults=int(defaults[at]),
                pd=pd[at],
                default_rate=defaults[at] / count[at],
                jeffreys_p=jeffreys[at],
                binomial_p=binomial[at],
                light=light(jeffreys[at], options.thresholds.p_value),
            )
            for at, code in enumerate(used)
        ],
    }
    if 0 < defaults.sum() < count.sum():
        found["grade_auc"], found["grade_auc_se"] = Ranking.of_sorted(pd, defaults, count).auc()
    if test := calibration.hosmer_lemeshow(pd, count, defaults):
        found["hosmer_lemeshow"] = result.HosmerLemeshow(
            statistic=test[0], degrees_of_freedom=len(pd), p_value=test[1]
        )
    if options.grade:  # over all of the portfolio's grades, also those that this group lacks
        cv, index = calibration.concentration(np.bincount(codes, minlength=len(grades.names)))
        found["concentration"] = result.Concentration(cv=cv, index=index)
    return found
