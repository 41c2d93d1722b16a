"""The special codes of a fit's variables, from its request and from the upload."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from scorerisk.book.context import BookContext
from scorerisk.formats.schema import ColumnName
from scorerisk.formats.values.special_codes import MOST_CODES, likely_codes, likely_codes_notice
from scorerisk.quant.arrays import Column, Levels
from scorerisk.text.messages import Message

CodeList = Annotated[list[float], Field(max_length=MOST_CODES)]


def _form(value: Any) -> str:
    return "[list]" if isinstance(value, list | tuple) else "[variables]"


Declared = Annotated[
    Annotated[dict[ColumnName, CodeList], Tag("[variables]")] | Annotated[CodeList, Tag("[list]")],
    Discriminator(_form),
]


def declared_codes(
    context: BookContext, given: Declared, columns: Mapping[str, Column]
) -> dict[str, list[float]]:
    """By column. A categorical one has none, since there each code is a level already."""
    codes = dict(context.data.special_codes)
    if isinstance(given, dict):
        codes |= {
            context.data.resolve(name, Message("`special_codes`")): each
            for name, each in given.items()
        }
    else:
        for name, values in columns.items():
            if not isinstance(values, Levels) and (
                held := [each for each in given if each in values]
            ):
                codes[name] = [*codes.get(name, ()), *held]
    return {
        name: sorted({code + 0.0 for code in each})
        for name, each in codes.items()
        if not isinstance(columns.get(name), Levels)
    }


def warn_of_codes(
    context: BookContext,
    given: Declared,
    columns: Mapping[str, Column],
    binned: Mapping[str, Sequence[float]],
) -> None:
    """An empty list for a variable says that it has none."""
    known = declared_codes(context, given, columns)
    known |= {
        context.data.resolve(name, Message("`binning.special`")): list(each)
        for name, each in binned.items()
    }
    found = {}
    for name, values in columns.items():
        if not isinstance(values, Levels) and known.get(name) != []:
            found[name] = likely_codes(values, known.get(name, ()))
    context.note(
        likely_codes_notice(
            found,
            Message(
                "They were fitted as ordinary numbers. List them in `special_codes`, or give a "
                "variable an empty list there if it has none."
            ),
        )
    )
