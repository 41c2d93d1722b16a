"""The VAR of the macro variables, fitted to the panel's own history."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.request import MacroUncertainty, StressOptions
from scorerisk.analyses.stress.result import MacroResult
from scorerisk.book.panel import Panel
from scorerisk.errors import InputError, quoted
from scorerisk.fitting.shared_variables import varies_by_account as varies_by_account
from scorerisk.quant.arrays import Floats
from scorerisk.quant.stress.processes import Process
from scorerisk.quant.stress.var import best_order, fit_var, usable_steps
from scorerisk.text.messages import Message


@dataclass(frozen=True)
class MacroFit:
    process: Process
    forecast: Floats
    """Periods by variables."""
    result: MacroResult


def _series(panel: Panel, columns: Mapping[str, Floats]) -> Floats:
    """Every period up to `as_of` by the variables, with NaN for a gap."""
    index = panel.past.period - panel.past.period.min()
    series = np.full((index.max() + 1, len(columns)), np.nan)
    for position, (name, column) in enumerate(columns.items()):
        values = column[panel.past.rows]
        if varies_by_account(values, index):
            raise InputError(
                "not_a_macro_variable",
                Message(
                    "`macro.variables` has {name}, but it differs between accounts in the same "
                    "period. List it in `behavioural` instead.",
                    name=quoted(name),
                ),
            )
        series[index[~np.isnan(values)], position] = values[~np.isnan(values)]
    return series


def fit_macro(
    options: StressOptions,
    macro: MacroUncertainty,
    context: Context,
    panel: Panel,
    columns: Mapping[str, Floats],
) -> MacroFit:
    series = _series(panel, columns)
    order = macro.order if isinstance(macro.order, int) else best_order(series, macro.order)
    fit, recent = fit_var(series, order, options.cap_roots), series[None, -order:]
    if fit is None or np.isnan(recent).any():
        raise InputError(
            "macro_history_too_short",
            Message(
                "The panel has {steps} usable steps of the macro variables up to `as_of`. A "
                "VAR({order}) of {variables} needs {needed}, and their latest values. Use "
                "fewer variables or a lower `macro.order`.",
                steps=len(usable_steps(series, order)),
                order=order,
                variables=len(columns),
                needed=3 + order * len(columns),
            ),
        )
    if fit.is_explosive:
        treatment = "Its roots were shrunk to 1." if options.cap_roots else "It was left so."
        context.warn(
            "explosive_macro",
            Message("The fitted macro VAR is explosive. {treatment}", treatment=treatment),
        )
    for _ in range(options.horizon):
        recent = np.concatenate([recent, fit.process.step(recent[:, -order:])[:, None]], axis=1)
    return MacroFit(
        fit.process, recent[0, order:], MacroResult(order=order, largest_root=fit.largest_root)
    )
