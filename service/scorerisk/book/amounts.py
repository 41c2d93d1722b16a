"""Numeric columns that must be present and within bounds: exposures, PDs, costs, weights."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from scorerisk.book.context import BookContext
from scorerisk.errors import InputError, counted, quoted
from scorerisk.formats.schema import ColumnName
from scorerisk.formats.tables.chunks import HEAD_ROWS
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.scoring.model import Locate, row_number
from scorerisk.text.messages import Message

LARGEST_AMOUNT = 1e30


def _number_or_column(value: Any) -> str:
    return "[column]" if isinstance(value, str) else "[number]"


Share = Annotated[
    Annotated[float, Field(ge=0, le=10, strict=True), Tag("[number]")]
    | Annotated[ColumnName, Tag("[column]")],
    Discriminator(_number_or_column),
]
"""A share of exposure: one number for all loans, or the column with each loan's own."""


def locator(rows: Ints) -> Locate:
    """Row numbers for positions within a selection of the portfolio's rows."""
    return lambda position: row_number(int(rows[position]))


def read_amounts(
    portfolio: Portfolio,
    column: str,
    field: str,
    rows: Ints,
    low: float = 0.0,
    high: float = math.inf,
) -> Floats:
    name = portfolio.resolve(column, Message("`{field}`", field=field))
    values = portfolio.numbers(name)[rows]
    wrong = ~((values >= max(low, -LARGEST_AMOUNT)) & (values <= min(high, LARGEST_AMOUNT)))
    if not wrong.any():
        return values
    at = int(wrong.argmax())
    value = float(values[at])
    where = Message(
        "`{field}`: {name} in {place}", field=field, name=quoted(name), place=locator(rows)(at)
    )
    others = _how_many(int(wrong.sum()), portfolio)
    if math.isnan(value):
        raise InputError(
            "missing_value",
            Message(
                "{where} is missing. Fill it in or remove the row.{others}",
                where=where,
                others=others,
            ),
        )
    if value < low:
        rule = "It cannot be negative."
    elif value > high:
        rule = f"It cannot be above {high:g}: write a percentage as a fraction, such as 0.045."
    else:
        rule = "That is too large to be an amount."
    raise InputError(
        "value_out_of_range",
        Message(
            "{where} is {value:exact}. {rule}{others}",
            where=where,
            value=value,
            rule=rule,
            others=others,
        ),
    )


def _how_many(unusable: int, portfolio: Portfolio) -> str:
    """A portfolio no longer than what a submission checks may be only the start of one."""
    if unusable == 1:
        return ""
    if portfolio.rows <= HEAD_ROWS:
        return f" Of the first {portfolio.rows:,} rows, {unusable:,} cannot be used."
    return f" In all, {unusable:,} rows cannot be used."


def sees_every_row(context: BookContext) -> bool:
    """At submission a portfolio is only its first rows, which may be unlike the rest."""
    return context.data.rows >= context.rows


def read_exposure(context: BookContext, column: str, rows: Ints) -> Floats:
    """A balance below zero is owed to the customer, so a default loses none of it."""
    values = read_amounts(context.data, column, "exposure", rows, low=-math.inf)
    name = context.data.resolve(column, Message("`exposure`"))
    if (coded := np.isin(values, context.data.special_codes.get(name, ())) & (values != 0)).any():
        at = int(coded.argmax())
        raise InputError(
            "missing_value",
            Message(
                "`exposure`: {name} in {place} is {value:exact}, which was declared a special "
                "code and so is no amount. Fill it in or remove the row.",
                name=quoted(name),
                place=locator(rows)(at),
                value=values[at],
            ),
        )
    negative = values < 0
    if not negative.any():
        return values
    for amounts in (context.data.numbers(name), values):
        below, above = int((amounts < 0).sum()), int((amounts > 0).sum())
        if below > above and sees_every_row(context):
            raise InputError(
                "value_out_of_range",
                Message(
                    "`exposure`: {name} is negative in {rows} and positive in only {above:,}. If "
                    "it shows a debt as negative, turn its sign. If those are credit balances, "
                    "clip it at 0.",
                    name=quoted(name),
                    rows=counted(below, "row"),
                    above=above,
                ),
            )
    context.warn(
        "negative_exposure",
        Message(
            "{name} is below zero in {rows} of {count:,}, by {total:,.2f} in all. Such a "
            "balance counts as an exposure of 0.",
            name=quoted(name),
            rows=counted(int(negative.sum()), "row"),
            count=len(values),
            total=-values[negative].sum(),
        ),
    )
    return np.where(negative, 0.0, values)


def read_share(context: BookContext, share: float | str, field: str, rows: Ints) -> Floats:
    """A single loan can cost more than its exposure, but hardly the average one."""
    if isinstance(share, str):
        shares = read_amounts(context.data, share, field, rows, high=10)
    else:
        shares = np.full(len(rows), share)
    if len(rows) and shares.mean() > 1 + 1e-9:
        context.warn(
            "share_above_one",
            Message(
                "`{field}` averages {mean:.4g} times the exposure. If you meant percent, write it "
                "as a fraction.",
                field=field,
                mean=shares.mean(),
            ),
        )
    return shares
