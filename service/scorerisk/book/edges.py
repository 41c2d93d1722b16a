"""Values that rounding has pushed over an edge of a scorecard, as 2.9 / 100 is under 0.029."""

from collections.abc import Mapping

import numpy as np

from scorerisk.book.context import BookContext
from scorerisk.errors import counted, quoted
from scorerisk.quant.arrays import Bools, Column, Floats
from scorerisk.quant.scoring.effects import Binned
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.validation.distribution import Tolerance
from scorerisk.text.messages import Message

_WRITTEN_DECIMALS = 4
_NEAR_ZERO = 1e-14


def put_back_on_edges(
    context: BookContext, model: Model, columns: Mapping[str, Column], where: str
) -> dict[str, Column]:
    """The variables that have such values, with the edge in their place. It warns of each.

    Only drift may use them: a model's own PDs are those of the values as they are.
    """
    mended: dict[str, Column] = {}
    for effect in model.effects:
        if not isinstance(effect, Binned):
            continue
        values = np.asarray(columns[effect.name])
        meant = _meant(effect, values)
        moved = np.count_nonzero(meant != values) - np.count_nonzero(np.isnan(values))
        if moved:
            mended[effect.name] = meant
            context.warn(
                "rounded_over_edge",
                Message(
                    "Rounding moved {loans} of {where} across an edge of {name}, so that the "
                    "model gives them another PD. Drift counts them as on the edge. Round the "
                    "column before it is scored.",
                    loans=counted(int(moved), "loan"),
                    where=where,
                    name=quoted(effect.name),
                ),
            )
    return mended


def _is_written(values: Floats) -> Bools:
    return np.asarray(np.round(values, _WRITTEN_DECIMALS) == values)


def _meant(effect: Binned, values: Floats) -> Floats:
    """49,999.99 beside an edge of 50,000 is meant, and so is a value that no two loans share."""
    edges, tolerance, meant = np.array(effect.edges), Tolerance(_NEAR_ZERO), values
    if effect.closed == "left":
        lows, highs = tolerance.below(edges), np.nextafter(edges, -np.inf)
    else:
        lows, highs = edges, tolerance.above(edges)
    for edge, low, high in zip(edges, lows, highs, strict=True):
        near, counts = np.unique(values[(values > low) & (values <= high)], return_counts=True)
        is_meant = (counts < 2) | (_is_written(near) & _is_written(edge))
        strays = near[~(is_meant | np.isin(near, list(effect.special)))]
        if len(strays):
            meant = np.where(np.isin(values, strays), edge, meant)
    return meant
