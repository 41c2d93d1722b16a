"""The paper's sampled rule at every point of a map, a chunk at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scorerisk.quant.arrays import Bools, Floats, Ints
from scorerisk.quant.compute import in_parallel, random_stream
from scorerisk.quant.fastmath import generator_states, vectors
from scorerisk.quant.scoring.effects import Binned, Linear
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.stability import kernel
from scorerisk.quant.stability.neighbourhood import Direction, Form, Steps, random_positions
from scorerisk.quant.stability.points import Points
from scorerisk.quant.vectors import LANES

CHUNK_POINTS = 65_536
_PLAIN_NEIGHBOURS = 100_000


@dataclass(frozen=True)
class Rule:
    directions: Sequence[Direction]
    form: Form
    max_difference: float
    neighbours: int
    min_outliers: int


@dataclass(frozen=True)
class Survey:
    table: Ints
    """Differences by the exact number of outliers."""
    blame: Floats
    """Unstable points for each break, in the order of `breaks`."""
    flags: list[NDArray[np.uint8]]
    """A bit for each point, set where it is unstable."""

    def is_unstable(self, positions: Ints) -> Bools:
        packed = np.concatenate(self.flags)[positions // 8]
        return np.asarray(packed >> (7 - positions % 8) & 1, bool)

    def unstable(self) -> Iterator[Ints]:
        for number, packed in enumerate(self.flags):
            yield number * CHUNK_POINTS + np.flatnonzero(np.unpackbits(packed).view(bool))


Counts = tuple[Ints, Floats, Bools]
Counter = Callable[[Model, Rule, Floats, Points, range, np.random.Generator], Counts]


def steps_of(direction: Direction) -> Steps:
    return (
        direction.steps
        if isinstance(direction.effect, Binned) and not direction.effect.slopes
        else Steps([], [0.0], [])
    )


def survey(
    model: Model,
    rule: Rule,
    differences: Floats,
    points: Points,
    seed: int,
    progress: Callable[[float], None],
    count: Counter,
) -> Survey:
    def chunk(first: int) -> Counts:
        span = range(first, min(first + CHUNK_POINTS, points.count))
        return count(
            model,
            rule,
            differences,
            points,
            span,
            random_stream(seed, "map", first // CHUNK_POINTS),
        )

    total, blamed, flags = np.zeros((), np.int64), np.zeros(()), []
    for table, blame, unstable in in_parallel(chunk, range(0, points.count, CHUNK_POINTS)):
        total, blamed = total + table, blamed + blame
        flags.append(np.packbits(unstable))
        progress(min(len(flags) * CHUNK_POINTS / points.count, 1))
    return Survey(total, blamed, flags)


def compiled_counts(
    model: Model,
    rule: Rule,
    differences: Floats,
    points: Points,
    span: range,
    random: np.random.Generator,
) -> Counts:
    directions, steps = rule.directions, [steps_of(each) for each in rule.directions]
    moves = kernel.Moves(
        radius=np.array([each.radius for each in directions], float),
        slope=np.array(
            [each.effect.slope if isinstance(each.effect, Linear) else 0 for each in directions],
            float,
        ),
        integer=np.array([each.integer and each.radius < 1e6 for each in directions]),
        low=np.array([each.low for each in directions], float),
        high=np.array([each.high for each in directions], float),
        first_break=np.cumsum([0, *(len(each.breaks) for each in steps)]),
        breaks=np.concatenate([each.breaks for each in steps], dtype=float),
        jumps=np.concatenate([np.diff(each.levels) for each in steps]),
        lowest_level=np.array([each.levels[0] for each in steps]),
        is_box=rule.form == "box",
    )
    axes, counters = _axes(model, directions, points, span)
    scratch = kernel.Scratch(
        counters,
        np.zeros((len(directions), LANES)),
        np.zeros((len(moves.breaks), 2), np.int64),
        vectors(2 + 4 * len(directions)),
        vectors(len(moves.breaks)),
        vectors(rule.neighbours * (len(directions) + 1)),
        vectors(rule.neighbours * len(directions)),
        vectors(rule.neighbours),
        vectors(len(differences) + 1),
        np.zeros((2, LANES)),
    )
    order = np.argsort(differences)
    limits = np.append(differences[order], rule.max_difference).astype(np.float32)
    table = np.zeros((len(differences), rule.neighbours + 1), np.int64)
    counts = table, np.zeros(len(moves.breaks)), np.zeros(len(span), bool)
    kernel.count_outliers(
        axes,
        moves,
        kernel.Rule(limits, rule.neighbours, rule.min_outliers),
        generator_states(random, 1),
        scratch,
        *counts,
    )
    table[order] = table.copy()
    table[:, 0] = len(span) - table.sum(axis=1)
    return counts


def _axes(
    model: Model, directions: Sequence[Direction], points: Points, span: range
) -> tuple[kernel.Axes, Ints]:
    by_name = {each.name: each for each in directions}
    effects = [
        *(each.effect for each in directions),
        *(each for each in model.effects if each.name not in by_name),
    ]
    centres, log_odds, strides = [], [], []
    for effect in effects:
        values = points.variables[effect.name]
        values = values if points.is_grid else values[span.start : span.stop]
        log_odds.append(effect.log_odds(values))
        strides.append(points.stride(effect.name))
        if effect.name in by_name:
            numbers = np.asarray(values)
            centres.append(np.where(by_name[effect.name].moves(numbers), numbers, np.nan))
    log_odds.append(np.array([float(model.intercept)]))
    sizes, stride = np.array([len(each) for each in log_odds]), np.array([*strides, 1])
    starts, first = np.append(0, np.cumsum(sizes)), span.start * points.is_grid
    counters = np.column_stack([starts[:-1] + first // stride % sizes, first % stride])
    return kernel.Axes(starts, stride, np.concatenate(centres), np.concatenate(log_odds)), counters


def plain_counts(
    model: Model,
    rule: Rule,
    differences: Floats,
    points: Points,
    span: range,
    random: np.random.Generator,
) -> Counts:
    """In NumPy and through the model's own scoring. It does not blame edges."""
    table, flags = np.zeros((len(differences), rule.neighbours + 1), np.int64), []
    size = _PLAIN_NEIGHBOURS // rule.neighbours
    for first in span[::size]:
        positions = np.arange(first, min(first + size, span.stop))
        centres, around = points.at(positions), points.at(np.tile(positions, rule.neighbours))
        numbers = [np.asarray(centres[each.name]) for each in rule.directions]
        moves = np.array(
            [each.moves(values) for each, values in zip(rule.directions, numbers, strict=True)]
        )
        offsets = random_positions(random, rule.form, moves, rule.neighbours)
        for at, each in enumerate(rule.directions):
            moved = each.settle(numbers[at] + each.radius * offsets[:, at])
            around[each.name] = np.where(moves[at], moved, numbers[at]).ravel()
        log_odds = model.neighbours_log_odds(around, len(positions) * rule.neighbours)
        pds = model.pd(log_odds).reshape(rule.neighbours, -1)
        change = np.abs(pds - model.pds(centres, len(positions)))
        for row, difference in zip(table, differences, strict=True):
            row += np.bincount(
                (change > difference).sum(axis=0, dtype=np.uint8), minlength=len(row)
            )
        flags.append((change > rule.max_difference).sum(axis=0) >= rule.min_outliers)
    return (
        table,
        np.zeros(sum(len(steps_of(each).breaks) for each in rule.directions)),
        np.concatenate(flags),
    )
