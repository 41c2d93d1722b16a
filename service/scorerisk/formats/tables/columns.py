"""Deciding a column's type while its values stream past.

A column holds a list of readings, most specific first, and keeps the first that fits every value.
When a late value rules one out, the earlier batches are stale and the file is read again.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.errors import Notice, listed, quoted
from scorerisk.formats.tables.cells import (
    Cells,
    PlainNumbers,
    Repeated,
    as_texts,
    typed_cells,
    with_fourth_decimal,
)
from scorerisk.formats.tables.declared import TIMESTAMP, column_type, normalise
from scorerisk.formats.tables.marks import Marks
from scorerisk.formats.tables.options import ColumnType, Detected, ReadOptions
from scorerisk.formats.tables.spelling import (
    GROUPED,
    PADDED,
    TYPED,
    notes_of,
    number_note,
    same_note,
    text_notes,
)
from scorerisk.formats.tables.texts import exact_numbers, has_leading_zeros, tidy_text
from scorerisk.formats.values.dates import FORMATS, RIVALS, parse_date
from scorerisk.formats.values.missing import MARKS_AND_DASHES, without_marks
from scorerisk.formats.values.numbers import (
    any_but_zero,
    blank_marks,
    contains,
    first_true,
    parse_numbers,
    units_of,
    unreadable,
)
from scorerisk.text.messages import Message


@dataclass(frozen=True)
class Reading:
    type: ColumnType
    form: str = ""

    def parse(self, texts: pa.Array) -> pa.Array | None:
        """None if some value does not fit."""
        match self.type:
            case "number":
                return exact_numbers(texts, "." if self.form == "." else ",")
            case "boolean":
                lower = pc.utf8_lower(blank_marks(texts))
                fits = set(pc.unique(lower).drop_null()[:3].to_pylist()) <= {"true", "false"}
                return pc.equal(lower, "true") if fits else None
            case "date":
                return _dates(texts, self.form)
            case "text":
                return tidy_text(texts)

    @property
    def rival(self) -> "Reading | None":
        """Another reading that can fit the same values and give them another meaning."""
        form = {".": ",", **RIVALS}.get(self.form)
        return None if form is None else Reading(self.type, form)


TEXT = Reading("text")


def _dates(texts: pa.Array, form: str) -> pa.Array | None:
    if len(texts) > 64 and _dates(texts[:64], form) is None:
        return None
    encoded = pc.dictionary_encode(blank_marks(texts))
    moments = []
    for text in encoded.dictionary.to_pylist():
        moment = parse_date(text, form)
        if moment is None:
            return None
        moments.append(moment)
    return pa.array(moments, TIMESTAMP).take(encoded.indices)


class ColumnReader:
    def __init__(
        self,
        name: str,
        options: ReadOptions,
        *,
        as_text: bool,
        detected: Detected | None = None,
        marks: Iterable[str] = (),
    ) -> None:
        self.marks = Marks(marks)
        self.name, detected = name, detected or Detected(format="csv")
        self._has_typed_cells = detected.format in ("json", "excel")
        self._points_may_group = options.decimal == "," or (
            options.decimal is None and detected.delimiter == ";"
        )
        numbers = [Reading("number", mark) for mark in options.decimal or ".,"]
        settled = {*RIVALS, *RIVALS.values()} if options.date_format else set()
        dates = [Reading("date", form) for form in FORMATS if form not in settled]
        stated = [Reading("date", options.date_format)] if options.date_format else []
        self._readings = (
            [TEXT] if as_text else [*stated, *numbers, Reading("boolean"), *dates, TEXT]
        )
        self._units: set[str] = set()
        self.guessed_point = False
        self._declared: ColumnType | None = None
        self._force_text = as_text
        self._stray: Notice | None = None
        self.restart()

    def restart(self) -> None:
        self.stale = False
        self.rows = self.missing = 0
        self.marks.found.clear()
        self.doubt: str | None = None
        """A value that the rival reading takes differently, while that rival still fits."""
        self.rival_ruled_out = False
        self.doubtful_days: set[date] = set()
        """The dates so far, while their day and month could swap."""

    @property
    def reading(self) -> Reading:
        return self._readings[0]

    @property
    def type(self) -> ColumnType:
        return self._declared or self.reading.type

    def notices(self) -> list[Notice]:
        name, notices = quoted(self.name), [self._stray] if self._stray else []
        if self.guessed_point:
            detail = Message(
                "The point in {doubt} of {name} was read as a decimal point. If it marks "
                "thousands, send the file again with `decimal=,`.",
                doubt=quoted(self.doubt),
                name=name,
            )
            notices.append(Notice("decimal_guessed", detail))
        mixed = len(self._units - {""}) > 1 or self._units == {"", "%"}
        if mixed and self.type == "number":
            units = listed(sorted(unit or "none" for unit in self._units))
            detail = Message(
                "{name} mixes the units {units}. Only percentages were converted.",
                name=name,
                units=units,
            )
            notices.append(Notice("mixed_units", detail))
        if "%y" in self.reading.form:
            detail = Message(
                "{name} has two-digit years, which were read as 1969 to 2068.", name=name
            )
            notices.append(Notice("century_guessed", detail))
        return notices

    def give_way(self) -> None:
        """Settle a doubt in favour of the rival."""
        self._readings = [self.reading.rival or TEXT, TEXT]
        self.stale = True

    def convert(self, cells: Cells, *, typed: bool) -> pa.Array:
        if isinstance(cells, PlainNumbers) and self._is_sure_of(cells.mark):
            result = cells.values
            if "" not in self._units and any_but_zero(result):
                self._units.add("")
        else:
            result = self._from_typed(cells) if typed else self._from_text(cells)
        result = self.marks.without_values(result)
        self.rows += len(result)
        self.missing += result.null_count
        return result

    def spelling(self, cells: Cells) -> pa.Array | None:
        """Of cells of text that were just converted."""
        is_number = self.reading.type == "number"
        if is_number and isinstance(cells, PlainNumbers) and cells.style:
            note = number_note(cells.mark, *cells.style)
            if cells.mark in ("", self.reading.form):
                return same_note(note, len(cells)) if note else None
        if self.reading == TEXT:
            return self._text_notes(cells)
        texts = cells.levels if isinstance(cells, Repeated) else as_texts(cells)
        notes = notes_of(texts, self.reading.type, self.reading.form)
        return notes.take(cells.codes) if notes and isinstance(cells, Repeated) else notes

    def _text_notes(self, cells: Cells) -> pa.Array | None:
        """What a later reading of the column as numbers must know."""
        is_padded = not (self._force_text or isinstance(cells, PlainNumbers)) and has_leading_zeros(
            cells.levels if isinstance(cells, Repeated) else cells
        )
        if self._has_typed_cells and (typed := typed_cells(as_texts(cells))).true_count:
            return text_notes(TYPED, typed, is_padded=is_padded)
        if self._points_may_group and (self._force_text or is_padded):
            grouped = pc.match_substring_regex(as_texts(cells), r"^\D*[1-9]\d{0,2}\.\d{3}\D*$")
            if (grouped := pc.fill_null(grouped, False)).true_count:
                return text_notes(GROUPED, grouped, is_padded=is_padded)
        return same_note(PADDED, len(cells)) if is_padded else None

    def _is_sure_of(self, mark: str) -> bool:
        """Whether plain numbers with this decimal mark have nothing left to teach."""
        settled = self.rival_ruled_out or self.reading.rival not in self._readings
        fits = not mark or (mark == self.reading.form and settled)
        return self.reading.type == "number" and fits

    def _from_text(self, cells: Cells) -> pa.Array:
        texts = cells.levels if isinstance(cells, Repeated) else as_texts(cells)
        before, written = self.reading, texts
        if self._has_typed_cells:
            texts = with_fourth_decimal(texts, typed_cells(texts))
        while (result := self.reading.parse(written if self.reading == TEXT else texts)) is None:
            if (result := self._beside_marks(texts)) is not None:
                self.marks.count(cells, MARKS_AND_DASHES)
                texts = without_marks(texts, MARKS_AND_DASHES)
                break
            self._readings.pop(0)
            self.stale |= self.rows > 0
            self.doubt, self.rival_ruled_out = None, False
        if before.type == "number" and self.reading == TEXT:
            unmarked = without_marks(written, MARKS_AND_DASHES)
            self._note_stray_text(
                unmarked.take(cells.codes) if isinstance(cells, Repeated) else unmarked
            )
        if self.reading.type == "number":
            self._units |= units_of(texts, result)
        self._weigh_rival(texts, result)
        if not isinstance(cells, Repeated):
            return result
        return (pc.dictionary_encode(result) if self.reading == TEXT else result).take(cells.codes)

    def _beside_marks(self, texts: pa.Array) -> pa.Array | None:
        """The numbers, if all that kept the texts from being read are marks such as `.A`."""
        if self.reading.type != "number":
            return None
        if (
            len(texts) > 64
            and self.reading.parse(without_marks(texts[:64], MARKS_AND_DASHES)) is None
        ):
            return None  # a cheap refusal for text
        unmarked = without_marks(texts, MARKS_AND_DASHES)
        return self.reading.parse(unmarked) if unmarked.null_count > texts.null_count else None

    def _weigh_rival(self, texts: pa.Array, result: pa.Array) -> None:
        rival = self.reading.rival
        if self.rival_ruled_out or rival not in self._readings or rival is None:
            return
        if rival.type == "number" and not contains(texts, b".,"):
            return
        other = rival.parse(texts)
        if other is None:
            self.doubt, self.rival_ruled_out = None, True
            return
        if self.doubt is None and (at := first_true(pc.not_equal(result, other))) is not None:
            self.doubt = texts[at].as_py()
        if rival.type == "date":
            self.doubtful_days.update(
                pc.unique(result.cast(pa.date32(), safe=False)).drop_null().to_pylist()
            )

    def _note_stray_text(self, texts: pa.Array) -> None:
        if self.rows == 0 and not contains(texts, b"0123456789"):
            return
        strays = min(
            (unreadable(parse_numbers(texts, mark)) for mark in (".", ",")),
            key=lambda flags: flags.true_count,
        )
        at = first_true(strays)
        if at is not None and strays.true_count <= 0.2 * (
            self.rows + len(texts) - texts.null_count
        ):
            self._stray = Notice(
                "not_all_numbers",
                Message(
                    "{name} holds mostly numbers, but row {row} has {text}. It was kept as "
                    "text, and cannot serve as a number. If that marks a missing value, name it "
                    "in `missing_values`.",
                    name=quoted(self.name),
                    row=self.rows + at + 1,
                    text=quoted(texts[at].as_py()),
                ),
            )

    def _from_typed(self, values: pa.Array) -> pa.Array:
        result = normalise(self.name, values, as_text=self._force_text)
        declared = column_type(result.type)
        if self._declared not in (None, declared):  # whole numbers that outgrew a float
            self.stale = self._force_text = True
        self._declared = declared
        return result
