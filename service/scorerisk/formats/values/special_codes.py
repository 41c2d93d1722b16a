"""Numbers such as -9 or 9999 that stand for a reason why there is no value."""

import re
from collections.abc import Mapping, Sequence
from statistics import median

import numpy as np
import pyarrow as pa

from scorerisk.errors import InputError, Notice, quoted
from scorerisk.formats.values.numbers import parse_numbers
from scorerisk.quant.arrays import Floats
from scorerisk.text.messages import Message
from scorerisk.text.spellings import number_text

MOST_CODES = 100
EVERY_COLUMN = "*"

_SAMPLE_ROWS = 20_000
_MOST_SUSPECTS = 5
_MOST_SHOWN = 30
_FILLER = re.compile(r"-?(9+[5-9]|9+(\.9+)?|8{2,}|7{2,}|9{2,}0+|9{4}1231)")


def parse_codes(text: str) -> dict[str, list[float]]:
    """`-7,-8,-9` holds for every column, and `fico:9999;dti:-1,-2` for those named."""
    declared: dict[str, list[float]] = {}
    for part in filter(str.strip, text.split(";")):
        name, _, written = part.rpartition(":")
        codes = parse_numbers(pa.array([each.strip() for each in written.split(",")]), ".")
        numbers = codes.to_numpy(zero_copy_only=False)
        if np.isnan(numbers).any() or len(numbers) > MOST_CODES:
            raise InputError(
                "invalid_request",
                Message(
                    "`special_codes` has {part}. Write up to {most_codes} numbers, as in "
                    "`-7,-8,-9` for every column, or `fico:9999;dti:-1,-2` for some.",
                    part=quoted(part),
                    most_codes=MOST_CODES,
                ),
            )
        declared.setdefault(name.strip() or EVERY_COLUMN, []).extend(numbers.tolist())
    return declared


def likely_codes(values: Floats, declared: Sequence[float] = ()) -> list[float]:
    """Values at either end that stand apart from the rest, and are too frequent or too odd."""
    if (step := len(values) // _SAMPLE_ROWS) > 1:  # with the ends, as one 9999999 can bend a slope
        values = np.append(values[::step], [np.fmin.reduce(values), np.fmax.reduce(values)])
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    ordinary = (distinct[:, None] != declared).all(axis=1) & (np.abs(distinct) < 1e100)
    distinct, counts = distinct[ordinary], counts[ordinary]
    start, end = _negative_codes(distinct, counts), len(distinct)
    end -= _apart(distinct[start:], counts[start:], distinct[start:])
    start = start or _apart(-distinct[:end][::-1], counts[:end][::-1], distinct[:end][::-1])
    return [*distinct[:start].tolist(), *distinct[end:].tolist()]


def _negative_codes(distinct: Floats, counts: np.ndarray) -> int:
    """How many of the lowest values are the few negative ones of a count or an amount."""
    count = int(np.searchsorted(distinct, 0))
    codes, rest = distinct[:count], distinct[count:]
    if not 0 < count <= _MOST_SUSPECTS or len(rest) < 3 or (codes != np.rint(codes)).any():
        return 0
    if counts[:count].sum() < 3 or not all(map(_is_negative_code, codes, counts)):
        return 0
    runs_through_zero = codes[0] == -count and rest[0] == 0
    return 0 if runs_through_zero and (count > 2 or len(rest) < 8) else count


def _is_negative_code(value: float, count: int) -> bool:
    return value >= -9 or count >= 5 or _is_filler(value)


def _is_filler(value: float) -> bool:
    """999, -9998 and their like."""
    return bool(_FILLER.fullmatch(number_text(value)))


def _apart(rising: Floats, counts: np.ndarray, written: Floats) -> int:
    """How many of the last values stand apart. `written` has them with their own sign."""
    for count in range(min(_MOST_SUSPECTS, len(rising) - 3), 0, -1):
        rest, near = rising[:-count], slice(max(len(rising) - count - 10, 0), -count)
        gap, span = rising[-count] - rest[-1], rest[-1] - rest[0]
        values, rows = written[-count:], counts[-count:]
        if (gap <= span and rows.min() < 5) or gap < 4 * median(np.diff(rising[near]).tolist()):
            continue
        frequent = rows >= max(4 * median(counts[near].tolist()), 5)
        filler = np.array([_is_filler(each) for each in values])
        heavy = frequent & (rows >= 0.005 * counts.sum()) & (len(rest) >= 20)
        remote = gap > np.where(values == 0, 0.4, 2) * span
        if (filler & (frequent | (gap > span)) | heavy & remote).all():
            return count
    return 0


def likely_codes_notice(found: Mapping[str, Sequence[float]], remedy: str) -> list[Notice]:
    named = [
        f"{', '.join(map(number_text, codes))} in {quoted(name)}"
        for name, codes in found.items()
        if codes
    ]
    if not named:
        return []
    more = [f"and {len(named) - _MOST_SHOWN:,} more columns"] if len(named) > _MOST_SHOWN else []
    detail = Message(
        "These look like special codes rather than measurements: {named}. {remedy}",
        named="; ".join(named[:_MOST_SHOWN] + more),
        remedy=remedy,
    )
    return [Notice("likely_special_codes", detail)]
