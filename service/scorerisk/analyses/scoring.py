"""Scoring applications with a stored model."""

from collections.abc import Mapping, Sequence

import numpy as np

from scorerisk.errors import Notice, listed, quoted
from scorerisk.formats.applications import Application, application_columns
from scorerisk.formats.schema import Shape
from scorerisk.formats.specs import ModelSpec
from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.scoring.effects import Categorical
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.scoring.reasons import rank_shortfalls


class Reason(Shape):
    variable: str
    value: float | str | None
    points: float
    """How far the variable puts the score below the average applicant's."""


class Score(Shape):
    pd: float
    score: float
    reasons: list[Reason]
    warnings: list[Notice]


def score_applications(model: Model, applications: Sequence[Application]) -> list[Score]:
    def locate(position: int) -> str:
        return f"applications[{position}]"

    columns, absent = application_columns(model.effects, applications, locate)
    return score_columns(model, columns, model.contributions(columns, len(absent), locate), absent)


def score_columns(
    model: Model, columns: Mapping[str, Column], parts: Floats, absent: list[list[str]]
) -> list[Score]:
    """`parts` are the model's contributions."""
    rows, log_odds = len(absent), model.total(parts)
    pds, scores = model.pd(log_odds).tolist(), model.score(log_odds).tolist()
    warnings: list[list[Notice]] = [[] for _ in range(rows)]
    for row, names in enumerate(absent):
        if names:
            detail = f"The application does not mention {listed(names)}: scored as missing."
            warnings[row].append(Notice("variable_absent", detail))
    for effect in (each for each in model.effects if isinstance(each, Categorical)):
        for row in np.flatnonzero(effect.unseen(columns[effect.name])).tolist():
            value = quoted(_value(columns[effect.name], row))
            detail = f"{quoted(effect.name)} is {value}, which was scored by the `other` rule."
            warnings[row].append(Notice("unseen_level", detail))
    shortfalls = rank_shortfalls(model, parts)
    names = [effect.name for effect in model.effects]
    ranked = zip(shortfalls.effects.tolist(), shortfalls.points.tolist(), strict=True)
    return [
        Score(
            pd=pds[row],
            score=scores[row],
            reasons=[
                Reason(variable=names[at], value=_value(columns[names[at]], row), points=lost)
                for at, lost in zip(effects, points, strict=True)
                if at >= 0
            ],
            warnings=warnings[row],
        )
        for row, (effects, points) in enumerate(ranked)
    ]


def _value(column: Column, row: int) -> float | str | None:
    if isinstance(column, Levels):
        return None if column.codes[row] < 0 else column.names[column.codes[row]]
    return None if np.isnan(column[row]) else float(column[row])


def model_notices(spec: ModelSpec) -> list[Notice]:
    """What the owner of a newly registered model should know."""
    if not isinstance(model := spec.to_model(), Model):
        return []
    unknown = [effect.name for effect in model.effects if effect.average is None]
    if not unknown:
        return []
    detail = (
        f"The model gives no average for {listed(unknown)}. In `reasons`, bins and levels are "
        "measured against their plain mean, and a numeric variable with a slope is never named."
    )
    return [Notice("no_average_applicant", detail)]
