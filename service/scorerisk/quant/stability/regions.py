"""Describing a map's unstable points by a few boxes."""

from collections.abc import Mapping

from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.boxes import Box, Cells, Goal, best_box, cells_of, inside

__all__ = ["Box", "Cells", "cells_of", "find_boxes", "inside"]

_MOST_REGIONS = 10
_COVERAGE_TIMES_PRECISION = Goal(
    merit=lambda unstable, points: unstable**2 / points,
    after_cost=lambda merit, _, is_new: merit / (1.05 if is_new else 1.001),
    most_conditions=4,
)


def find_boxes(
    cells: Mapping[str, Cells], sample: Mapping[str, Ints], unstable: Floats, weight: Floats
) -> list[Box]:
    """Cover the unstable points greedily, each box with the most coverage x precision.

    `sample` has the cells of some points, each of which stands for `weight` points of the map,
    `unstable` of them unstable. A box's points are set aside before the next is sought.
    """
    boxes: list[Box] = []
    total = unstable.sum()
    while len(boxes) < _MOST_REGIONS and unstable.sum() > 0.02 * total:
        box = best_box(cells, sample, unstable, weight, _COVERAGE_TIMES_PRECISION)
        covered = inside(box, sample, len(weight))
        if (boxes and not box) or unstable[covered].sum() < 0.01 * total:
            break
        boxes.append(box)
        sample = {name: codes[~covered] for name, codes in sample.items()}
        unstable, weight = unstable[~covered], weight[~covered]
    return boxes
