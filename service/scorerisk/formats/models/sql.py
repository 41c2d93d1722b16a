"""A model's PD as one SQL expression over columns named as its variables."""

from scorerisk.errors import InputError
from scorerisk.formats.models.rules import Slot, slots_of
from scorerisk.quant.scoring.effects import Categorical, Effect
from scorerisk.quant.scoring.model import Model


def _quote(text: str, mark: str) -> str:
    if "\0" in text:
        raise InputError("unsupported_export", "A name or level holds a NUL, which SQL cannot.")
    return mark + text.replace(mark, 2 * mark) + mark


def _number(value: float) -> str:
    return f"CAST({value!r} AS double precision)"


def _condition(column: str, slot: Slot) -> str:
    if slot.kind == "missing":
        return f"{column} IS NULL"
    if slot.kind == "level":
        return f"{column} = " + _quote(slot.label, "'")
    ends = zip((slot.low, slot.high), "><", slot.includes, strict=True)
    tests = [
        f"{column} {sign}{'=' * closed} {_number(end)}"
        for end, sign, closed in ends
        if end is not None
    ]
    return " AND ".join(tests) or f"{column} IS NOT NULL"


def _case(effect: Effect) -> str:
    column = _quote(effect.name, '"')
    column = (
        f"CAST({column} AS {'varchar' if isinstance(effect, Categorical) else 'double precision'})"
    )
    lines = [
        f"    WHEN {_condition(column, slot)} THEN {_number(slot.log_odds)}"
        + (f" + {_number(slot.slope)} * {column}" if slot.slope else "")
        for slot in slots_of(effect)
    ]
    return "\n".join(["  + CASE", *lines, "  END"])


def sql_expression(model: Model) -> str:
    """NULL where the model has no rule."""
    index = "\n".join([f"  {_number(model.intercept)}", *map(_case, model.effects)])
    return (
        f"1 / (1 + exp(-(\n{index}\n)))\n"
        if model.link == "logit"
        else f"erfc(-(\n{index}\n) / sqrt({_number(2.0)})) / 2\n"
    )
