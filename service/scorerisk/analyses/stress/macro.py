"""The VAR of the macro variables, fitted to the panel's own history."""

from collections.abc import Mapping

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.inputs.panel import Panel
from scorerisk.analyses.stress.request import MacroUncertainty, StressOptions
from scorerisk.errors import InputError, quoted
from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.stress.processes import METHODS, Process, fit_processes, pool, summarise


def varies_by_account(values: Floats, periods: Ints) -> bool:
    """Whether any period holds two different values. `periods` count from 0."""
    known = ~np.isnan(values)
    values, index = values[known], periods[known]
    one = np.zeros(index.max(initial=0) + 1)
    one[index] = values
    return not np.allclose(values, one[index], rtol=1e-6, atol=0)


def fit_macro(
    options: StressOptions,
    macro: MacroUncertainty,
    context: Context,
    panel: Panel,
    columns: Mapping[str, Floats],
) -> tuple[Process, Floats]:
    """The process, and its central forecast by period."""
    periods, index = np.unique(panel.past.period, return_inverse=True)
    series = np.full((len(periods), len(columns)), np.nan)
    for position, (name, column) in enumerate(columns.items()):
        values = column[panel.past.rows]
        if varies_by_account(values, index):
            raise InputError(
                "not_a_macro_variable",
                f"`macro.variables` has {quoted(name)}, but it differs between accounts in the "
                "same period. List it in `behavioural` instead.",
            )
        series[index[~np.isnan(values)], position] = values[~np.isnan(values)]
    histories = summarise(series, periods, np.array([0]), np.array([len(periods)]), macro.order)
    fit = fit_processes(histories, pool(histories), "var", options.cap_roots)
    recent = series[None, -macro.order :]
    if METHODS[fit.method[0]] != "var" or np.isnan(recent).any():
        raise InputError(
            "macro_history_too_short",
            f"The panel has {histories.full_order.count[0]} usable steps of the macro variables up "
            f"to `as_of`. A VAR({macro.order}) of {len(columns)} needs "
            f"{3 + macro.order * len(columns)}, and their latest values. Use fewer variables or a "
            "lower `macro.order`.",
        )
    if fit.explosive.any():
        treatment = "Its roots were shrunk to 1." if options.cap_roots else "It was left so."
        context.warn("explosive_macro", f"The fitted macro VAR is explosive. {treatment}")
    for _ in range(options.horizon):
        recent = np.concatenate(
            [recent, fit.process.step(recent[:, -macro.order :])[:, None]], axis=1
        )
    return fit.process, recent[0, macro.order :]
