"""The steps of `instability-map`."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from scorerisk.analyses.base import Context
from scorerisk.analyses.instability_map.description import Description
from scorerisk.analyses.instability_map.request import Axis, MapOptions, Range
from scorerisk.analyses.instability_map.result import EdgeBlame, MapResult
from scorerisk.book.amounts import read_exposure
from scorerisk.checks.policy import Applied, Policy, apply_policy
from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.models.specs import required
from scorerisk.formats.values.applications import application_columns
from scorerisk.quant.arrays import Column, Floats
from scorerisk.quant.compute import in_parallel
from scorerisk.quant.scoring.effects import Categorical, Effect
from scorerisk.quant.scoring.model import Model, checked_log_odds
from scorerisk.quant.stability.points import Points
from scorerisk.quant.stability.survey import Survey, compiled_counts, plain_counts, steps_of, survey
from scorerisk.quant.trees.forest import Forest
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings

MOST_NEIGHBOURS = 10_000_000_000
"""Points x neighbours."""

_MOST_AXIS_VALUES = 200_000


def _axis(effect: Effect, axis: Axis) -> Column:
    def locate(_: int) -> str:
        return Message("`grid`")

    values: Column
    if not isinstance(axis, Range):
        rows = [{effect.name: each} for each in (axis if isinstance(axis, list) else [axis])]
        values = application_columns([effect], rows, locate)[0][effect.name]
    elif isinstance(effect, Categorical):
        raise InputError(
            "not_a_number",
            Message(
                "{name} is categorical, so `grid` must list its levels.", name=quoted(effect.name)
            ),
        )
    else:  # rounded, so that three steps of 0.1 land on an edge at 0.3
        values = np.array(
            [float(f"{each:.14g}") for each in axis.min + axis.step * np.arange(axis.size)]
        )
        values[np.abs(values) < 1e-9 * axis.step] = 0
    checked_log_odds(effect, values, locate)
    return values


def _grid(grid: dict[str, Axis], model: Model, neighbours: int) -> Points:
    sizes = [
        each.size if isinstance(each, Range) else len(each) if isinstance(each, list) else 1
        for each in grid.values()
    ]
    if math.prod(sizes) * neighbours > MOST_NEIGHBOURS or max(sizes, default=0) > _MOST_AXIS_VALUES:
        raise InputError(
            "grid_too_large",
            f"The grid has {math.prod(sizes):,} points. The limit is "
            f"{MOST_NEIGHBOURS // neighbours:,} at {neighbours} neighbours, and "
            f"{_MOST_AXIS_VALUES:,} values on an axis. Take larger steps.",
        )
    names = Spellings(effect.name for effect in model.effects)
    axes = {names.find(name): axis for name, axis in grid.items()}
    if None in axes or len(axes) != len(model.effects):
        raise InputError(
            "invalid_grid",
            Message(
                "`grid` has {grid}, but needs a range, a list or one value for each of the "
                "model's variables: {names}.",
                grid=listed(grid),
                names=listed((each.name for each in model.effects), 40),
            ),
        )
    return Points(
        {effect.name: _axis(effect, axes[at]) for at, effect in enumerate(model.effects)},
        is_grid=True,
    )


def map_inputs(options: MapOptions, context: Context) -> tuple[Applied, Points, Floats | None]:
    stored = None if context.policy is None else Policy.model_validate(context.policy)
    applied = apply_policy(required(context.model), stored, options, context.portfolio)
    if (options.grid is None) == (context.portfolio is None) or (
        options.grid is not None and options.exposure
    ):
        raise InputError(
            "invalid_request",
            Message("Give either `grid`, or `portfolio_id` with an optional `exposure`."),
        )
    if options.grid is not None:
        return applied, _grid(options.grid, applied.model, applied.rule.neighbours), None
    columns, rows = context.data.columns_for(applied.model.effects), context.data.rows
    applied.model.log_odds(columns, rows)
    context.warn_of_values(applied.model, columns)
    exposure = (
        read_exposure(context, options.exposure, np.arange(rows)) if options.exposure else None
    )
    return applied, Points(columns, is_grid=False), exposure


def check(options: MapOptions, context: Context) -> MapOptions:
    """The stored policy goes into the request, so that a later one cannot change the job."""
    applied, points, _ = map_inputs(options, context)
    cost = len(applied.rule.directions) * (1 if applied.model.is_piecewise_plain else 100)
    context.limit_work(
        max(points.count, context.rows) * applied.rule.neighbours * cost,
        Message("points or `neighbours`"),
    )
    context.note(applied.notices)
    context.lasting += applied.notices
    return options.model_copy(update=dict(applied.policy))


def run(options: MapOptions, context: Context) -> MapResult:
    applied, points, exposure = map_inputs(options, context)
    context.note(applied.notices)
    if isinstance(applied.model, Forest) and applied.model.dead_ends:
        context.warn(
            "unscored_neighbours",
            "The tree has no branch for some values. A neighbour that gets there has no PD and is "
            "no outlier, so applicants near such a gap may be counted as stable.",
        )
    found = survey(
        applied.model,
        applied.rule,
        np.array(options.differences),
        points,
        options.seed,
        context.stage(0, 0.9),
        compiled_counts
        if applied.model.link == "logit" and applied.model.is_piecewise_plain
        else plain_counts,
    )
    description = Description(applied.rule, points, found, exposure, options.seed)
    if not points.is_grid:
        context.tables["unstable_rows"] = pa.table(
            {"row": np.concatenate(list(found.unstable())) + 1}
        )
    parts: list[Callable[[], Any]] = [description.regions, description.profiles]
    regions, profiles = in_parallel(lambda part: part(), parts, points.count)
    at_least = np.cumsum(found.table[:, :0:-1], axis=1)[:, ::-1]
    return MapResult(
        points=points.count,
        differences=options.differences,
        shares=(at_least / points.count).tolist(),
        unstable_points=description.unstable,
        unstable_share=description.unstable / points.count,
        exposure=None if exposure is None else exposure.sum(),
        unstable_exposure=None
        if exposure is None
        else sum(exposure[each].sum() for each in found.unstable()),
        regions=regions,
        edges=_edges(applied, found, description.unstable),
        profiles=profiles,
    )


def _edges(applied: Applied, found: Survey, unstable: int) -> list[EdgeBlame]:
    breaks = [
        (each.name, edge) for each in applied.rule.directions for edge in steps_of(each).edges
    ]
    blame: Counter[tuple[str, float]] = Counter()
    for key, points in zip(breaks, found.blame.tolist(), strict=True):
        blame[key] += points
    return [
        EdgeBlame(variable=name, edge=edge, unstable_points=points, share=points / unstable)
        for (name, edge), points in blame.most_common(50)
        if points > 0
    ]
