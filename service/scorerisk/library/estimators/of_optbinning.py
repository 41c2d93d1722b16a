"""optbinning's Scorecard. Its PDs are those of its own estimator, whatever its points are."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from scorerisk.errors import quoted
from scorerisk.library.estimators.of_sklearn import coefficients_of, logistic_regression
from scorerisk.library.estimators.outline import (
    Outline,
    Variable,
    is_blank,
    is_number,
    not_fitted,
    refuse_inputs,
    unsupported,
)
from scorerisk.library.keywords import is_from
from scorerisk.quant.arrays import Floats


def outline(card: Any, inputs: Sequence[str] | None) -> Outline:
    if not is_from(card, "optbinning", "Scorecard"):
        raise unsupported(
            type(card).__name__, "of optbinning's classes, only a Scorecard gives PDs"
        )
    if card.estimator_ is None:
        raise not_fitted("Scorecard")
    regression, process = logistic_regression(card.estimator_), card.binning_process_
    refuse_inputs(inputs, list(process.variable_names))
    selected = list(process.get_support(names=True))
    variables = [_variable(str(name), process.get_binned_variable(name)) for name in selected]

    def given(rows: Any) -> Any:
        """With the variables that the selection left out, which it wants and ignores."""
        return rows.set_axis(selected, axis=1).reindex(columns=process.variable_names)

    def design(rows: Any) -> Floats:
        metrics = {"metric_special": card._metric_special, "metric_missing": card._metric_missing}
        return np.asarray(process.transform(given(rows), **metrics), float)

    stated = card.scaling_method_params if card.scaling_method == "pdo_odds" else None
    names = {"scorecard_points": "base_score", "odds": "base_odds", "pdo": "points_to_double"}
    return Outline(
        title="Scorecard",
        variables=variables,
        design=design,
        coefficients=coefficients_of(regression),
        intercept=float(np.ravel(regression.intercept_)[0]),
        classes=list(regression.classes_),
        predict=lambda rows: card.predict_proba(given(rows))[:, 1],
        points=(lambda rows: card.score(given(rows))) if card.scaling_method else None,
        scaling={ours: float(stated[theirs]) for theirs, ours in names.items()} if stated else {},
    )


def _variable(name: str, binning: Any) -> Variable:
    if not is_from(binning, "optbinning", "OptimalBinning"):
        raise unsupported(f"The {type(binning).__name__} of {quoted(name)}", "it has no plain bins")
    special = binning.special_codes
    groups = special.values() if isinstance(special, dict) else [] if special is None else special
    codes = [
        code
        for group in groups
        for code in (group if pd.api.types.is_list_like(group) else [group])
        if not is_blank(code)
    ]
    if binning.dtype == "numerical":
        edges = [float(edge) for edge in binning.splits]
        return Variable(name, edges=edges, codes=[code for code in codes if is_number(code)])
    levels = [level for group in binning.splits for level in group]
    blanks = [level for level in levels if is_blank(level)]
    levels = [level for level in levels if not is_blank(level)]
    # The codes are those of every variable, so a number among them is no level of a text.
    codes = [code for code in codes if any(is_number(code) == is_number(each) for each in levels)]
    return Variable(name, levels=levels, codes=codes, blanks=blanks)
