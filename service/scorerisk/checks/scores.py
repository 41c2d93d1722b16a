"""Scoring applications with a stored model."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from scorerisk.errors import Notice, listed, quoted
from scorerisk.formats.models.onnx.spec import OnnxSpec
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.formats.models.trees.spec import TreesSpec
from scorerisk.formats.schema import Shape
from scorerisk.formats.values.applications import Application, application_columns, guessed_points
from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.scoring.effects import Categorical, slot_label
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.scoring.reasons import rank_shortfalls
from scorerisk.text.messages import Message


class Reason(Shape):
    variable: str
    """The variable's name."""
    code: str
    """The model's reason code, or else the variable's name."""
    value: float | str | None
    """The applicant's value of it."""
    points: float
    """How far the variable puts the score below the average applicant's."""


class Score(Shape):
    pd: float
    """The probability of default."""
    score: float
    """The PD as points, by the model's scaling."""
    reasons: list[Reason]
    """Up to four variables that put the score furthest below the average applicant's."""
    warnings: list[Notice]
    """What you should know before you rely on this."""


def score_applications(
    model: Model, applications: Sequence[Application], first: int = 0
) -> list[Score]:
    """`first` is the place of the first of them in the request."""

    def locate(position: int) -> str:
        return f"applications[{first + position}]"

    columns, absent = application_columns(model.effects, applications, locate)
    scores = score_columns(model, columns, *model.evaluate(columns, len(absent), locate), absent)
    for score, application in zip(scores, applications, strict=True):
        score.warnings.extend(guessed_points(model.effects, application))
    return scores


def _warnings_by_row(
    model: Model, columns: Mapping[str, Column], absent: list[list[str]]
) -> list[list[Notice]]:
    of_the_model = scaling_notices(model)
    warnings = [list(of_the_model) for _ in absent]
    for row, names in enumerate(absent):
        if names:
            warnings[row].append(_absent_notice(tuple(names)))
    for effect in model.effects:
        if isinstance(effect, Categorical):
            column = columns[effect.name]
            for row in np.flatnonzero(effect.unseen(column)).tolist():
                warnings[row].append(_unseen_notice(effect.name, quoted(_value(column, row))))
    for name in sorted(model.missing_as_zero):
        for row in np.flatnonzero(np.isnan(np.asarray(columns[name]))).tolist():
            warnings[row].append(_zero_notice(name))
    return warnings


# Batches and checks repeat a few warnings many times, so each is made once.
@lru_cache(maxsize=256)
def _absent_notice(names: tuple[str, ...]) -> Notice:
    detail = Message(
        "The application does not mention {names}: scored as missing.", names=listed(names)
    )
    return Notice("variable_absent", detail)


@lru_cache(maxsize=256)
def _unseen_notice(name: str, quoted_value: str) -> Notice:
    detail = Message(
        "{name} is {value}, which was scored by the `other` rule.",
        plain="{name} is {value}, which was scored by the model's rule for other levels.",
        name=quoted(name),
        value=quoted_value,
    )
    return Notice("unseen_level", detail)


@lru_cache(maxsize=256)
def _zero_notice(name: str) -> Notice:
    detail = Message(
        "{name} is missing. The model saw no blank in training, and takes 0.", name=quoted(name)
    )
    return Notice("missing_as_zero", detail)


def score_columns(
    model: Model,
    columns: Mapping[str, Column],
    parts: Floats,
    log_odds: Floats,
    absent: list[list[str]],
) -> list[Score]:
    """`parts` are the model's contributions."""
    pds, scores = model.pd(log_odds).tolist(), model.score(log_odds).tolist()
    warnings = _warnings_by_row(model, columns, absent)
    shortfalls = rank_shortfalls(model, parts)
    names = [effect.name for effect in model.effects]
    ranked = zip(shortfalls.effects.tolist(), shortfalls.points.tolist(), strict=True)

    def code(at: int, row: int) -> str:
        if not model.reason_codes:
            return names[at]
        label = slot_label(model.effects[at], columns[names[at]][row : row + 1])
        return model.reason_codes.get((names[at], label), names[at])

    return [
        Score(
            pd=pds[row],
            score=scores[row],
            reasons=[
                Reason(
                    variable=names[at],
                    code=code(at, row),
                    value=_value(columns[names[at]], row),
                    points=lost,
                )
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


def scaling_notices(model: object) -> list[Notice]:
    if isinstance(model, Model) and model.has_class_weights:
        detail = (
            "Defaults were given another weight when the model was trained. So it ranks, but what "
            "it gives is no PD. Train it without class weights."
        )
        return [Notice("class_weights", detail)]
    if not (isinstance(model, Model) and model.scaling.assumed):
        return []
    detail = Message(
        "The model was imported without its scaling, so its scores hold but its PDs mean nothing. "
        "Import it again with `base_score`, `base_odds` and `points_to_double`.",
        plain="The model was imported without its scaling, so its scores hold but its PDs mean "
        "nothing. Import it again with its base score, its base odds and the points that double "
        "the odds.",
    )
    return [Notice("scaling_assumed", detail)]


def model_notices(spec: ModelSpec) -> list[Notice]:
    """What the owner of a newly registered model should know, unless it must be refused."""
    if isinstance(spec, OnnxSpec):
        spec.check_output()
    if not isinstance(model := spec.to_model(), Model):
        return []
    if isinstance(spec, TreesSpec):
        return [*scaling_notices(model), *spec.notices()]
    if not model.has_reasons:
        return [
            Notice(
                "no_reasons",
                Message(
                    "A black-box model gives no `reasons`. A check's `drivers` show what moves it."
                ),
            )
        ]
    unknown = [effect.name for effect in model.effects if effect.average is None]
    if not unknown:
        return scaling_notices(model)
    detail = Message(
        "The model gives no average for {unknown}. In `reasons`, bins and levels are measured "
        "against their plain mean, and a numeric variable with a slope is never named.",
        unknown=listed(unknown),
    )
    return [*scaling_notices(model), Notice("no_average_applicant", detail)]
