"""Holding a converted model to the estimator's own predictions."""

from typing import Any

import numpy as np
import pandas as pd

from scorerisk.errors import InputError, listed
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.library.estimators.effects import Measured
from scorerisk.library.estimators.outline import Outline
from scorerisk.library.frames import table_of
from scorerisk.quant.arrays import Column, Floats
from scorerisk.quant.compute import random_stream
from scorerisk.quant.scoring.effects import Binned, Linear
from scorerisk.quant.scoring.model import Model

_LEAST_ROWS = 400
_TOLERANCE = 1e-6
"""In proportion to the PD, or to its complement if that is smaller."""
_FAR = (-1e6, -1e3, -30.0, -1.0, 0.0, 0.5, 1.0, 30.0, 1e3, 1e6)


def columns_of(model: Model, rows: pd.DataFrame) -> dict[str, Column]:
    """Read in the way that a user's frame is."""
    return Portfolio.from_frame(table_of(rows)).columns_for(model.effects)


def probe_rows(outline: Outline, measured: list[Measured], model: Model) -> pd.DataFrame:
    """Every level, code, blank and edge, far values, and random mixtures of them all."""
    random = random_stream(0, "probes")
    lines = [each.effect for each in measured if isinstance(each.effect, Linear)]
    choices = {each.variable.name: _values(each) for each in measured}
    size = max(_LEAST_ROWS, *(4 * len(values) for values in choices.values()))
    columns: dict[str, Any] = {}
    for name, values in choices.items():
        columns[name] = np.fromiter(values, object, len(values))[
            random.permutation(size) % len(values)
        ]
    for line in lines:  # mostly near the middle, so that few rows are far out in several
        width = 1 / (abs(line.slope) or 1) / np.sqrt(len(lines))
        ordinary = random.random(size) > max(1 / len(lines), 2 * len(choices[line.name]) / size)
        seen = np.unique([repr(each) for each in columns[line.name]], return_index=True)[1]
        ordinary[seen] = False
        columns[line.name][ordinary] = random.normal(0, width, ordinary.sum())
    rows = outline.frame(pd.DataFrame(columns, dtype=object).to_dict("records"))
    return pd.concat([rows, _centred(rows, lines, model, random)], ignore_index=True)


def _values(measured: Measured) -> list[Any]:
    if isinstance(measured.effect, Binned):
        edges = np.array(measured.effect.edges)
        beside = [*np.nextafter(edges, -np.inf), *edges, *np.nextafter(edges, np.inf)]
        return [*measured.values, *beside, *_FAR]
    return [*measured.values, *(_FAR if isinstance(measured.effect, Linear) else ())]


def _centred(rows: Any, lines: list[Linear], model: Model, random: np.random.Generator) -> Any:
    """The rows again, each with one number moved to make its PD moderate.

    A PD of 0 or 1 would agree with any model.
    """
    moved, lines = rows.copy(), [line for line in lines if line.slope]
    if not lines:
        return moved[:0]
    gaps = random.uniform(-3, 3, len(rows)) - model.log_odds(columns_of(model, rows), len(rows))
    chosen = random.integers(len(lines), size=len(rows))
    for at, line in enumerate(lines):
        moved[line.name] += np.where(chosen == at, gaps / line.slope, 0)
    return moved


def prove(outline: Outline, model: Model, rows: pd.DataFrame, sign: int) -> None:
    """Compares the chance of the estimator's own second class, which it gives to more digits."""
    theirs: Floats = np.asarray(outline.predict(rows), float)
    ours = model.pd(sign * model.log_odds(columns_of(model, rows), len(rows)))
    allowed = _TOLERANCE * np.minimum(theirs, 1 - theirs) + 1e-12
    what = "a sum of its variables' effects"
    require_same(outline.title, what, rows, ours, theirs, allowed, sign)


def require_same(
    title: str,
    reading: str,
    rows: pd.DataFrame,
    ours: Floats,
    theirs: Floats,
    allowed: Floats,
    sign: int,
) -> None:
    """`reading` says what the estimator was taken to be."""
    gaps = np.where(
        np.abs(ours - theirs) <= allowed, 0, np.nan_to_num(np.abs(ours - theirs), nan=1)
    )
    if not gaps.any():
        return
    worst = int(gaps.argmax())
    found, wanted = (each[worst] if sign > 0 else 1 - each[worst] for each in (ours, theirs))
    values = listed((f"{name}={value}" for name, value in rows.iloc[worst].items()), 8)
    raise InputError(
        "conversion_differs",
        f"The {title} cannot be reproduced: it gives the PD {wanted:.8g} where {reading} "
        f"gives {found:.8g}, for {values}. Save it as ONNX instead.",
    )
