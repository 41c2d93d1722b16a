"""Holding converted trees to the estimator's own predictions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from scorerisk.formats.models.trees.spec import TreesSpec, TreeVariable
from scorerisk.library.estimators.proof import columns_of, require_same
from scorerisk.quant.arrays import Floats
from scorerisk.quant.compute import random_stream

_LEAST_ROWS, _MOST_ROWS = 1_000, 4_000
_LARGEST = 1e30
"""A threshold beyond it only parts the missing values from all others."""


@dataclass(frozen=True)
class Witness:
    """How to ask an estimator."""

    predict: Callable[[pd.DataFrame], Floats]
    """The chance of its second class. The frame's columns are numbered."""
    levels: Mapping[int, list[Any]]
    """Of each variable that it takes as a pandas category, by place, as it knows them."""
    is_single: bool = False
    """Whether it adds its trees in single precision."""
    largest_gap: float = np.inf
    """A further limit on the difference between its PD and ours."""


def prove_trees(title: str, spec: TreesSpec, witness: Witness, sign: int) -> None:
    """`sign` is -1 if the estimator's second class is the good one."""
    model = spec.to_model()
    rows = _probe_rows(spec, model.thresholds, witness.levels)
    theirs = np.asarray(witness.predict(rows), float)
    rows = rows.set_axis([variable.name for variable in spec.variables], axis=1)
    ours = model.pd(sign * model.log_odds(columns_of(model, rows), len(rows)))
    share, least = (1e-4, 2e-7) if witness.is_single else (1e-6, 1e-12)
    allowed = np.minimum(share * np.minimum(theirs, 1 - theirs) + least, witness.largest_gap)
    require_same(title, "the sum of its trees", rows, ours, theirs, allowed, sign)


def _probe_rows(
    spec: TreesSpec, thresholds: Sequence[Floats], levels: Mapping[int, list[Any]]
) -> pd.DataFrame:
    """Random mixtures of the levels, blanks and codes, and of both sides of each threshold."""
    random = random_stream(0, "probes")
    choices = [
        np.arange(-1, len(levels[at])) if at in levels else _numbers(variable, thresholds[at])
        for at, variable in enumerate(spec.variables)
    ]
    size = min(max(_LEAST_ROWS, *map(len, choices)), _MOST_ROWS)
    columns = {}
    for at, values in enumerate(choices):
        chosen = values[random.permutation(max(size, len(values)))[:size] % len(values)]
        chosen[random.random(size) < 0.05] = -1 if at in levels else np.nan
        columns[at] = pd.Categorical.from_codes(chosen, levels[at]) if at in levels else chosen
    return pd.DataFrame(columns)


def _numbers(variable: TreeVariable, thresholds: Floats) -> Floats:
    if variable.levels is not None:
        codes = [float(level) for level in variable.levels]
        return np.array([*codes, len(codes) + 100, np.nan])
    marks = np.array(
        [*thresholds[np.abs(thresholds) < _LARGEST], *np.ravel(variable.missing_ranges)]
    )
    beside = [*np.nextafter(marks, -np.inf), *np.nextafter(marks, np.inf)]
    return np.array([*marks, *beside, *variable.missing_codes, 0.0, np.nan])
