"""Which rows are bad, good or unknown."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from scorerisk.analyses.base import Context
from scorerisk.errors import InputError, counted, listed, quoted
from scorerisk.formats.schema import ColumnName, Scalar, Shape
from scorerisk.formats.tables.cells import cell_text
from scorerisk.quant.arrays import Bools, Floats
from scorerisk.quant.scoring.levels import MISSING_MARKS, fold

Values = Annotated[list[Scalar], Field(min_length=1, max_length=1_000)]


def _folded(values: list[Scalar]) -> set[str]:
    return {_key(cell_text(value) or "") for value in values}


def _key(text: str) -> str:
    folded = fold(text)
    return {"true": "1", "false": "0"}.get(folded, folded)


class Outcome(Shape):
    """A blank outcome is unknown, never good."""

    column: ColumnName
    bad: Values | None = None
    """May be left out only where the column holds 0 and 1, or true and false."""
    good: Values | None = None
    """If given, values in neither list are unknown. If not, they are good."""

    @model_validator(mode="after")
    def _lists_agree(self) -> Self:
        if self.good and not self.bad:
            raise ValueError("`good` needs `bad` beside it")
        if both := _folded(self.good or []) & _folded(self.bad or []):
            raise ValueError(f"{listed(sorted(both))} is in both `bad` and `good`")
        return self


class Accepted(Shape):
    """The outcome of every other row is unknown."""

    column: ColumnName
    values: Values


def read_outcome(context: Context, outcome: Outcome, accepted: Accepted | None = None) -> Floats:
    """1 for bad, 0 for good and NaN for unknown."""
    name = context.data.resolve(outcome.column, "`outcome.column`")
    levels = context.data.levels(name)
    found = [_key(level) for level in levels.names]
    if outcome.bad is None and not set(found) <= {"0", "1"} | MISSING_MARKS:
        raise InputError(
            "outcome_values_required",
            f"The outcome {quoted(name)} holds {listed(sorted(levels.names))}. Say which of "
            "these are defaults in `outcome.bad`.",
        )
    bad = _folded(outcome.bad or [1])
    good = _folded(outcome.good) if outcome.good else set(found) - bad - MISSING_MARKS
    if outcome.good is None and len(good) > 1 and outcome.bad:
        context.warn(
            "several_good_values",
            f"{listed(sorted(good))} in {quoted(name)} all count as good. If some are "
            "indeterminate, list the good ones in `outcome.good`.",
        )
    if absent := (bad | good) - set(found):
        held = listed(sorted(levels.names))
        detail = f"No row of {quoted(name)} holds {listed(sorted(absent))}. It has {held}."
        context.warn("outcome_value_absent", detail)
    table = [1.0 if level in bad else 0.0 if level in good else np.nan for level in found]
    values = np.array([*table, np.nan])[levels.codes]
    if accepted is not None:
        values[~read_accepted(context, accepted)] = np.nan
    return values


def read_accepted(context: Context, accepted: Accepted) -> Bools:
    levels = context.data.levels(context.data.resolve(accepted.column, "`accepted.column`"))
    wanted = _folded(accepted.values)
    return np.array([*(_key(level) in wanted for level in levels.names), False])[levels.codes]


def known_outcomes(context: Context, outcome: Outcome, accepted: Accepted | None = None) -> Floats:
    """As `read_outcome`, for an analysis that needs both classes and leaves the unknown out."""
    values = read_outcome(context, outcome, accepted)
    require_both_outcomes(context, outcome, accepted, values)
    if unknown := int(np.isnan(values).sum()):
        detail = f"Left out {counted(unknown, 'row')} of {len(values):,} with an unknown outcome."
        context.warn("unknown_outcomes", detail)
    return values


def require_both_outcomes(
    context: Context, outcome: Outcome, accepted: Accepted | None, values: Floats
) -> None:
    if accepted is not None and not read_accepted(context, accepted).any():
        found = context.data.levels(context.data.resolve(accepted.column, "`accepted.column`"))
        raise InputError(
            "nobody_accepted",
            f"No row is accepted: {quoted(accepted.column)} holds {listed(sorted(found.names))}, "
            f"and `accepted.values` is {listed(accepted.values)}.",
        )
    among = " among the accepted" if accepted else ""
    for value, label in ((1, "bad"), (0, "good")):
        if not (values == value).any():
            name = context.data.resolve(outcome.column, "`outcome.column`")
            held = listed(sorted(context.data.levels(name).names)) or "only blanks"
            raise InputError(
                "one_class",
                f"The outcome has only one class{among}: no row counts as {label}. "
                f"{quoted(name)} holds {held}, and `outcome.bad` is {listed(outcome.bad or [1])}.",
            )
