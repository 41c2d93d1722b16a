"""How far one variable alone, moved by its radius, takes each applicant's log-odds."""

from collections.abc import Mapping

import numpy as np

from scorerisk.quant.arrays import Bools, Column, Floats
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.stability.neighbourhood import Direction

_SIDES = np.array([[-1.0], [1.0]])


def steps_within(
    model: Model, columns: Mapping[str, Column], centre: Floats, direction: Direction
) -> Floats:
    """The changes in log-odds, downwards and upwards by applicants. One without a rule is 0."""
    values, effect = np.asarray(columns[direction.name]), direction.effect
    ends = direction.settle(values + _SIDES * direction.radius)
    ends = np.where(direction.moves(values) & ~np.isin(ends, direction.codes), ends, values)
    if model.is_additive:
        steps = [effect.log_odds(each) - effect.log_odds(values) for each in ends]
    else:
        moved = ({**columns, direction.name: each} for each in ends)
        steps = [model.unchecked_log_odds(each, len(values)) - centre for each in moved]
    return np.nan_to_num(np.array(steps))


def place_of(direction: Direction, values: Floats, crosses: Bools) -> float:
    """The value that most of the steps in `crosses` pass: an edge, where the model has edges."""
    middles = np.sort((values + _SIDES * direction.radius / 2)[crosses])
    places = np.array(getattr(direction.effect, "edges", ()) or middles[:: len(middles) // 200 + 1])
    reach = direction.radius / 2 * (1 + 1e-9)
    passing = np.searchsorted(middles, places + reach, "right")
    return float(places[(passing - np.searchsorted(middles, places - reach)).argmax()])
