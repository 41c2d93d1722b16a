"""Choosing and reading the variables of a fit."""

import re
from collections.abc import Iterable
from itertools import compress
from typing import Annotated

import numpy as np
import pyarrow as pa
from pydantic import Field

from scorerisk.book.context import BookContext
from scorerisk.book.special_codes import Declared, declared_codes, warn_of_codes
from scorerisk.errors import InputError, counted, listed, quoted
from scorerisk.formats.schema import ColumnName, Shape
from scorerisk.formats.tables.texts import has_leading_zeros
from scorerisk.formats.values.numbers import parse_numbers, unreadable
from scorerisk.quant.arrays import Bools, Column, Floats, Levels
from scorerisk.text.messages import Message, joined
from scorerisk.text.spellings import Spellings

MOST_LEVELS = 200
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|key|no|nr|number|account)$)|[a-z]I[dD]$")
_CODE_NAME = re.compile(r"(?i)zip|post|code|msa|naics|nace|branch|region|state|type")
_FEW_CODES = 10

ColumnNames = Annotated[list[ColumnName], Field(max_length=2_500)]


class VariableOptions(Shape):
    variables: ColumnNames | None = None
    """The columns that explain default. By default, every column but the outcome, acceptance,
    weight and panel columns."""
    categorical: ColumnNames = Field(default_factory=list)
    """Variables whose numbers are codes, with one coefficient for each."""
    numeric: ColumnNames = Field(default_factory=list)
    """Text columns to read as numbers, such as amounts padded with zeros."""
    special_codes: Declared = Field(default_factory=dict)
    """Numbers such as -9 that each get their own coefficient or bin: by variable, or one list for
    every variable that holds them. They replace a variable's codes from the upload."""


def choose_variables(
    context: BookContext, options: VariableOptions, reserved: Iterable[str | None]
) -> list[str]:
    """`reserved` are the columns that already have another role."""
    portfolio = context.data
    taken = {portfolio.resolve(name, "The request") for name in reserved if name is not None}
    for field in ("categorical", "numeric"):
        for name in getattr(options, field):
            portfolio.resolve(name, Message("`{field}`", field=field))
    declared_codes(context, options.special_codes, {})
    if options.variables is None:
        return [name for name in portfolio.names if name not in taken]
    names = list(
        dict.fromkeys(portfolio.resolve(name, Message("`variables`")) for name in options.variables)
    )
    if clash := [name for name in names if name in taken]:
        raise InputError(
            "variable_has_another_role",
            Message(
                "`variables` has {clash}, which the request already uses as its outcome, weight "
                "or the like. Take it out of `variables`.",
                clash=listed(clash),
            ),
        )
    return names


def read_variables(
    context: BookContext, options: VariableOptions, names: list[str]
) -> dict[str, Column]:
    """A date or an identifier is refused if the user named it, and else left out with a warning."""
    portfolio = context.data
    categorical = {
        portfolio.resolve(name, Message("`categorical`")) for name in options.categorical
    }
    numeric = {portfolio.resolve(name, Message("`numeric`")) for name in options.numeric}
    coded = declared_codes(context, options.special_codes, {})
    columns: dict[str, Column] = {}
    for name in names:
        kind = portfolio.types[name]
        if name in numeric or (kind in ("number", "boolean") and name not in categorical):
            values: Column = portfolio.numbers(name)
        else:
            values = portfolio.levels(name)
            if name not in categorical and kind == "text" and not _ID_NAME.search(name):
                values = _text_variable(context, name, values, name in coded)
        fault = (
            "holds dates" if kind == "date" and name not in categorical else unusable(name, values)
        )
        if fault and options.variables is None:
            context.warn(
                "variable_left_out",
                Message("{name} {fault}, so it was left out.", name=quoted(name), fault=fault),
            )
            continue
        if fault and isinstance(values, Levels):
            raise InputError(
                "unusable_variable",
                Message(
                    "{name} {fault}. Take it out of `variables`, or group its values.",
                    name=quoted(name),
                    fault=fault,
                ),
            )
        if fault:
            context.warn(
                "identifier_as_variable",
                Message("{name} {fault}, and is in the fit.", name=quoted(name), fault=fault),
            )
        if isinstance(values, Levels):
            _warn_of_twins(context, name, values)
        columns[name] = values
    binning = getattr(options, "binning", None)
    warn_of_codes(context, options.special_codes, columns, binning.special if binning else {})
    return columns


def _text_variable(context: BookContext, name: str, levels: Levels, has_codes: bool) -> Column:
    """Numbers that only their leading zeros kept as text are numbers again, unless they are few."""
    texts = pa.array(levels.names, pa.string())
    numbers = min(
        (parse_numbers(texts, mark) for mark in (".", ",")),
        key=lambda each: unreadable(each).true_count,
    )
    stray, count = np.asarray(unreadable(numbers)), len(numbers) - numbers.null_count
    if stray.any() or not count:
        _check_for_slips(context, name, levels, stray)
        return levels
    is_padded, example = context.data.is_padded(name), quoted(min(levels.names))
    is_quantity = _FEW_CODES < count < len(levels) and not _CODE_NAME.search(name)
    if has_codes or (is_padded and is_quantity):
        context.warn(
            "text_as_numbers",
            Message(
                "{name} holds numbers as text, such as {example}, and was fitted as a number. If "
                "they are codes, list it in `categorical`.",
                plain="{name} holds numbers as text, such as {example}, and was fitted as a "
                "number. If they are codes, have it treated as categorical.",
                name=quoted(name),
                example=example,
            ),
        )
        return context.data.numbers(name)
    if is_padded or count > _FEW_CODES or has_leading_zeros(texts):
        context.warn(
            "numbers_as_levels",
            Message(
                "{name} holds numbers as text, such as {example}, and was taken as {levels}. If "
                "it is a quantity, list it in `numeric`.",
                plain="{name} holds numbers as text, such as {example}, and was taken as "
                "{levels}. If it is a quantity, have it treated as numeric.",
                name=quoted(name),
                example=example,
                levels=counted(count, "level"),
            ),
        )
    return levels


def _check_for_slips(context: BookContext, name: str, levels: Levels, stray: Bools) -> None:
    """Numbers with a slip among them are refused. Codes such as 1, 2, 3 and 4+ get a warning."""
    if not 0 < stray.sum() <= len(stray) / 2:
        return
    rows = np.flatnonzero(np.append(stray, False)[levels.codes])
    finding = Message(
        "{name} in row {row} is {text}, but most of its values are numbers.",
        name=quoted(name),
        row=rows[0] + 1,
        text=quoted(levels.names[levels.codes[rows[0]]]),
    )
    remedy = Message(
        "Mend or blank that value, name it in the upload's `missing_values`, or list the variable "
        "in `categorical`."
    )
    if len(rows) < 0.01 * len(levels) or len(stray) > max(20, 5 * stray.sum()):
        raise InputError("not_a_number", joined([finding, remedy]))
    treatment = Message("Each was given its own coefficient.")
    context.warn("numbers_as_levels", joined([finding, treatment, remedy]))


def unusable(name: str, values: Column) -> str | None:
    """Why a column cannot be a variable."""
    if isinstance(values, Levels):
        count = len(values.names)
        if count > 10 and count > len(values) / 2:
            return f"has {count:,} levels in {len(values):,} rows, like an identifier"
        return (
            f"has {count:,} levels, past the limit of {MOST_LEVELS}"
            if count > MOST_LEVELS
            else None
        )
    return "looks like an identifier" if _is_identifier(name, values) else None


def is_named_like_an_id(name: str) -> bool:
    return bool(_ID_NAME.search(name))


def _is_identifier(name: str, values: Floats) -> bool:
    """Whole numbers that count the rows, or that never repeat and are named like an id."""
    if len(values) < 30 or not np.array_equal(values[:100], np.round(values[:100])):
        return False
    counts_rows = values.max() - values.min() == len(values) - 1
    return bool((counts_rows or _ID_NAME.search(name)) and len(np.unique(values)) == len(values))


def _warn_of_twins(context: BookContext, name: str, levels: Levels) -> None:
    twins = {levels.names[at] for group in Spellings(levels.names).collisions() for at in group}
    numbers = parse_numbers(pa.array(levels.names, pa.string()), ".").to_numpy(zero_copy_only=False)
    same = np.equal.outer(numbers, numbers).sum(axis=1) > 1
    if twins := twins | set(compress(levels.names, same)):
        context.warn(
            "similar_levels",
            Message(
                "{name} has levels that differ only in spelling: {twins}. Each was given its own "
                "coefficient.",
                name=quoted(name),
                twins=listed(sorted(twins)),
            ),
        )
