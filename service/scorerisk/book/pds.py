"""The PDs of a portfolio's rows, from a column or from a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from scorerisk.book.amounts import locator, read_amounts
from scorerisk.book.context import BookContext
from scorerisk.errors import InputError
from scorerisk.formats.models.specs import ModelSpec, scoring_model
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Bools, Column, Floats, Ints
from scorerisk.quant.rounding import with_ties_restored
from scorerisk.quant.scoring.model import Model
from scorerisk.text.messages import Message, listed_fields


@dataclass(frozen=True)
class Scored:
    pds: Floats
    model: Model | None = None
    columns: dict[str, Column] = field(default_factory=dict)
    """The model's variables."""
    column: str | None = None
    """The portfolio's column that the PDs were read from."""
    is_held_out: bool = False
    """Whether each PD is known to come from a fit that did not see its loan."""

    def __getitem__(self, rows: Ints | Bools) -> "Scored":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, pds=self.pds[rows], columns=columns)


def require_one_source(fields: Mapping[str, object]) -> None:
    given = [name for name, value in fields.items() if value is not None]
    if len(given) != 1:
        *first, last = fields
        raise InputError(
            "invalid_request",
            Message(
                "Give exactly one of {first} and `{last}`. The request has {given}.",
                first=listed_fields(first),
                last=last,
                given=listed_fields(given, " and ") if given else "none",
            ),
        )


def read_pds(
    context: BookContext,
    table: Portfolio,
    column: str | None,
    spec: ModelSpec | None,
    rows: Ints,
    field: str = "pd",
) -> Scored:
    """`rows` must rise. Equal points give equal PDs, in whichever order they were added up."""
    if column is not None:
        pds = read_amounts(table, column, field, rows, high=1)
        return Scored(with_ties_restored(pds), column=column)
    model = scoring_model(spec)
    columns = table.columns_for(model.effects)
    if len(rows) < table.rows:
        columns = {name: values[rows] for name, values in columns.items()}
    context.warn_of_values(model, columns)
    pds = model.pds(columns, len(rows), locator(rows))
    return Scored(with_ties_restored(pds), model, columns)
