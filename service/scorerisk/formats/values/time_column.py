"""A column of times, and every way in which it can be read."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.errors import InputError, quoted
from scorerisk.formats.tables.portfolio import Portfolio, distinct
from scorerisk.formats.values.notations import NOTATIONS, Notation, Reading, day_text, read_as
from scorerisk.formats.values.numbers import parse_numbers
from scorerisk.quant.arrays import Floats
from scorerisk.text.messages import Message
from scorerisk.text.spellings import MISSING_MARKS, fold, number_text

_NEVER = frozenset({"0", "000000", "00000000", "0000-00-00", "999912", "99991231", "9999-12-31"})
"""What systems write for the closing date of an account that is open."""

_PLAIN_WITH_SEPARATORS = ("YYYYM", "DDMMYY", "MMDDYY")


class TimeColumn:
    """A reading has a value for each distinct time, and `codes` has each row's, or -1."""

    def __init__(self, portfolio: Portfolio, name: str, *, may_be_never: bool = False) -> None:
        self._portfolio, self.name = portfolio, name
        self.is_date = portfolio.types[name] == "date"
        self._days = self.numbers = np.empty(0)
        if self.is_date:
            encoded = distinct(pc.cast(portfolio.values(name), pa.date32()).cast(pa.int32()))
            codes = pc.fill_null(encoded.indices, -1).to_numpy()
            self._days = encoded.dictionary.to_numpy().astype(np.float64)
            texts = [day_text(int(day)) for day in self._days]
            numbers = np.full(len(texts), np.nan)
        elif portfolio.types[name] == "text":
            levels = portfolio.levels(name)
            codes, texts = levels.codes, [fold(text) for text in levels.names]
            numbers = _numbers(texts)
        else:
            # Only its spelling tells 2024.10 from 2024.1.
            values = portfolio.numbers(name)
            levels = (portfolio.written if (values % 1 > 0).any() else portfolio.levels)(name)
            codes, numbers = levels.codes, np.full(len(levels.names) + 1, np.nan)
            numbers[codes] = values
            numbers = numbers[:-1]
            texts = [
                fold(text) if number % 1 > 0 else number_text(number)
                for text, number in zip(levels.names, numbers.tolist(), strict=True)
            ]
        blanks = MISSING_MARKS | _NEVER if may_be_never else MISSING_MARKS
        kept = np.array([text not in blanks for text in texts], bool)
        self.codes = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1).astype(np.int32)[codes]
        self.texts = [text for text in texts if text not in blanks]
        self.numbers = numbers[kept]
        self._days = self._days[kept] if self.is_date else self._days

    def by_row(self, values: Floats) -> Floats:
        return np.asarray(np.append(values, np.nan)[self.codes])

    @cached_property
    def readings(self) -> list[Reading]:
        """The likeliest first."""
        if self.is_date:
            return [Reading("YYYYMMDD", self._days, "day"), *self._misreadings()]
        found = [read_as(notation, self.texts, self.numbers) for notation in NOTATIONS]
        return [each for each in found if each] or self._mixed()

    def _misreadings(self) -> list[Reading]:
        """The upload may have swapped day and month, or taken 2024-3 for March, not a quarter."""
        found = [read_as("YYYYDDMM", self.texts, self.numbers, stated=True)]
        if all(text.endswith("-01") for text in self.texts):
            quarters = [f"{text[:4]}q{text[5:7].lstrip('0')}" for text in self.texts]
            found.append(read_as("YYYYQ", quarters, self.numbers))
        return [each for each in found if each]

    def _mixed(self) -> list[Reading]:
        """Values in several notations, each of which leaves no doubt of its month."""
        months = []
        for text in self.texts:
            if len(own := {each.by_month()[0] for each in plain_readings(text)}) != 1:
                return []
            months.append(own.pop())
        return [Reading("YYYYMM", np.array(months), "month")]

    def candidates(self, stated: Notation | None, option: str | None) -> list[Reading]:
        """At least one. `option` is the request's field for `stated`."""
        if not self.texts:
            return self.readings[:1]
        if stated is None:
            if not self.readings:
                raise self.unreadable()
            return self.readings
        own = [each for each in self.readings if each.notation == stated]
        if not own and self.is_date and {"Y", "M"} <= set(stated):
            dates = self.readings[0]  # the upload has already read them
            own = [
                dates if "D" in stated else replace(dates, values=dates.by_month(), unit="month")
            ]
        if reading := own[0] if own else read_as(stated, self.texts, self.numbers, stated=True):
            return [reading]
        wrong = (at for at in range(len(self.texts)) if not self._fits(at, stated))
        raise InputError(
            "invalid_period",
            Message(
                "`{option}` is {stated}, but {place}.",
                option=option,
                stated=quoted(stated),
                place=self._place(next(wrong, 0)),
            ),
        )

    def stray(self) -> str | None:
        """A value such as 202413 or 0 that alone keeps a usual notation from fitting."""
        if any(each.rank == 0 for each in self.readings):
            return None
        places = range(min(len(self.texts), 5_000))
        for notation in ("YYYYMM", "MMYYYY", "YYYYMMDD", "DDMMYYYY", "MMDDYYYY"):
            odd = [at for at in places if not self._fits(at, notation)]
            if odd and len(odd) <= 0.2 * len(places):
                return f"{self._place(odd[0])}, but most other rows are written as {notation}"
        return None

    def _fits(self, at: int, notation: Notation) -> bool:
        own = slice(at, at + 1)
        return read_as(notation, self.texts[own], self.numbers[own], stated=True) is not None

    def _place(self, at: int) -> str:
        row = int(np.argmax(self.codes == at))
        cells = self._portfolio.written(self.name)
        return f"{quoted(self.name)} in row {row + 1} is {quoted(cells.names[cells.codes[row]])}"

    def unreadable(self) -> InputError:
        if np.isnan(self.numbers).mean() < 0.5:
            self._portfolio.numbers(self.name)  # names a stray text among numbers
        alone = (at for at, text in enumerate(self.texts[:5_000]) if not readings_of(text))
        if (at := next(alone, None)) is not None:
            cause = f"{self._place(at)}."
        else:
            cause = f"No one notation fits all of {quoted(self.name)}: {self._odd_one()}."
        return InputError(
            "invalid_period",
            f"{cause} A period is a whole number, or a date, month or quarter with its year, such "
            "as 2024-03.",
        )

    def _odd_one(self) -> str:
        left = set(NOTATIONS)
        for at, text in enumerate(self.texts[:5_000]):
            if not (left := left & {each.notation for each in readings_of(text)}):
                return f"{self._place(at)}, unlike the rows above"
        return "as numbers, 2024.1 for January and 2024.10 for October are the same"


def _numbers(texts: list[str]) -> Floats:
    parsed = parse_numbers(pa.array(texts, pa.string()), ".")
    return np.array(parsed.to_numpy(zero_copy_only=False), np.float64)


def readings_of(text: str, own: Notation | None = None) -> list[Reading]:
    """Of one value. `own` is the notation that it is expected in."""
    texts = [fold(text)]
    numbers = _numbers(texts)
    found = [read_as(each, texts, numbers, stated=each == own) for each in NOTATIONS]
    return [each for each in found if each]


def plain_readings(text: str) -> list[Reading]:
    """Those of one value that need no other values to be believed."""
    readings = readings_of(text)
    if any(map(str.isalpha, text)) or not readings or readings[0].rank == 0:
        return [each for each in readings if each.rank == readings[0].rank]
    has_separators = np.isnan(_numbers([text])[0])
    return [each for each in readings if has_separators and each.notation in _PLAIN_WITH_SEPARATORS]
