"""A model as a points table."""

import json
import re
from typing import Any

import numpy as np
import pyarrow as pa

from scorerisk.errors import InputError
from scorerisk.formats.models.import_options import SCALING_FIELDS
from scorerisk.formats.models.points.rows import TEXT_ROLES
from scorerisk.formats.models.rules import Slot, slots_of
from scorerisk.formats.schema import Shape
from scorerisk.formats.tables.exports import csv_parts
from scorerisk.quant.scoring.model import Model
from scorerisk.text.spellings import number_text


class PointsRow(Shape):
    variable: str
    bin: str
    kind: str
    log_odds: float
    points: float
    """An application's points add up to its score, so each holds a share of the constant."""
    points_per_unit: float


def slot_text(slot: Slot) -> str:
    if slot.kind != "range":
        return slot.label
    low = "(-inf" if slot.low is None else "(["[slot.includes[0]] + number_text(slot.low)
    return f"{low}, " + (
        "inf)" if slot.high is None else number_text(slot.high) + ")]"[slot.includes[1]]
    )


def _share(model: Model) -> float:
    return float(model.score(np.array([model.intercept]))[0]) / max(len(model.effects), 1)


def points_table(model: Model) -> list[PointsRow]:
    share, unit = _share(model), -model.scaling.points_per_log_odds
    return [
        PointsRow(
            variable=effect.name,
            bin=slot_text(slot),
            kind=slot.kind,
            log_odds=slot.log_odds,
            points=share + unit * slot.log_odds,
            points_per_unit=unit * slot.slope + 0.0,
        )
        for effect in model.effects
        for slot in slots_of(effect)
    ]


def points_csv(model: Model, *, with_scaling: bool) -> bytes:
    """With all that an import needs to give the same PDs, scores and reasons."""
    if model.link != "logit" or not model.effects:
        raise InputError(
            "unsupported_export", "A points table needs a variable and the logit link."
        )
    slots = [
        (effect.name, slot.label, average)
        for effect, average in zip(model.effects, model.baselines, strict=True)
        for slot in slots_of(effect)
    ]
    rows = [
        row.model_dump(exclude={"log_odds"})
        | {
            "average_points": None
            if np.isnan(average)
            else _share(model) - model.scaling.points_per_log_odds * average
        }
        | {"reason_code": model.reason_codes.get((name, label), "")}
        | {field: getattr(model.scaling, field) for field in SCALING_FIELDS if with_scaling}
        for row, (name, label, average) in zip(points_table(model), slots, strict=True)
    ]
    return b"".join(csv_parts([pa.Table.from_pylist(_with_exact_texts(rows))]))


def _with_exact_texts(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Reading trims a cell and drops a formula's apostrophe, so such texts are repeated as JSON."""
    fragile = re.compile(r"^[\s']|\s$|[\x00-\x1f]")
    roles = [role for role in TEXT_ROLES if any(fragile.search(row[role]) for row in rows)]
    for row in rows:
        for role in roles:
            row[f"exact_{role}"] = json.dumps(row[role]) if fragile.search(row[role]) else ""
            row[role] = row[role].replace("\0", " ")  # a file with NUL is not taken for text
    return rows
