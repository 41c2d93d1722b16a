"""optbinning's Scorecard. Its PDs are those of its own estimator, whatever its points are."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scorerisk.errors import quoted
from scorerisk.library.estimators.class_weights import has_class_weight
from scorerisk.library.estimators.effects import inside_bins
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
        # Weights in the binning only move the bins. The regression sets the level of the PDs.
        has_class_weights=has_class_weight(regression),
    )


def _variable(name: str, binning: Any) -> Variable:
    if not is_from(binning, "optbinning", "OptimalBinning"):
        raise unsupported(f"The {type(binning).__name__} of {quoted(name)}", "it has no plain bins")
    special = binning.special_codes
    groups = [
        [code for code in np.atleast_1d(np.array(group, object)) if not is_blank(code)]
        for group in (special.values() if isinstance(special, dict) else [special])
    ]
    if binning.dtype == "numerical":
        variable = Variable(name, edges=[float(edge) for edge in binning.splits])
        kinds = {True}
    else:
        levels = [level for group in binning.splits for level in group]
        variable = Variable(name, levels=[level for level in levels if not is_blank(level)])
        variable.blanks = [level for level in levels if is_blank(level)]
        kinds = set(map(is_number, levels))
    # All variables share the codes, so those of another type are meant for the others.
    groups = [[code for code in group if is_number(code) in kinds] for group in groups]
    variable.codes = [code for group in groups for code in group]
    members = (
        inside_bins(variable)
        if variable.levels is None
        else [each[0] for each in map(list, binning.splits)]
    )
    members += [*(group[0] if group else None for group in groups), None]
    counts = binning.binning_table.build(add_totals=False)["Count"]
    if len(counts) == len(members):
        variable.sample = [pair for pair in zip(members, counts, strict=True) if pair[1]]
    return variable
