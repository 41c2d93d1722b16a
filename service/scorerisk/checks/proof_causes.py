"""Why a model may differ from its original system, as far as the differences show it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import logit

from scorerisk.errors import counted
from scorerisk.quant.arrays import Bools, Column, Floats
from scorerisk.text.messages import Message

_FEWEST_ROWS = 5
"""That a pattern must hold for, before it counts as one."""


@dataclass(frozen=True)
class Comparison:
    figure: Literal["pd", "score"]
    original: Floats
    imported: Floats
    gaps: Floats
    is_different: Bools
    columns: Mapping[str, Column]
    """The model's variables, in the same rows."""


def likely_cause(comparison: Comparison) -> str:
    for explain in (_rounding, _other_pds, _constant_gap, _missing_code):
        cause = explain(comparison)
        if cause:
            return cause
    return (
        "Check the import's warnings and options, and that the sample holds the values as they "
        "were scored. A model that was trained with an offset for each row cannot be reproduced."
    )


def _rounding(comparison: Comparison) -> str | None:
    original = comparison.original
    for decimals in range(7):
        is_rounded = np.allclose(original, original.round(decimals), rtol=0, atol=1e-12)
        is_close = np.abs(comparison.imported - original).max() <= 0.501 * 10.0**-decimals
        if is_rounded and is_close and (decimals or comparison.figure == "score"):
            enough = np.format_float_positional(1.1 * comparison.gaps.max(), 2, fractional=False)
            return Message(
                "The original's results are rounded to {decimals}, which explains the "
                "differences. Export them in full, or set `tolerance` to {enough}.",
                decimals=counted(decimals, "decimal"),
                enough=enough,
            )
    return None


def _other_pds(comparison: Comparison) -> str | None:
    original, imported = comparison.original, comparison.imported
    if comparison.figure != "pd":
        return None
    if np.allclose(original, 1 - imported, rtol=0, atol=1e-3):
        return Message(
            "Its PDs are those of the other class. Check the column, and `default_class`."
        )
    if np.allclose(original, 100 * imported, rtol=0.01, atol=1e-3):
        return "The original's PDs seem to be percentages. Give them as fractions."
    return None


def _constant_gap(comparison: Comparison) -> str | None:
    original, imported = comparison.original, comparison.imported
    if comparison.figure == "pd":
        original, imported = (logit(np.clip(pds, 1e-12, 1 - 1e-12)) for pds in (original, imported))
    gaps = original - imported
    shift = float(np.median(gaps))
    if len(gaps) < _FEWEST_ROWS or np.abs(gaps - shift).max() > 0.02 * abs(shift):
        return None
    side = "higher" if shift > 0 else "lower"
    if comparison.figure == "score":
        return (
            f"The original's scores are {abs(shift):.3g} points {side} in every row. Check the "
            "model's constant and its scaling."
        )
    return (
        f"The original's log-odds are {abs(shift):.3g} {side} in every row. It has an offset or a "
        "calibration that the model's file lacks, or another scaling."
    )


def _missing_code(comparison: Comparison) -> str | None:
    """Only rows with a 0 differ, or only those with the lowest number, such as -999."""
    numbers = [column for column in comparison.columns.values() if isinstance(column, np.ndarray)]
    lowest = min((float(np.nanmin(column, initial=0)) for column in numbers), default=0)
    for code in dict.fromkeys((lowest, 0.0)):
        has_code = np.zeros(len(comparison.original), bool)
        for column in numbers:
            has_code |= column == code
        enough = min((~has_code).sum(), comparison.is_different.sum()) >= _FEWEST_ROWS
        if enough and not comparison.is_different[~has_code].any():
            return Message(
                "Only rows that hold a {code:g} differ, so the original may take that for "
                "missing. For XGBoost, import the model again with `missing_value`.",
                code=code,
            )
    return None
