"""A column of codes, and which of them a request lists, whatever type the column was read as."""

import re
from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pyarrow as pa
from pydantic import Field

from scorerisk.book.context import BookContext
from scorerisk.errors import listed, quoted
from scorerisk.formats.schema import Scalar
from scorerisk.formats.tables.cells import cell_text
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.values.missing import DASHES, SAS_MARKS
from scorerisk.formats.values.numbers import parse_numbers
from scorerisk.quant.arrays import Bools, Floats
from scorerisk.text.messages import Message
from scorerisk.text.spellings import MISSING_MARKS, fold

Values = Annotated[list[Scalar], Field(min_length=1, max_length=1_000)]

_PLAIN_NUMBER = re.compile(r"[+-]?([0-9]{1,15}(\.[0-9]*)?|\.[0-9]+)")


def spelling(value: Scalar) -> str:
    folded = fold(cell_text(value) or "")
    return {"true": "1", "false": "0"}.get(folded, folded)


def _plain_number(text: str) -> float:
    return float(text) if _PLAIN_NUMBER.fullmatch(text) else np.nan


class Codes:
    """Its arrays have an entry for each distinct value. The last is the empty cell's."""

    def __init__(self, portfolio: Portfolio, column: str, field: str) -> None:
        self.name = portfolio.resolve(column, Message("`{field}`", field=field))
        is_date = portfolio.types[self.name] == "date"
        levels = portfolio.levels(self.name) if is_date else portfolio.written(self.name)
        self.of_row = levels.codes
        self.texts = np.array([*levels.names, ""], object)
        self._spellings = [spelling(text) for text in self.texts]
        self.numbers: Floats = np.array([_plain_number(each) for each in self._spellings])
        """NaN for a code that is no number."""
        if portfolio.types[self.name] == "number":
            self.numbers[self.of_row] = portfolio.numbers(self.name)
        self.blank = self.spelt([*MISSING_MARKS, *SAS_MARKS])
        """The empty cell, and marks such as NA and SAS's `.A`."""
        if portfolio.types[self.name] == "number":
            marks = np.isnan(self.numbers)  # such as n.a.
            if not (self.numbers == 0).any():  # then a dash may stand for it
                marks &= ~self.spelt([*DASHES])
            self.blank |= marks

    @property
    def held(self) -> str:
        return listed(sorted(self.texts[:-1])) or "only blanks"

    @property
    def present(self) -> Bools:
        return np.append(np.ones(len(self.texts) - 1, bool), (self.of_row < 0).any())

    def rows(self, chosen: Bools) -> Bools:
        return np.asarray(chosen[self.of_row])

    def named(self, chosen: Bools) -> str:
        return listed(sorted(self.texts[chosen]))

    def distinct(self, chosen: Bools) -> list[str]:
        """One spelling of each code."""
        keys = zip(self._spellings, self.numbers.tolist(), chosen, strict=True)
        found = {text if np.isnan(number) else number: text for text, number, own in keys if own}
        return sorted(found.values())

    def spelt(self, values: Sequence[Scalar]) -> Bools:
        wanted = {spelling(value) for value in values}
        return np.array([each in wanted for each in self._spellings])

    def matching(self, values: Sequence[Scalar]) -> Bools:
        """`01`, 1 and `1.0` are one code, and so are the empty cell and marks such as NA."""
        wanted = [spelling(value) for value in values]
        same_number = np.isin(self.numbers, [_plain_number(each) for each in wanted])
        return np.asarray(self.spelt(values) | same_number | self.blank & ("" in wanted))

    def amounts(self) -> Floats:
        """As `numbers`, with those such as `1 200` or `2,5` that text beside them kept as text."""
        texts = pa.array(self.texts, pa.string())
        readings = [parse_numbers(texts, mark) for mark in (".", ",")]
        dressed = min(
            (np.asarray(each.to_numpy(zero_copy_only=False), float) for each in readings),
            key=lambda each: np.isnan(each).sum(),
        )
        return np.where(np.isnan(self.numbers), dressed, self.numbers)

    def warn_of_merged(self, context: BookContext, values: Sequence[Scalar], chosen: Bools) -> None:
        """Where a column has both `01` and `1`, they may be meant to differ."""
        present = self.present
        for value in values:
            same = self.matching([value]) & chosen & present
            if (
                len({self._spellings[at] for at in np.flatnonzero(same)}) > 1
                and (same & ~self.spelt(values)).any()
            ):
                detail = Message(
                    "{same} in {name} all count as {value}.",
                    same=self.named(same),
                    name=quoted(self.name),
                    value=quoted(value),
                )
                context.warn("codes_merged", detail)
