"""The check of one application."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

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
from scorerisk.quant.arrays import Column, Floats
from scorerisk.quant.scoring.effects import Binned
from scorerisk.quant.stability.local import Local, Ramp, Staircase, response
from scorerisk.quant.stability.neighbourhood import Direction, even_positions, positions_for
from scorerisk.quant.stability.probed import Probed
from scorerisk.quant.trees.forest import Forest
from scorerisk.quant.trees.local import LocalTrees
from scorerisk.text.messages import Message, joined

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


@dataclass(slots=True)
class _Surroundings:
    """An applicant, and how the model answers around it."""

    applied: Applied
    columns: Mapping[str, Column]
    parts: Floats
    """Each variable's part of the applicant's log-odds."""
    values: dict[str, float]
    """Of the numeric variables."""
    log_odds: float
    pd: float
    moving: list[Direction]
    responses: list[Staircase | Ramp]
    """The change in log-odds along each direction that moves."""
    local: Local | Probed | LocalTrees


def check_application(
    applied: Applied, ranges: Mapping[str, FittedRange], application: Application
) -> Verdict:
    model, rule = applied.model, applied.rule
    columns, absent = application_columns(model.effects, [application], _locate)
    parts, log_odds = model.evaluate(columns, 1, _locate)
    (score,) = score_columns(model, columns, parts, log_odds, absent)
    score.warnings.extend(guessed_points(model.effects, application))
    around = _surroundings(applied, columns, parts, float(log_odds[0]), score.pd)
    local = around.local

    low = model.log_odds_at(score.pd - rule.max_difference) - around.log_odds
    high = model.log_odds_at(score.pd + rule.max_difference) - around.log_odds
    share = local.share_outside(low, high)
    pd_range, lowest, highest = _extremes(around)
    flip_share, counterfactual = _across_the_cutoff(around)
    outliers = _sampled_outliers(around, share, low, high)
    threshold = rule.min_outliers / rule.neighbours
    warnings = [
        *score.warnings,
        *applied.notices,
        *_warn_of_position(around.moving, ranges, around.values),
        *_warn_of_share(local, share, threshold),
    ]
    drivers = _drivers(around)
    interval = model.interval(columns, log_odds)
    return Verdict(
        pd=score.pd,
        score=score.score,
        reasons=score.reasons,
        warnings=warnings,
        unstable=share >= threshold - 1e-9,
        outlier_share=share,
        share_method="exact" if local.shares_are_exact else "quasi_random",
        pd_range=pd_range,
        pd_range_kind=local.range_kind,
        sampled=Sampled(outliers=outliers, unstable=outliers >= rule.min_outliers),
        decision_flip_share=flip_share,
        pd_interval=None if interval is None else model.pd(np.concatenate(interval)).tolist(),
        pd_interval_for=None if interval is None else _interval_subject(applied),
        drivers=drivers,
        lowest=lowest,
        highest=highest,
        counterfactual=counterfactual,
    )


def _locate(_row: int) -> str:
    return Message("`application`")


def _surroundings(
    applied: Applied, columns: Mapping[str, Column], parts: Floats, log_odds: float, pd: float
) -> _Surroundings:
    model, rule = applied.model, applied.rule
    values = {
        name: float(column[0]) for name, column in columns.items() if isinstance(column, np.ndarray)
    }
    moving = [way for way in rule.directions if way.moves_from(values[way.name])]
    local: Local | Probed | LocalTrees
    if model.is_piecewise_plain or not moving:
        names = [effect.name for effect in model.effects]
        part_of = dict(zip(names, parts[:, 0].tolist(), strict=True))
        responses = [response(way, values[way.name], part_of[way.name]) for way in moving]
        local = Local(responses, rule.form)
    else:
        if isinstance(model, Forest):
            local = LocalTrees(model, columns, moving, rule.form, log_odds)
        else:
            local = Probed(model, columns, moving, rule.form, log_odds)
        responses = [local.along(at) for at in range(len(moving))]
    return _Surroundings(applied, columns, parts, values, log_odds, pd, moving, responses, local)


def _extremes(around: _Surroundings) -> tuple[list[float], Neighbour | None, Neighbour | None]:
    """The range of the neighbours' PDs. For trees, also the lowest and the highest neighbour."""
    model, local, centre = around.applied.model, around.local, around.log_odds
    pd_range = model.pd(np.array([centre + local.low, centre + local.high])).tolist()
    if not isinstance(local, LocalTrees):
        return pd_range, None, None
    lowest, highest = (
        neighbour(model, around.columns, around.moving, end) if end else None for end in local.ends
    )
    if local.range_kind == "exact":
        assert lowest is not None
        assert highest is not None
        pd_range = [lowest.pd, highest.pd]
    return pd_range, lowest, highest


def _across_the_cutoff(around: _Surroundings) -> tuple[float | None, Counterfactual | None]:
    """The share of the neighbours that get the other decision, and the nearest of them."""
    cutoff, local = around.applied.policy.cutoff, around.local
    if cutoff is None:
        return None, None
    change = around.applied.model.log_odds_at(cutoff) - around.log_odds
    # A PD on the cutoff is accepted, and the applicant's own side is settled by its PD.
    if around.pd <= cutoff:
        limit, sign = max(change, 0) + 1e-12, 1
        share, is_reached = local.share_outside(-math.inf, limit), local.high > limit
    else:
        limit, sign = min(change + 1e-12, 0), -1
        share, is_reached = local.share_outside(limit, math.inf), local.low < limit
    return share, _counterfactual(around, cutoff, limit, sign) if is_reached else None


def _counterfactual(
    around: _Surroundings, cutoff: float, limit: float, sign: int
) -> Counterfactual | None:
    """The nearest neighbour whose log-odds change by more than `limit`, up or down by `sign`."""
    local, moving = around.local, around.moving
    stairs = [shape for shape in around.responses if isinstance(shape, Staircase)]
    if isinstance(local, LocalTrees):
        point, is_nearest = local.nearest_beyond(limit, sign)
    elif isinstance(local, Local) and len(stairs) == len(moving):
        point, is_nearest = nearest_on_stairs(
            moving, stairs, around.values, local.form, limit, sign
        )
    else:
        return None
    if not point:
        return None
    other = neighbour(around.applied.model, around.columns, moving, point)
    if (other.pd <= cutoff) == (around.pd <= cutoff):
        return None
    return Counterfactual(**dict(other), is_nearest=is_nearest)


def _sampled_outliers(around: _Surroundings, share: float, low: float, high: float) -> int:
    """Among the rule's random neighbours, which are the same whenever the applicant is."""
    rule = around.applied.rule
    if share <= 0:
        return 0
    if share >= 1:
        return rule.neighbours
    identity = around.parts.tobytes() + np.array(list(around.values.values())).tobytes()
    positions = positions_for(identity, rule.form, len(around.responses), rule.neighbours)
    changes = around.local.changes_at(positions)
    return int(np.count_nonzero((changes < low) | (changes > high)))


def _interval_subject(applied: Applied) -> Literal["applicant", "bins"]:
    return "bins" if applied.model.is_scorecard and not applied.model.errors else "applicant"


def _drivers(around: _Surroundings) -> list[Driver]:
    drivers = [
        _driver(around, direction.name, shape)
        for direction, shape in zip(around.moving, around.responses, strict=True)
        if shape.extremes != (0, 0)
    ]
    return sorted(drivers, key=lambda driver: -driver.mean_change)


def _driver(around: _Surroundings, name: str, shape: Staircase | Ramp) -> Driver:
    extremes, local, own_pd = shape.extremes, around.local, around.pd
    if isinstance(shape, Ramp) or len(shape.cuts) > 500:
        shape = Staircase((_PROBES[1:] - 1 / len(_PROBES)).tolist(), shape.at(_PROBES).tolist(), [])
    log_odds = around.log_odds + np.array([*shape.changes, *extremes])
    *pds, low, high = around.applied.model.pd(log_odds).tolist()
    shares, edges = shape.shares(local.form, local.dimensions), []
    for at, edge in enumerate(shape.edges):
        if shape.cuts[at] == 0:
            is_above = abs(shape.changes[at]) < abs(shape.changes[at + 1])
        else:
            is_above = shape.cuts[at] > 0
        if is_above:
            share_beyond, pd_beyond = sum(shares[at + 1 :]), pds[at + 1]
        else:
            share_beyond, pd_beyond = sum(shares[: at + 1]), pds[at]
        edges.append(NearEdge(edge=edge, share_beyond=share_beyond, pd_beyond=pd_beyond))
    mean_change = sum(share * abs(pd - own_pd) for share, pd in zip(shares, pds, strict=True))
    return Driver(variable=name, mean_change=mean_change, pd_range=(low, high), edges=edges)


def _warn_of_share(
    local: Local | Probed | LocalTrees, share: float, threshold: float
) -> list[Notice]:
    notices = []
    if isinstance(local, LocalTrees) and local.has_dead_ends:
        detail = Message(
            "Some values within the radii meet no branch of the tree, and have no PD. They are "
            "not in `pd_range`, and count neither as outliers nor as flips."
        )
        notices.append(Notice("unscored_neighbours", detail))
    if not local.shares_are_exact and abs(share - threshold) < _TOLERANCE:
        detail = Message(
            "`outlier_share` is within its tolerance of the limit, so the verdict could go either "
            "way."
        )
        notices.append(Notice("borderline", detail))
    return notices


def _span(name: str, fitted: FittedRange) -> Message:
    return Message(
        "{name} ran from {low:g} to {high:g}",
        name=listed([name]),
        low=fitted.minimum,
        high=fitted.maximum,
    )


def _warn_of_position(
    moving: list[Direction], ranges: Mapping[str, FittedRange], values: Mapping[str, float]
) -> list[Notice]:
    notices = []
    if outside := [name for name, each in ranges.items() if each.excludes(values[name])]:
        spans = joined((_span(name, ranges[name]) for name in outside[:8]), ", ")
        notices.append(
            Notice(
                "outside_fitted_data",
                Message(
                    "The application lies outside the data that the model was fitted on: {spans}.",
                    spans=spans,
                ),
            )
        )
    if clipped := [each.name for each in moving if not each.low <= values[each.name] <= each.high]:
        notices.append(
            Notice(
                "outside_bounds",
                Message(
                    "{clipped} is outside its `bounds`, so its neighbours were moved into them.",
                    clipped=listed(clipped),
                ),
            )
        )
    return notices
