"""The check of one application."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from scorerisk.checks.neighbours import (
    Counterfactual,
    Neighbour,
    nearest_on_stairs,
    neighbour,
)
from scorerisk.checks.policy import Applied
from scorerisk.checks.scores import Score, score_columns
from scorerisk.errors import Notice, listed
from scorerisk.formats.models.logit import FittedRange
from scorerisk.formats.schema import Shape
from scorerisk.formats.values.applications import Application, application_columns, guessed_points
from scorerisk.quant.scoring.effects import Binned
from scorerisk.quant.stability.local import Local, Ramp, Staircase, response
from scorerisk.quant.stability.neighbourhood import Direction, even_positions, positions_for
from scorerisk.quant.stability.probed import Probed
from scorerisk.quant.trees.forest import Forest
from scorerisk.quant.trees.local import LocalTrees

_TOLERANCE = 0.005
_QUICK_VARIABLES, _QUICK_DIRECTIONS, _QUICK_STEPS = 60, 4, 100
_PROBES = (np.arange(40) + 0.5) / 20 - 1


class Sampled(Shape):
    """The paper's rule, on `neighbours` random points."""

    outliers: int
    """How many of the points have a PD that differs by more than `max_difference`."""
    unstable: bool
    """Whether they reach `min_outliers`. This is noisier than the check's own `unstable`."""


class NearEdge(Shape):
    edge: float
    """The value at which the next bin starts, or a tree's threshold."""
    share_beyond: float
    """The share of the neighbours that lie beyond the edge."""
    pd_beyond: float
    """The PD beyond the edge, if only this variable moves."""


class Driver(Shape):
    variable: str
    """The variable's name."""
    mean_change: float
    """The mean absolute change in PD if only this variable moves."""
    pd_range: tuple[float, float]
    """The lowest and highest PD if only this variable moves."""
    edges: list[NearEdge]
    """The edges of bins, or the thresholds of trees, that lie within its radius."""


class Verdict(Score):
    unstable: bool
    """True if many nearly identical applicants get a very different PD: `outlier_share` is at least
    `min_outliers` over `neighbours`."""
    outlier_share: float
    """The share of all neighbours whose PD differs by more than `max_difference`."""
    share_method: Literal["exact", "quasi_random"]
    """Whether that share is exact, or estimated to within 0.005."""
    pd_range: tuple[float, float]
    """The lowest and highest PD of a neighbour."""
    pd_range_kind: Literal["exact", "bound", "sample"]
    """Whether that range is exact, a bound that may be too wide, or that of a sample."""
    sampled: Sampled
    """The verdict on a few random neighbours alone."""
    decision_flip_share: float | None
    """Of the neighbourhood, the share on the other side of the cutoff. Null without one."""
    pd_interval: tuple[float, float] | None
    """A 95% interval for the PD, where the model has a covariance."""
    pd_interval_for: Literal["applicant", "bins"] | None = None
    """`applicant` if that interval is for this applicant's true PD. `bins` for a scorecard without
    `errors`: it is then only for the points of the bins, and often misses the true PD."""
    drivers: list[Driver]
    """The variables, by how far each alone moves the PD."""
    lowest: Neighbour | None = None
    """For trees, the lowest neighbour that was found. It reaches an exact `pd_range`."""
    highest: Neighbour | None = None
    """The same with the highest PD."""
    counterfactual: Counterfactual | None = None
    """For trees and scorecards, the nearest neighbour on the other side of the cutoff, if any."""


def is_quick(applied: Applied) -> bool:
    """Whether no application can take more than a few milliseconds."""

    def steps(each: Direction) -> float:
        if isinstance(each.effect, Binned):
            return len(each.effect.edges) + len(each.effect.special)
        return 2 * each.radius * each.integer

    model, directions = applied.model, applied.rule.directions
    is_small = len(model.effects) <= _QUICK_VARIABLES and len(directions) <= _QUICK_DIRECTIONS
    return is_small and model.is_piecewise_plain and max(map(steps, directions)) <= _QUICK_STEPS


def warm_up(applied: Applied) -> None:
    """Draw the points that its checks share."""
    for dimensions in range(1, len(applied.rule.directions) + 1):
        positions_for(b"", applied.rule.form, dimensions, 1)
        if dimensions > 1:
            even_positions(applied.rule.form, dimensions)


def check_application(
    applied: Applied, ranges: Mapping[str, FittedRange], application: Application
) -> Verdict:
    model, rule, cutoff = applied.model, applied.rule, applied.policy.cutoff

    def locate(_: int) -> str:
        return "`application`"

    columns, absent = application_columns(model.effects, [application], locate)
    parts, log_odds = model.evaluate(columns, 1, locate)
    (score,) = score_columns(model, columns, parts, log_odds, absent)
    score.warnings.extend(guessed_points(model.effects, application))
    centre, pd = float(log_odds[0]), score.pd
    own = dict(zip((effect.name for effect in model.effects), parts[:, 0].tolist(), strict=True))
    values = {
        name: float(each[0]) for name, each in columns.items() if isinstance(each, np.ndarray)
    }
    moving = [each for each in rule.directions if each.moves_from(values[each.name])]
    local: Local | Probed | LocalTrees
    if model.is_piecewise_plain or not moving:
        responses = [response(each, values[each.name], own[each.name]) for each in moving]
        local = Local(responses, rule.form)
    else:
        around = columns, moving, rule.form, centre
        local = LocalTrees(model, *around) if isinstance(model, Forest) else Probed(model, *around)
        responses = [local.along(at) for at in range(len(moving))]

    low, high = (model.log_odds_at(pd + side * rule.max_difference) - centre for side in (-1, 1))
    share, flips, named = local.share_outside(low, high), None, dict[str, Any]()
    pd_range = model.pd(np.array([centre + local.low, centre + local.high])).tolist()
    if isinstance(local, LocalTrees):
        for at, (name, found) in enumerate(zip(("lowest", "highest"), local.ends, strict=True)):
            named[name] = found and neighbour(model, columns, moving, found)
            pd_range[at] = named[name].pd if local.range_kind == "exact" else pd_range[at]
    if cutoff is not None:
        limit = model.log_odds_at(cutoff) - centre
        # A PD on the cutoff is accepted, and the centre's own side is settled by its PD.
        beyond = (
            (-math.inf, max(limit, 0) + 1e-12)
            if pd <= cutoff
            else (min(limit + 1e-12, 0), math.inf)
        )
        flips = local.share_outside(*beyond)
        if local.low < beyond[0] or local.high > beyond[1]:
            sign, found, is_sure = 1 if pd <= cutoff else -1, None, False
            if isinstance(local, LocalTrees):
                found, is_sure = local.nearest_beyond(beyond[sign > 0], sign)
            elif isinstance(local, Local) and len(stairs := _stairs(responses)) == len(moving):
                found, is_sure = nearest_on_stairs(
                    moving, stairs, values, local.form, beyond[sign > 0], sign
                )
            other = neighbour(model, columns, moving, found) if found else None
            if other and (other.pd <= cutoff) != (pd <= cutoff):
                named["counterfactual"] = Counterfactual(**dict(other), is_nearest=is_sure)
    outliers = rule.neighbours * int(share)
    if 0 < share < 1:
        identity = parts.tobytes() + np.array(list(values.values())).tobytes()
        positions = positions_for(identity, rule.form, len(responses), rule.neighbours)
        changes = local.changes_at(positions)
        outliers = int(np.count_nonzero((changes < low) | (changes > high)))
    threshold = rule.min_outliers / rule.neighbours
    warnings = [*score.warnings, *applied.notices, *_warn_of_position(moving, ranges, values)]
    if isinstance(local, LocalTrees) and local.has_dead_ends:
        detail = (
            "Some values within the radii meet no branch of the tree, and have no PD. They are "
            "not in `pd_range`, and count neither as outliers nor as flips."
        )
        warnings.append(Notice("unscored_neighbours", detail))
    if not local.shares_are_exact and abs(share - threshold) < _TOLERANCE:
        warnings.append(
            Notice(
                "borderline",
                "`outlier_share` is within its tolerance of the limit, so the verdict could go "
                "either way.",
            )
        )
    drivers = [
        _driver(applied, local, each.name, shape, centre, pd)
        for each, shape in zip(moving, responses, strict=True)
        if shape.extremes != (0, 0)
    ]
    ends = model.interval(columns, log_odds)
    only_bins = model.is_scorecard and not model.errors
    return Verdict(
        pd=pd,
        score=score.score,
        reasons=score.reasons,
        warnings=warnings,
        unstable=share >= threshold - 1e-9,
        outlier_share=share,
        share_method="exact" if local.shares_are_exact else "quasi_random",
        pd_range=pd_range,
        pd_range_kind=local.range_kind,
        sampled=Sampled(outliers=outliers, unstable=outliers >= rule.min_outliers),
        decision_flip_share=flips,
        pd_interval=ends and model.pd(np.concatenate(ends)).tolist(),
        pd_interval_for=None if ends is None else "bins" if only_bins else "applicant",
        drivers=sorted(drivers, key=lambda driver: -driver.mean_change),
        **named,
    )


def _stairs(responses: Sequence[Staircase | Ramp]) -> list[Staircase]:
    return [each for each in responses if isinstance(each, Staircase)]


def _driver(
    applied: Applied,
    local: Local | Probed | LocalTrees,
    name: str,
    shape: Staircase | Ramp,
    centre: float,
    pd: float,
) -> Driver:
    extremes = shape.extremes
    if isinstance(shape, Ramp) or len(shape.cuts) > 500:
        shape = Staircase((_PROBES[1:] - 1 / len(_PROBES)).tolist(), shape.at(_PROBES).tolist(), [])
    *pds, low, high = applied.model.pd(centre + np.array([*shape.changes, *extremes])).tolist()
    shares, edges = shape.shares(local.form, local.dimensions), []
    for at, edge in enumerate(shape.edges):
        upward = (
            abs(shape.changes[at]) < abs(shape.changes[at + 1])
            if shape.cuts[at] == 0
            else shape.cuts[at] > 0
        )
        beyond = sum(shares[at + 1 :] if upward else shares[: at + 1])
        edges.append(NearEdge(edge=edge, share_beyond=beyond, pd_beyond=pds[at + upward]))
    mean_change = sum(share * abs(each - pd) for share, each in zip(shares, pds, strict=True))
    return Driver(variable=name, mean_change=mean_change, pd_range=(low, high), edges=edges)


def _warn_of_position(
    moving: list[Direction], ranges: Mapping[str, FittedRange], values: Mapping[str, float]
) -> list[Notice]:
    notices = []
    if outside := [name for name, each in ranges.items() if each.excludes(values[name])]:
        spans = ", ".join(
            f"{listed([name])} ran from {ranges[name].minimum:g} to {ranges[name].maximum:g}"
            for name in outside[:8]
        )
        notices.append(
            Notice(
                "outside_fitted_data",
                f"The application lies outside the data that the model was fitted on: {spans}.",
            )
        )
    if clipped := [each.name for each in moving if not each.low <= values[each.name] <= each.high]:
        notices.append(
            Notice(
                "outside_bounds",
                f"{listed(clipped)} is outside its `bounds`, so its neighbours were moved into "
                "them.",
            )
        )
    return notices
