"""Single neighbours that a check names: those at the ends of its range, and its counterfactual."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from scorerisk.formats.schema import Shape
from scorerisk.quant.arrays import Column
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.stability.landscape import Axis, Landscape, just_past
from scorerisk.quant.stability.local import Staircase
from scorerisk.quant.stability.neighbourhood import Direction, Form


class Neighbour(Shape):
    changes: dict[str, float]
    """Its values, where they are not the application's."""
    pd: float
    """Its PD."""
    distance: float
    """From the application, with each change measured in its variable's radius."""


class Counterfactual(Neighbour):
    is_nearest: bool
    """False if the search was cut short, so that a nearer one may exist."""


def neighbour(
    model: Model,
    columns: Mapping[str, Column],
    moving: Sequence[Direction],
    values: Mapping[str, float],
) -> Neighbour:
    """Its PD is the model's own for those values."""
    steps = {
        it.name: (values[it.name] - np.asarray(columns[it.name])[0]) / it.radius for it in moving
    }
    changes = {name: values[name] for name, step in steps.items() if step}
    moved = {**columns, **{name: np.array([value]) for name, value in changes.items()}}
    pd = model.pd(model.unchecked_log_odds(moved, 1))[0]
    return Neighbour(changes=changes, pd=pd, distance=math.hypot(*steps.values()))


def nearest_on_stairs(
    moving: Sequence[Direction],
    stairs: Sequence[Staircase],
    centres: Mapping[str, float],
    form: Form,
    limit: float,
    sign: int,
) -> tuple[dict[str, float] | None, bool]:
    """For a scorecard, as `LocalTrees.nearest_beyond`."""
    axes = [_axis(each, own, centres[each.name]) for each, own in zip(moving, stairs, strict=True)]
    tables = [((at,), np.array(each.changes)) for at, each in enumerate(stairs)]
    landscape = Landscape(axes, tables, form == "ellipsoid")
    cells, is_sure = landscape.nearest_beyond(limit, sign)
    return None if cells is None else landscape.values(cells), is_sure


def _axis(direction: Direction, stairs: Staircase, centre: float) -> Axis:
    def level(value: float) -> float:
        return float(direction.effect.log_odds(np.array([value]))[0])

    own, values = level(centre) if stairs.cuts else 0, []
    for at, change in enumerate(stairs.changes):
        found = None
        is_above, is_below = (
            at and stairs.cuts[at - 1] >= 0,
            at < len(stairs.cuts) and stairs.cuts[at] <= 0,
        )
        if is_above or is_below:
            cut, side = (at - 1, 1) if is_above else (at, -1)
            edge = centre + stairs.cuts[cut] * direction.radius
            found = just_past(
                direction,
                stairs.edges[cut] if stairs.edges and not direction.integer else edge,
                side,
                lambda value, change=change: abs(level(value) - own - change) < 1e-12,  # type: ignore[misc]
            )
        values.append(float(direction.settle(np.array(centre))) if found is None else found)
    return Axis.of(direction, centre, values, stairs.cuts)
