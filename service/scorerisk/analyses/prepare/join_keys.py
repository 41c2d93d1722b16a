"""When a key of one portfolio equals a key of another."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.analyses.prepare.column_types import values_of
from scorerisk.analyses.prepare.request import JoinDate, JoinKey
from scorerisk.analyses.prepare.times import MONTHS_IN, Times, calendar_times, period_of, read_times
from scorerisk.analyses.prepare.work import Work
from scorerisk.errors import InputError, counted, quoted
from scorerisk.formats.tables.exports import plain_text
from scorerisk.formats.tables.portfolio import Portfolio, distinct
from scorerisk.formats.tables.texts import EXACT_BELOW
from scorerisk.formats.values.numbers import blank_marks
from scorerisk.quant.arrays import Bools, Ints
from scorerisk.text.messages import Message

_MOST_DATES = 50_000


@dataclass(frozen=True)
class Side:
    portfolio: Portfolio
    name: str

    @property
    def type(self) -> str:
        return self.portfolio.types[self.name]

    @property
    def is_told_by_spelling(self) -> bool:
        """Whether two of its keys are the same number, as the accounts 7.1 and 7.10 are."""
        if self.type != "number" or self.portfolio.spelling(self.name) is None:
            return False
        numbers = pc.unique(self.portfolio.values(self.name)).drop_null().to_numpy()
        return bool((numbers % 1).any()) and len(self.portfolio.levels(self.name).names) > len(
            numbers
        )


@dataclass(frozen=True)
class KeyCodes:
    """Equal keys have equal codes, below `count`. -1 equals nothing."""

    ours: Ints
    theirs: Ints
    count: int
    blank: Bools
    """Our rows that have no key."""

    def __and__(self, other: "KeyCodes") -> "KeyCodes":
        def paired(first: Ints, second: Ints) -> pa.Array:
            both = first.astype(np.int64) * other.count + second
            return pa.array(both, mask=(first < 0) | (second < 0))

        theirs = pc.dictionary_encode(paired(self.theirs, other.theirs))
        ours = pc.index_in(paired(self.ours, other.ours), theirs.dictionary)
        count = len(theirs.dictionary)
        return KeyCodes(_places(ours), _places(theirs.indices), count, self.blank | other.blank)


@dataclass(frozen=True)
class _Keys:
    values: pa.Array
    rows: Ints
    """Each row's place in `values`, or -1."""

    @classmethod
    def of(cls, values: pa.ChunkedArray) -> "_Keys":
        encoded = distinct(values)
        return cls(encoded.dictionary, _places(encoded.indices))


def _places(indices: pa.Array) -> Ints:
    return np.asarray((pc.fill_null(indices, -1) if indices.null_count else indices).to_numpy())


def _coded(ours: _Keys, theirs: _Keys) -> KeyCodes:
    known = pc.dictionary_encode(theirs.values)
    found = pc.index_in(ours.values, known.dictionary)
    return KeyCodes(
        np.asarray(np.append(_places(found), np.int32(-1))[ours.rows]),
        np.asarray(np.append(_places(known.indices), np.int32(-1))[theirs.rows]),
        len(known.dictionary),
        ours.rows < 0,
    )


def read_both(ours: Side, theirs: Side, options: JoinDate | None = None) -> tuple[Times, Times]:
    """If one side has dates, the other's 2024 or 2403 is no count of periods."""

    def read(side: Side, field: str, as_dates: bool) -> Times:
        stated, option = getattr(options, field, None), f"by_date.{field}"
        return read_times(side.portfolio, side.name, stated, option, as_dates=as_dates)

    mine, other = read(ours, "format", False), read(theirs, "other_format", False)
    if mine.span and len(mine.values) and not other.span:
        return mine, read(theirs, "other_format", True)
    if other.span and len(other.values) and not mine.span:
        return read(ours, "format", True), other
    return mine, other


def match_key(key: JoinKey, ours: Side, theirs: Side, work: Work) -> KeyCodes | tuple[Times, Times]:
    """For a key of time, the two sides' times, which `match_times` may yet make codes of."""
    if "date" in (ours.type, theirs.type):
        return read_both(ours, theirs)
    as_text = any(side.type == "text" or side.is_told_by_spelling for side in (ours, theirs))
    mine, other = (_read(side, as_text=as_text) for side in (ours, theirs))
    if key.compare == "loose" and as_text:
        mine, other = _loosely(mine), _loosely(other)
    elif as_text and {ours.type, theirs.type} != {"text"}:
        mine, other = _without_point(mine), _without_point(other)
    codes = _coded(mine, other)
    if as_text:
        _warn_of_marks(ours, mine, codes, work)
    if not (lost := (codes.ours < 0) & ~codes.blank).any():
        return codes
    few = max(len(mine.values), len(other.values)) < _MOST_DATES
    if few and (codes.ours.max() < 0 or (as_text and not key.compare)):
        their_times = calendar_times(theirs.portfolio, theirs.name)
        our_times = their_times and calendar_times(ours.portfolio, ours.name)
        # Written alike and yet spaced differently, they may well be ids such as 12001.
        if (
            their_times
            and our_times
            and (our_times.span == their_times.span or our_times.notation != their_times.notation)
        ):
            return our_times, their_times
    if as_text and not key.compare:
        _note_near_misses(ours, theirs, _Keys(mine.values, mine.rows[lost]), other, work)
    return codes


def _warn_of_marks(side: Side, keys: _Keys, codes: KeyCodes, work: Work) -> None:
    """In text, NA may be Namibia, and so matches. But NULL may as well be every unknown id."""
    if (marks := blank_marks(keys.values).is_null()).true_count:
        rows = np.flatnonzero(np.append(marks, False)[keys.rows] & (codes.ours >= 0))
        if len(rows):
            work.warn(
                "missing_mark_as_key",
                Message(
                    "{name} was matched in {rows} by a key such as {key}. If that stands for a "
                    "missing key, filter it out of the other portfolio first.",
                    name=quoted(side.name),
                    rows=counted(len(rows), "row"),
                    key=quoted(keys.values[int(keys.rows[rows[0]])]),
                ),
            )


def _read(side: Side, *, as_text: bool) -> _Keys:
    values = values_of(side.portfolio, side.name)
    if side.type == "text":
        return _Keys.of(values)
    keys = _Keys.of(values)
    numbers = pc.add(keys.values.cast(pa.float64()), 0.0)  # -0.0 becomes 0.0
    if (largest := pc.max(pc.abs(numbers)).as_py() or 0) >= EXACT_BELOW:
        raise InputError(
            "key_lost_digits",
            f"{quoted(side.name)} holds {largest:.6g} as a number, which keeps only 15 digits, so "
            "two accounts may have become one. Export the ids as text, in full.",
        )
    if not as_text:
        return _Keys(numbers, keys.rows)
    if side.type == "boolean" or side.portfolio.spelling(side.name) is None:
        return _Keys(plain_text(keys.values).cast(pa.large_string()), keys.rows)
    written = side.portfolio.written(side.name)
    rows = np.where(keys.rows < 0, -1, written.codes)
    return _Keys(pa.array(written.names, pa.large_string()), rows)


def _without_point(keys: _Keys) -> _Keys:
    """pandas writes 17.0 for the id 17, once some row lacks an id."""
    return _Keys(pc.replace_substring_regex(keys.values, r"^(-?\d+)\.0*$", r"\1"), keys.rows)


def _loosely(keys: _Keys) -> _Keys:
    texts = pc.utf8_lower(_without_point(keys).values)
    return _Keys(pc.replace_substring_regex(texts, r"^0+(\w)", r"\1"), keys.rows)


def _note_near_misses(ours: Side, theirs: Side, lost: _Keys, other: _Keys, work: Work) -> None:
    """Where one side is numbers, a spreadsheet has most likely dropped its zeros."""
    loose = _loosely(other).values
    near = _places(pc.index_in(_loosely(lost).values, loose))[lost.rows]
    if not (count := int((near >= 0).sum())):
        return
    at = int((near >= 0).argmax())
    detail = Message(
        "{rows} would match by {name} but for leading zeros or letter case, such as {key} and "
        '{other_key}. Write the key as {{"column": ..., "compare": "loose"}} if these are the '
        'same, or with "exact" if not.',
        rows=counted(count, "row"),
        name=quoted(ours.name),
        key=quoted(lost.values[int(lost.rows[at])]),
        other_key=quoted(other.values[int(near[at])]),
    )
    if ours.type != theirs.type or count == len(lost.rows) == ours.portfolio.rows:
        raise InputError("ambiguous_key", detail)
    work.warn("keys_nearly_match", detail)


def match_times(
    key: JoinKey, sides: tuple[Side, Side], ours: Times, theirs: Times
) -> KeyCodes | None:
    """By equal dates or periods. None if the two sides' periods differ in length."""
    if ours.span is None or theirs.span is None or not (len(ours.values) and len(theirs.values)):
        return _coded(*(_Keys(pa.array(each.values), each.codes) for each in (ours, theirs)))
    spans = {ours.span, theirs.span}
    if len(spans) == 1 and not key.compare:
        span = ours.span
    elif "day" not in spans and (key.compare or theirs.span == "month"):
        span = "month"
    elif key.compare:
        span = "day"
    else:
        return None
    if span not in MONTHS_IN and all(side.type == "date" for side in sides):  # to the second
        return _coded(*(_Keys.of(side.portfolio.values(side.name)) for side in sides))
    return _coded(
        *(_Keys(pa.array(period_of(each.values, span)), each.codes) for each in (ours, theirs))
    )
