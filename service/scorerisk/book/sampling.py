"""Rows that are not one independent loan each: weighted ones, and those of one obligor."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
import pyarrow.compute as pc
from pydantic import model_validator

from scorerisk.book.amounts import locator, read_amounts, sees_every_row
from scorerisk.book.context import BookContext
from scorerisk.errors import InputError, quoted
from scorerisk.formats.schema import ColumnName, Shape
from scorerisk.formats.tables.portfolio import Portfolio, distinct
from scorerisk.quant.arrays import Codes, Floats, Ints
from scorerisk.quant.validation.sampling import Sampling
from scorerisk.text.messages import Message

_FEWEST_SAMPLED, _MOST_CELLS = 30, 5_000


class SamplingOptions(Shape):
    weight: ColumnName | None = None
    """A column that says how many loans each row stands for. A row with 0 is left out."""
    weight_is: Literal["sampling", "count"] | None = None
    """With `sampling`, a row is one loan that was drawn from that many, and is no more evidence
    than one. With `count`, all those loans were seen. By default they are sampling weights,
    except in a short table with no `obligor`: one whose weights are whole numbers that average 5
    or more, and which has at most 30 rows, or at most 5,000 where the weights of the rows that
    are no defaults mostly differ."""
    obligor: ColumnName | None = None
    """A column that names the borrower, where one has several loans or monthly rows. Such rows
    default together, and the tests allow for that."""

    @model_validator(mode="after")
    def _weights_make_sense(self) -> Self:
        if self.weight_is and not self.weight:
            raise ValueError(Message("`weight_is` needs `weight`"))
        if self.weight_is == "count" and self.obligor:
            raise ValueError(Message("a row that counts many loans cannot have an `obligor`"))
        return self


def weighty_rows(context: BookContext, table: Portfolio, column: str | None, rows: Ints) -> Ints:
    """Those of `rows` with a weight above zero."""
    if column is None:
        return rows
    kept = rows[read_amounts(table, column, "weight", rows) > 0]
    if len(rows) and not len(kept) and sees_every_row(context):
        raise InputError(
            "no_weight", Message("`weight`: {column} is 0 in every row.", column=quoted(column))
        )
    return kept


def read_sampling(
    context: BookContext, options: SamplingOptions, rows: Ints, risk: Floats, outcome: Floats
) -> Sampling:
    """Of `rows`, which `weighty_rows` gave. An outcome may be NaN."""
    table = context.data
    sampling = Sampling(
        read_amounts(table, options.weight, "weight", rows) if options.weight else None,
        _obligors(table, options.obligor, rows) if options.obligor else None,
        is_counted=options.weight_is == "count",
    )
    if sampling.weight is None or not len(rows):
        return sampling
    is_open = options.weight_is is None and options.obligor is None
    if is_open and _look_like_counts(sampling.weight, outcome):
        context.warn(
            "weights_as_counts",
            Message(
                "{weight} was taken to count loans that were all seen. If each row is one loan "
                'that was drawn from that many, add `"weight_is": "sampling"`.',
                plain="{weight} was taken to count loans that were all seen. If each row is one "
                "loan that was drawn from that many, say that they are sampling weights.",
                weight=quoted(options.weight),
            ),
        )
        return replace(sampling, is_counted=True)
    return sampling.with_risks(risk, outcome)


def _look_like_counts(weight: Floats, outcome: Floats) -> bool:
    """A table's counts nearly all differ, whereas a sample has one weight for each stratum."""
    if len(weight) > _MOST_CELLS or weight.mean() < 5 or (weight % 1).any():
        return False
    of_goods = weight[outcome != 1]
    return len(weight) <= _FEWEST_SAMPLED or 2 * len(np.unique(of_goods)) > len(of_goods)


def _obligors(table: Portfolio, column: str, rows: Ints) -> Codes:
    name = table.resolve(column, Message("`obligor`"))
    codes = np.asarray(pc.fill_null(distinct(table.values(name)).indices, -1).to_numpy())[rows]
    if (codes < 0).any():
        raise InputError(
            "missing_value",
            Message(
                "`obligor`: {name} in {place} is missing. Fill it in or remove the row.",
                name=quoted(name),
                place=locator(rows)(int(codes.argmin())),
            ),
        )
    return codes.astype(np.int32)
