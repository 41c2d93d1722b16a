"""Branch and bound over the cells, guided by what an elimination says each choice gives up."""

from typing import NamedTuple

import numpy as np

from scorerisk.quant.arrays import Bools, Floats, Ints
from scorerisk.quant.compute import kernel
from scorerisk.quant.stability.elimination import Solved

MOST_TRIED = 100_000
INSIDE = 1 - 1e-12


class Guide(NamedTuple):
    """The tables of each step, from the last step to the first."""

    variables: Ints
    first: Ints
    """Each step's first table."""
    ends_group: Bools
    starts: Ints
    """Of each table in `values`."""
    strides: Ints
    """Tables by variables."""
    values: Floats

    @classmethod
    def of(cls, solved: Solved) -> "Guide":
        steps = solved.plan.steps[::-1]
        groups = [numbers for step in steps for _, numbers in step.groups]
        tables = [solved.tables[at] for numbers in groups for at in numbers]
        strides = np.zeros((len(tables), len(steps)), np.int64)
        for own, (scope, values) in zip(strides, tables, strict=True):
            size = values.size
            for variable, length in zip(scope, values.shape, strict=True):
                own[variable] = size = size // length
        return cls(
            np.array([each.variable for each in steps]),
            np.cumsum([0, *(sum(len(it) for _, it in each.groups) for each in steps)]),
            np.array([at == numbers[-1] for numbers in groups for at in numbers]),
            np.cumsum([0, *(values.size for _, values in tables)]),
            strides,
            np.concatenate([values.ravel() for _, values in tables]),
        )


@kernel
def search(
    guide: Guide,
    sizes: Ints,
    distances: Floats,
    reaches: Floats,
    least: float,
    price: float,
    best: float,
    found: Ints,
    most_tried: int,
) -> bool:
    """Improves on the cells in `found`, which reach `best`, and says whether it tried all.

    With no `price` it seeks the least loss. With one it seeks the least distance among cells whose
    distance is over `least` plus their loss over the price, which are those past the limit.
    """
    count, widest = len(sizes), distances.shape[1]
    losses, line = np.zeros((count, widest)), np.zeros(widest)
    chosen, spent = np.zeros(count, np.int64), np.zeros((count + 1, 3))
    depth, is_new = 0, True
    while depth >= 0:
        variable = guide.variables[depth]
        size, own = sizes[variable], losses[depth]
        if is_new:
            if (most_tried := most_tried - 1) < 0:
                return False
            own[:], line[:], chosen[variable] = 0, 0, 0
            for table in range(guide.first[depth], guide.first[depth + 1]):
                start = guide.starts[table]
                for other in range(count):
                    start += guide.strides[table, other] * chosen[other]
                top = -np.inf
                for cell in range(size):
                    line[cell] += guide.values[start + cell * guide.strides[table, variable]]
                    top = max(top, line[cell])
                for cell in range(size if guide.ends_group[table] else 0):
                    own[cell] += top - line[cell]
                    line[cell] = 0
        pick, lowest = -1, np.inf
        for cell in range(size):
            loss, far = spent[depth, 0] + own[cell], spent[depth, 1] + distances[variable, cell]
            bound = max(least + loss / price, far) if price else loss
            is_open = bound < best - 1e-12 and spent[depth, 2] + reaches[variable, cell] < INSIDE
            if is_open and bound + 1e-13 * far < lowest:
                pick, lowest = cell, bound + 1e-13 * far
        if pick < 0:
            depth, is_new = depth - 1, False
            continue
        loss, far = spent[depth, 0] + own[pick], spent[depth, 1] + distances[variable, pick]
        spent[depth + 1, 0], spent[depth + 1, 1] = loss, far
        spent[depth + 1, 2] = spent[depth, 2] + reaches[variable, pick]
        chosen[variable], own[pick], is_new = pick, np.inf, depth + 1 < count
        if is_new:
            depth += 1
        elif not price or far > least + loss / price:
            best = far if price else loss
            for other in range(count):
                found[other] = chosen[other]
    return True
