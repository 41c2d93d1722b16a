"""The rows of a panel in which an account closes."""

from typing import Annotated

import numpy as np
from pydantic import Discriminator, Tag

from scorerisk.book.codes import Codes, Values
from scorerisk.book.context import BookContext
from scorerisk.book.panel_time import Clock, read_beside
from scorerisk.errors import InputError, quoted
from scorerisk.formats.schema import ColumnName, Scalar, Shape
from scorerisk.formats.values.notations import Notation
from scorerisk.formats.values.time_column import TimeColumn
from scorerisk.quant.arrays import Bools, Ints
from scorerisk.text.messages import Message

_YES: list[Scalar] = [1, "y", "yes", "closed"]
_NO: list[Scalar] = [0, "n", "no", "open", ""]


class Closed(Shape):
    """An account closes in its first period with one of these values."""

    column: ColumnName
    """The column that shows a closure, such as a status."""
    values: Values
    """The values that mean closed."""


Closing = Annotated[
    Annotated[ColumnName, Tag("[column]")] | Annotated[Closed, Tag("[codes]")],
    Discriminator(lambda given: "[column]" if isinstance(given, str) else "[codes]"),
]


def read_closures(
    context: BookContext,
    given: str | Closed,
    notation: Notation | None,
    clock: Clock,
    followed: Ints,
) -> Bools:
    """`followed` are the rows after which their account has another."""
    codes = Codes(context.data, given if isinstance(given, str) else given.column, "panel.closed")
    name = quoted(codes.name)
    if isinstance(given, Closed):
        chosen = codes.matching(given.values)
        codes.warn_of_merged(context, given.values, chosen)
        if not (chosen & codes.present).any():
            detail = Message(
                "No row of {name} holds one of `panel.closed.values`. It has {held}.",
                name=name,
                held=codes.held,
            )
            context.warn("closed_value_absent", detail)
        return codes.rows(chosen)
    marked = ~codes.matching(_NO)
    if (codes.matching(_YES) == marked).all():
        return codes.rows(marked)
    if not clock.time.is_count:
        column = TimeColumn(context.data, codes.name, may_be_never=True)
        if (closing := read_beside(context, clock, column, "closed", notation)) is not None:
            return np.asarray(closing <= clock.time.values)
    closes = codes.rows(marked)
    if len(followed) and not closes[followed].any() and context.data.types[codes.name] != "date":
        context.warn(
            "closing_codes_assumed",
            Message(
                "{name} holds {marked} only in accounts' last rows, so each counts as a closure "
                "unless it is a default.",
                name=name,
                marked=codes.named(marked),
            ),
        )
        return closes
    raise InputError(
        "invalid_closed",
        Message(
            "`panel.closed`: {name} holds {held}. It must be a flag (0/1, true/false, Y/N), or a "
            "closing date in a panel of dates. For a column of codes, list those that close an "
            'account, as in `"closed": {{"column": "status", "values": ["paid"]}}` in `panel`.',
            plain="`panel.closed`: {name} holds {held}. It must be a flag (0/1, true/false, Y/N), "
            "or a closing date in a panel of dates. For a column of codes, list those that close "
            "an account.",
            name=name,
            held=codes.held,
        ),
    )
