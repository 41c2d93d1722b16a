"""Summing trees, and TreeSHAP, for a block of rows at a time.

A number is first turned into its cell among its variable's thresholds. Each variable has two rows
of such cells: in the first a missing value lies above every threshold, and in the second below.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scorerisk.quant.arrays import Bools, Floats, Ints
from scorerisk.quant.compute import kernel, strict_kernel

Cells = NDArray[np.uint16]

MISSING_CELL = 65_535
_BLOCK = 1_024
_SHAP_BLOCK = 64
_SWEPT_NODES = 400
"""Up to this size, it is quicker to hold every node against all rows than to walk each row down."""


class Nodes(NamedTuple):
    """Of all trees, each in preorder, so that a split's left child comes right after it."""

    first: Ints
    """Each tree's root, and last the number of nodes."""
    row: Ints
    """The row of cells that a split reads, or -1 for a leaf."""
    cut: Ints
    """The last cell that goes left. Below 0, its complement is the start of a table in `sets`."""
    right: Ints
    value: Floats
    sets: Bools
    """Whether each level goes left."""


@kernel
def find_cells(values: Floats, padded: Floats, high: Cells, low: Cells) -> None:
    """`padded` has the rising thresholds, and infinity up to a power of two. NumPy's search
    branches, and takes as long as all the trees."""
    places = np.empty(_BLOCK, np.uint32)
    for start in range(0, len(values), _BLOCK):
        own = values[start : start + _BLOCK]
        places[:] = 0
        step = np.uint32(len(padded) // 2)
        while step:
            for at in range(len(own)):
                is_above = padded[np.uint32(places[at] + step - 1)] < own[at]
                places[at] += step * np.uint32(is_above)
            step = np.uint32(step // 2)
        above, below = high[start : start + _BLOCK], low[start : start + _BLOCK]
        for at in range(len(own)):
            above[at] = MISSING_CELL if own[at] != own[at] else places[at]
            below[at] = places[at]


@strict_kernel
def _sweep(nodes: Nodes, root: int, end: int, cells: Cells, start: int, places: Cells) -> None:
    places[:] = 0
    for node in range(root, end):
        if nodes.row[node] < 0:
            continue
        own, cut = cells[nodes.row[node], start : start + len(places)], nodes.cut[node]
        here, left = np.uint16(node - root), np.uint16(node - root + 1)
        right, last = np.uint16(nodes.right[node] - root), np.uint16(cut)
        if cut >= 0:
            for at in range(len(places)):
                after = right if own[at] > last else left
                places[at] = after if places[at] == here else places[at]
        else:
            table = nodes.sets[~cut:]
            for at in range(len(places)):
                after = np.uint16(right - (right - left) * table[own[at]])
                places[at] = after if places[at] == here else places[at]


@strict_kernel
def _goes_left(nodes: Nodes, node: int, cell: int) -> bool:
    cut = nodes.cut[node]
    return bool(cell <= cut if cut >= 0 else nodes.sets[~cut + cell])


@strict_kernel
def add_trees(nodes: Nodes, cells: Cells, scratch: Cells, total: Floats) -> None:
    """Every row adds its trees in the same order, so its sum never depends on the other rows."""
    for start in range(0, len(total), len(scratch)):
        sums = total[start : start + len(scratch)]
        places = scratch[: len(sums)]
        for tree in range(len(nodes.first) - 1):
            root, end = nodes.first[tree], nodes.first[tree + 1]
            if end - root <= _SWEPT_NODES and len(sums) >= 32:
                _sweep(nodes, root, end, cells, start, places)
                values = nodes.value[root:end]
                for at in range(len(sums)):
                    sums[at] += values[places[at]]
                continue
            for at in range(len(sums)):
                node = root
                while nodes.row[node] >= 0:
                    is_left = _goes_left(nodes, node, cells[nodes.row[node], start + at])
                    node = node + 1 if is_left else nodes.right[node]
                sums[at] += nodes.value[node]


def summed(nodes: Nodes, cells: Cells, constant: float) -> Floats:
    total = np.full(cells.shape[1], constant)
    add_trees(nodes, cells, np.empty(_BLOCK, np.uint16), total)
    return total


class Paths(NamedTuple):
    """For each node, about the edge that leads to it."""

    depth: Ints
    earlier: Ints
    """The depth of the last edge above it on the same variable, or 0."""
    share: Floats
    """Of the training rows, the share that follows all the edges on that variable."""


@kernel
def add_shap(
    nodes: Nodes, paths: Paths, points: Floats, weights: Floats, cells: Cells, parts: Floats
) -> None:
    """Path-dependent TreeSHAP. A leaf gives variable i its value times the integral from 0 to 1 of
    (o_i - z_i) times the product over the other variables of z + (o - z) t. Here z is the `share`,
    and o is 1 if the row itself follows the edges. Gauss's `points` integrate that exactly, and
    the leaves below an edge are summed first."""
    depths, count = paths.depth.max() + 1, len(points)
    products, sums = np.ones((depths, count, _SHAP_BLOCK)), np.zeros((depths, count, _SHAP_BLOCK))
    follows, path = np.ones((depths, _SHAP_BLOCK)), np.zeros(depths, np.int64)
    for start in range(0, parts.shape[1], _SHAP_BLOCK):
        size, top = min(_SHAP_BLOCK, parts.shape[1] - start), 0
        for node in range(len(nodes.row) + 1):
            depth = paths.depth[node] if node < len(nodes.row) else 0
            while top >= max(depth, 1):
                closed = path[top]
                before = paths.earlier[closed]
                z, z_before = paths.share[closed], paths.share[path[before]]
                own = parts[nodes.row[path[top - 1]] // 2, start : start + size]
                now, then = follows[top], follows[before]
                for q in range(count):
                    t, below, above = points[q], sums[top, q], sums[top - 1, q]
                    off = -weights[q] / (1 - t)
                    on = weights[q] * (1 - z) / (z + (1 - z) * t) - off
                    on_before = weights[q] * (1 - z_before) / (z_before + (1 - z_before) * t) - off
                    for at in range(size):
                        own[at] += below[at] * (now[at] * on - then[at] * on_before)
                        above[at] += below[at]
                top -= 1
            if node == len(nodes.row):
                break
            top, path[depth] = depth, node
            if depth == 0:
                continue
            parent, before = path[depth - 1], paths.earlier[node]
            seen, cut = cells[nodes.row[parent], start : start + size], nodes.cut[parent]
            now, then, is_left = follows[depth], follows[before], node == parent + 1
            if cut >= 0:
                for at in range(size):
                    now[at] = then[at] if (seen[at] <= cut) == is_left else 0.0
            else:
                for at in range(size):
                    now[at] = then[at] if nodes.sets[~cut + seen[at]] == is_left else 0.0
            z, z_before = paths.share[node], paths.share[path[before]]
            value = nodes.value[node] if nodes.row[node] < 0 else 0.0
            for q in range(count):
                t, made, given, below = (
                    points[q],
                    products[depth, q],
                    products[depth - 1, q],
                    sums[depth, q],
                )
                divisor = z_before + (1 - z_before) * t
                on, left_here = (z + (1 - z) * t) / divisor, z * (1 - t) / divisor
                left_before = z / z_before
                for at in range(size):
                    factor = on * now[at] + left_here * (then[at] - now[at])
                    made[at] = given[at] * (factor + left_before * (1 - then[at]))
                    below[at] = value * made[at]
