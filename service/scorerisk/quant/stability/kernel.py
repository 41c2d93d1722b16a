"""The compiled map: random neighbours for a run of points, one point in each vector lane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scorerisk.quant.arrays import Bools, Floats, Ints
from scorerisk.quant.compute import inline, strict_kernel
from scorerisk.quant.fastmath import (
    Singles,
    Words,
    clamp,
    exp2,
    fill_normals,
    minus_two_log,
    nearest,
    next_word,
    uniform,
)
from scorerisk.quant.vectors import (
    LANES,
    Vector,
    everywhere,
    fma,
    if_less,
    load,
    signed_value,
    sqrt,
    store,
)

_BASE_2 = 1.4426950408889634


class Axes(NamedTuple):
    """Each axis steps to its next value after `strides` points, and then starts over.

    The directions come first. `centres` is NaN for a value that does not move.
    """

    starts: Ints
    strides: Ints
    centres: Floats
    log_odds: Floats


class Moves(NamedTuple):
    """Along the directions. A binned one has breaks from `first_break` on, and a slope of 0."""

    radius: Floats
    slope: Floats
    integer: Bools
    low: Floats
    high: Floats
    first_break: Ints
    breaks: Floats
    jumps: Floats
    lowest_level: Floats
    is_box: bool


class Rule(NamedTuple):
    differences: Singles
    """In rising order, followed by the policy's own."""
    neighbours: int
    min_outliers: int


class Scratch(NamedTuple):
    counters: Ints
    """For each axis: its value's position, and the points since it last stepped."""
    centres: Floats
    near: Ints
    """Direction and number of each break that some lane can reach."""
    lanes: Singles
    """The centre's log-odds, the neighbours' before any break, then four rows for each direction:
    whether it moves, the centre's distance from a whole number, and the room below and above."""
    cuts: Singles
    draws: Singles
    positions: Singles
    outlying: Singles
    counts: Singles
    work: Floats


@inline
def _load_shared_value(axes: Axes, moves: Moves, axis: int, scratch: Scratch) -> None:
    """One value for all lanes, as on a grid's outer axes."""
    at, is_direction = scratch.counters[axis, 0], axis < len(moves.radius)
    log_odds, centre = axes.log_odds[at], axes.centres[at]
    moves_over_bins = is_direction and moves.slope[axis] == 0 and not np.isnan(centre)
    taken = log_odds if moves_over_bins else 0.0
    for lane in range(LANES):
        scratch.work[0, lane] += log_odds
        scratch.work[1, lane] -= taken
    if is_direction:
        for lane in range(LANES):
            scratch.centres[axis, lane] = centre
    scratch.counters[axis, 1] += LANES


@inline
def _load_stepping_values(axes: Axes, moves: Moves, axis: int, scratch: Scratch) -> None:
    """Of an axis that steps to another value within these lanes."""
    at, waited = scratch.counters[axis, 0], scratch.counters[axis, 1]
    for lane in range(LANES):
        scratch.work[0, lane] += axes.log_odds[at]
        if axis < len(moves.radius):
            scratch.centres[axis, lane] = axes.centres[at]
            if not np.isnan(axes.centres[at]) and moves.slope[axis] == 0:
                scratch.work[1, lane] -= axes.log_odds[at]
        waited += 1
        if waited == axes.strides[axis]:
            at = at + 1 if at + 1 < axes.starts[axis + 1] else axes.starts[axis]
            waited = 0
    scratch.counters[axis, 0], scratch.counters[axis, 1] = at, waited


@inline
def _load_breaks(moves: Moves, direction: int, near: int, scratch: Scratch) -> tuple[int, float]:
    """Adds those within some lane's reach to the `near` before them.

    Returns how many there now are, and the direction's log-odds below all that it added.
    """
    least, most = np.inf, -np.inf
    for lane in range(LANES):
        centre = scratch.centres[direction, lane]
        least = centre if centre < least else least
        most = centre if centre > most else most
    level, radius = moves.lowest_level[direction], moves.radius[direction]
    for number in range(moves.first_break[direction], moves.first_break[direction + 1]):
        if moves.breaks[number] <= least - radius:
            level += moves.jumps[number]
        elif moves.breaks[number] < most + radius:
            for lane in range(LANES):  # NaN for a fixed value, which no position exceeds
                distance = moves.breaks[number] - scratch.centres[direction, lane]
                scratch.cuts[near, lane] = distance * (1 / radius)
            scratch.near[near, 0], scratch.near[near, 1] = direction, number
            near += 1
    return near, level


@inline
def _load_room(moves: Moves, direction: int, level: float, scratch: Scratch) -> None:
    """The direction's four rows of `scratch.lanes`. A lane that moves starts from `level`."""
    row = 2 + 4 * direction
    for lane in range(LANES):
        centre = scratch.centres[direction, lane]
        fixed = np.isnan(centre)
        scratch.lanes[row, lane] = not fixed
        scratch.work[1, lane] += 0.0 if fixed else level
        if moves.slope[direction] != 0:
            scratch.lanes[row + 1, lane] = 0.0 if fixed else centre - np.rint(centre)
            scratch.lanes[row + 2, lane] = 0.0 if fixed else moves.low[direction] - centre
            scratch.lanes[row + 3, lane] = 0.0 if fixed else moves.high[direction] - centre


@inline
def _load_points(axes: Axes, moves: Moves, scratch: Scratch) -> int:
    """The next `LANES` points. Returns how many breaks are near them."""
    for lane in range(LANES):
        scratch.work[0, lane] = scratch.work[1, lane] = 0
    for axis in range(len(axes.strides)):
        if scratch.counters[axis, 1] + LANES < axes.strides[axis]:
            _load_shared_value(axes, moves, axis, scratch)
        else:
            _load_stepping_values(axes, moves, axis, scratch)
    near = 0
    for direction in range(len(moves.radius)):
        near, level = _load_breaks(moves, direction, near, scratch)
        _load_room(moves, direction, level, scratch)
    for lane in range(LANES):
        scratch.lanes[0, lane] = scratch.work[0, lane]
        scratch.lanes[1, lane] = scratch.work[0, lane] + scratch.work[1, lane]
    return near


@inline
def _draw_positions(
    moves: Moves, state: Words, neighbours: int, mirrored: bool, scratch: Scratch
) -> None:
    """Every other run of points gets the last run's draws reversed, which halves their cost."""
    directions, draws, sign = len(moves.radius), scratch.draws, -1.0 if mirrored else 1.0
    count = neighbours * directions
    if moves.is_box:
        for row in range(count):
            store(scratch.positions, row, signed_value(next_word(state, 0)) * 2.0**-31)
        return
    if not mirrored:
        fill_normals(state, 0, draws, (count + 1) // 2)
        for neighbour in range(neighbours):
            store(draws, count + neighbour, minus_two_log(uniform(next_word(state, 0))) + 1e-30)
    for neighbour in range(neighbours):
        squares, first = load(draws, count + neighbour), neighbour * directions
        for each in range(directions):
            normal = load(draws, first + each)
            squares = fma(normal * normal, load(scratch.lanes, 2 + 4 * each), squares)
        shrink = sign / sqrt(squares)
        for each in range(directions):
            store(scratch.positions, first + each, load(draws, first + each) * shrink)


@inline
def _pd(log_odds: Vector) -> Vector:
    return 1.0 / (exp2(log_odds * -_BASE_2) + 1.0)


@inline
def _neighbour_pd(moves: Moves, first: int, near: int, scratch: Scratch) -> Vector:
    value = load(scratch.lanes, 1)
    for at in range(near):
        position = load(scratch.positions, first + scratch.near[at, 0])
        value = value + if_less(
            load(scratch.cuts, at), position, moves.jumps[scratch.near[at, 1]], 0.0
        )
    for each in range(len(moves.radius)):
        if moves.slope[each] != 0:
            shift = load(scratch.positions, first + each) * moves.radius[each]
            if moves.integer[each]:
                fraction = load(scratch.lanes, 3 + 4 * each)
                shift = nearest(shift + fraction) - fraction
            shift = clamp(
                shift, load(scratch.lanes, 4 + 4 * each), load(scratch.lanes, 5 + 4 * each)
            )
            value = fma(shift, moves.slope[each], value)
    return _pd(value)


@inline
def _blame(
    moves: Moves, rule: Rule, lane: int, near: int, outliers: int, scratch: Scratch, blame: Floats
) -> None:
    """Share one unstable point among the breaks that its outliers cross, by their jumps."""
    for neighbour in range(rule.neighbours):
        if not scratch.outlying[neighbour, lane]:
            continue
        total = 0.0
        for sharing in range(2):
            for at in range(near):
                cut = scratch.cuts[at, lane]
                if (
                    cut
                    < scratch.positions[neighbour * len(moves.radius) + scratch.near[at, 0], lane]
                ) != (cut <= 0):
                    jump = abs(moves.jumps[scratch.near[at, 1]])
                    if sharing:
                        blame[scratch.near[at, 1]] += jump / (total * outliers)
                    else:
                        total += jump


@strict_kernel
def count_outliers(
    axes: Axes,
    moves: Moves,
    rule: Rule,
    state: Words,
    scratch: Scratch,
    table: Ints,
    blame: Floats,
    unstable: NDArray[np.bool_],
) -> None:
    """`table[i, k]` counts the points with exactly k outliers at difference i, for k from 1."""
    last = len(rule.differences) - 1
    for start in range(0, len(unstable), LANES):
        near = _load_points(axes, moves, scratch)
        _draw_positions(moves, state, rule.neighbours, start // LANES % 2 == 1, scratch)
        centre = _pd(load(scratch.lanes, 0))
        for neighbour in range(rule.neighbours):
            change = _neighbour_pd(moves, neighbour * len(moves.radius), near, scratch) - centre
            store(scratch.outlying, neighbour, if_less(change, 0.0, 0.0 - change, change))
        for at in range(last + 1):
            count = everywhere(0.0)
            for neighbour in range(rule.neighbours):
                outlying = if_less(
                    rule.differences[at], load(scratch.outlying, neighbour), 1.0, 0.0
                )
                count = count + outlying
                if at == last:
                    store(scratch.outlying, neighbour, outlying)
            store(scratch.counts, at, count)
        for lane in range(min(LANES, len(unstable) - start)):
            for at in range(last):
                if not scratch.counts[at, lane]:
                    break
                table[at, np.uint32(scratch.counts[at, lane])] += 1
            outliers = int(scratch.counts[last, lane])
            unstable[start + lane] = outliers >= rule.min_outliers
            if unstable[start + lane]:
                _blame(moves, rule, lane, near, outliers, scratch, blame)
