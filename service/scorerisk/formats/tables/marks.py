"""An upload's marks of a missing value: those that the user declares, and an account of all."""

from collections import Counter
from collections.abc import Iterable, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.errors import InputError, Notice, counted, listed, quoted
from scorerisk.formats.tables.cells import Cells, PlainNumbers, Repeated, as_texts
from scorerisk.formats.values.missing import DASHES, are_marks
from scorerisk.formats.values.numbers import parse_numbers
from scorerisk.formats.values.special_codes import EVERY_COLUMN
from scorerisk.text.messages import Message
from scorerisk.text.spellings import MISSING_MARKS, Spellings, number_text

_MOST_SHOWN = 8


def declared_marks(text: str | None, names: list[str]) -> dict[str, list[str]]:
    """For each column. `ND1,ND5` holds for all, and `income:-1;region:?` for those named."""
    declared: dict[str, list[str]] = {name: [] for name in names}
    for part in filter(str.strip, (text or "").split(";")):
        name, _, written = part.rpartition(":")
        marks = [mark.strip() for mark in written.split(",")]
        if not all(marks):
            raise InputError(
                "invalid_request",
                Message(
                    "`missing_values` has {part}. Write marks as in `ND1,ND5` for every column, "
                    "or `income:-1;region:unknown` for some.",
                    part=quoted(part),
                ),
            )
        for column in _named(name.strip() or EVERY_COLUMN, names):
            declared[column] += marks
    return declared


def _named(name: str, names: list[str]) -> list[str]:
    position = Spellings(names).find(name)
    if position is None and name != EVERY_COLUMN:
        raise InputError(
            "column_not_found",
            Message(
                "`missing_values` names {name}, but the file has {names}.",
                name=quoted(name),
                names=listed(names),
            ),
        )
    return names if position is None else [names[position]]


class Marks:
    """Those of one column."""

    def __init__(self, declared: Iterable[str] = ()) -> None:
        self.declared = list(declared)
        self.found = Counter[str]()
        """How many cells had each, as they wrote it."""
        self._texts = frozenset(mark.lower() for mark in self.declared)
        self._numbers = pa.array([], pa.float64())
        if self.declared:
            numbers = parse_numbers(pa.array(self.declared), ".")
            self._numbers = numbers.filter(pc.is_finite(numbers))

    def count(self, cells: Cells, marks: frozenset[str]) -> None:
        texts = as_texts(cells)
        found = pc.utf8_trim_whitespace(texts.filter(are_marks(texts, marks)))
        self.found.update(
            {tally["values"]: tally["counts"] for tally in pc.value_counts(found).to_pylist()}
        )

    def without_texts(self, cells: Cells) -> Cells:
        """Before the column's type is decided: a declared mark is a blank in every way."""
        if not self.declared or self._cannot_be_in(cells):
            return cells
        texts = cells.levels if isinstance(cells, Repeated) else as_texts(cells)
        marked = are_marks(texts, self._texts)
        if not marked.true_count:
            return cells
        self.count(cells, self._texts)
        texts = pc.if_else(marked, None, texts)
        return Repeated(texts, cells.codes) if isinstance(cells, Repeated) else texts

    def _cannot_be_in(self, cells: Cells) -> bool:
        if not isinstance(cells, PlainNumbers) or self._texts & MISSING_MARKS:
            return False
        return not pc.is_in(cells.values, self._numbers).true_count

    def without_values(self, values: pa.Array) -> pa.Array:
        """After it: -999 is also -999.00, and 9999-12-31 that date in any notation."""
        if not self.declared:
            return values
        if pa.types.is_floating(values.type):
            marked = pc.is_in(values, self._numbers)
            self.found.update(map(number_text, values.filter(marked).to_pylist()))
        elif pa.types.is_timestamp(values.type) or pa.types.is_string(values.type):
            is_text = pa.types.is_string(values.type)
            texts = values if is_text else values.cast(pa.date32(), safe=False).cast(pa.string())
            marked = are_marks(texts, self._texts)
            self.count(texts, self._texts)
        else:
            return values
        return pc.if_else(marked, None, values)


def marks_notices(columns: Mapping[str, Marks]) -> list[Notice]:
    found = {name: each.found for name, each in columns.items() if each.found}
    seen = {mark.lower() for counts in found.values() for mark in counts}
    notices = []
    if found:
        parts = [
            f"{listed(sorted(own), 4)} in {quoted(name)} ({counted(own.total(), 'row')})"
            for name, own in list(found.items())[:_MOST_SHOWN]
        ]
        if len(found) > _MOST_SHOWN:
            parts.append(f"marks in {counted(len(found) - _MOST_SHOWN, 'more column')}")
        detail = Message("Read as missing: {parts}.", parts="; ".join(parts))
        if seen & DASHES:
            detail += " If a dash is a spreadsheet's way to show zero, save the file with 0."
        notices.append(Notice("missing_marks", detail))
    declared = dict.fromkeys(mark for marks in columns.values() for mark in marks.declared)
    unused = [mark for mark in declared if not seen & _spellings(mark)]
    if unused:
        detail = Message(
            "No cell was missing by {unused} of `missing_values`.", unused=listed(unused)
        )
        notices.append(Notice("missing_values_unused", detail))
    return notices


def _spellings(mark: str) -> set[str]:
    number = parse_numbers(pa.array([mark]), ".")[0].as_py()
    return {mark.lower()} if number is None else {mark.lower(), number_text(number)}
