"""The ways to write a month or a day. Each reads a whole column, or none of it."""

import re
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, get_args

import numpy as np

from scorerisk.quant.arrays import Floats

Notation = Literal[
    "YYYYMM",
    "YYYYMMDD",
    "MMYYYY",
    "DDMMYYYY",
    "MMDDYYYY",
    "count",
    "YYYYM",
    "YYYY.MM",
    "YYMM",
    "MMYY",
    "YYMMDD",
    "DDMMYY",
    "MMDDYY",
    "YYYYQ",
    "QYYYY",
    "YYQ",
    "QYY",
    "YYYY",
    "YYYYH",
    "HYYYY",
    "YYYYWW",
    "YYWW",
    "YYYYDDD",
    "CYYMM",
    "CYYMMDD",
    "decimal_year",
    "excel",
    "sas",
    "unix",
    "unix_days",
    "sas_seconds",
    "YYYYDDMM",
    "stata_months",
]
"""From the most usual to the least. Separators do not matter, and a month may be a name."""

NOTATIONS: tuple[Notation, ...] = get_args(Notation)

_RANK_STARTS = [NOTATIONS.index(each) for each in ("count", "YYYYM", "YYYYH", "unix_days")]
_WORDS = {
    "count": "a count of periods",
    "excel": "Excel's day numbers",
    "sas": "SAS's or Stata's day numbers",
    "unix": "Unix times",
}
_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_MONTHS_IN = {"Q": 3, "H": 6}
_FIELD = re.compile(r"Y+|M+|D+|W+|Q|H")
_CLOCK = re.compile(r"[t :]\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d(:?\d\d)?)?$")
_PIECES = re.compile(r"[0-9a-z]+([-/., _'\u2019]{1,2}[0-9a-z]+){0,2}\.?")

_EPOCH = date(1970, 1, 1)
_DAY_ZERO = {"excel": -25_569, "sas": -3_653, "sas_seconds": -3_653, "unix": 0, "unix_days": 0}
_LIKELY_DAYS = (3_652, 25_567)
"""1980 to 2039. Within these years no day number of Excel's is also one of SAS's."""


@dataclass(frozen=True)
class Reading:
    """Values are counts, months from year 0, or days from 1970."""

    notation: Notation
    values: Floats
    unit: Literal["count", "month", "day"]
    months: int = 1
    """In a period, as far as the notation shows."""

    @property
    def rank(self) -> int:
        """0 with a full year and a month, 1 for a count, and more for what is ever less likely."""
        return sum(NOTATIONS.index(self.notation) >= start for start in _RANK_STARTS)

    @property
    def words(self) -> str:
        return _WORDS.get(self.notation, self.notation)

    @property
    def is_day_number(self) -> bool:
        return self.notation in _DAY_ZERO

    @property
    def is_weekly(self) -> bool:
        return self.notation.endswith("WW")

    def by_month(self) -> Floats:
        """Days as their months. Months and counts stay as they are."""
        return months_of(self.values) if self.unit == "day" else self.values

    @property
    def is_astray(self) -> bool:
        """Whether these are day numbers that neither all begin a month nor all end one."""
        own = self.by_month()
        return self.is_day_number and not any(
            (months_of(self.values + shift) != own).all() for shift in (-1, 1)
        )


def months_of(days: Floats) -> Floats:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.float64) + 12 * 1970


def first_day(month: int) -> int:
    return int(np.datetime64(month - 12 * 1970, "M").astype("datetime64[D]").astype(np.int64))


def day_text(day: int) -> str:
    return str(np.datetime64(day, "D"))


def read_as(
    notation: Notation, texts: Sequence[str], numbers: Floats, *, stated: bool = False
) -> Reading | None:
    """`numbers` are NaN where a text is none. Unless `stated`, unlikely years rule it out."""
    if notation in _DAY_ZERO:
        return _day_numbers(notation, numbers, stated)
    if notation in ("count", "stata_months", "YYYY.MM", "decimal_year"):
        return _from_numbers(notation, numbers, stated)
    if notation == "YYYYDDMM" and not stated:
        return None
    is_small = (numbers <= 10 ** max(len(notation) - 2, 2)).all()
    if is_small and not stated and all(len(text) < len(notation) for text in texts):
        return None  # 1 to 12 are not the months of 2000
    values = []
    for text in texts:
        if (value := _read(notation, text)) is None:
            return None
        values.append(value)
    if notation == "YYYYM" and not stated and _lost_october(texts):
        return None
    months = 12 if notation == "YYYY" else _MONTHS_IN.get(notation.strip("Y"), 1)
    unit: Literal["day", "month"] = "day" if {"D", "W"} & set(notation) else "month"
    return Reading(notation, np.array(values, np.float64), unit, months)


def _lost_october(texts: Sequence[str]) -> bool:
    """As numbers, 2024.1 for January and 2024.10 for October have become one."""
    held = set(texts)
    return any(
        text.endswith(".1") and text + "1" in held and text + "0" not in held for text in held
    )


def _from_numbers(notation: Notation, numbers: Floats, stated: bool) -> Reading | None:
    years, parts = np.divmod(numbers, 1)
    if notation in ("count", "stata_months"):
        if not ((parts == 0) & (np.abs(numbers) <= 1e9)).all():
            return None
        if notation == "count":
            return Reading(notation, numbers, "count")
        likely = stated and (np.abs(numbers) < 3_000).all()
        return Reading(notation, numbers + 12 * 1960, "month") if likely else None
    # 2024.1 is October in the first, and 2024.25 April in the second.
    exact, slack = (100 * parts - 1, 0.02) if notation == "YYYY.MM" else (12 * parts, 0.07)
    month = np.round(exact)
    valid = (np.abs(exact - month) < slack) & (month >= 0) & (month < 12)
    if (valid & (years >= 1900) & (years <= 2200)).all() and (stated or parts.any()):
        return Reading(notation, 12 * years + month, "month")
    return None


def _day_numbers(notation: Notation, numbers: Floats, stated: bool) -> Reading | None:
    days = numbers
    if notation in ("unix", "sas_seconds"):
        largest = np.abs(numbers).max(initial=0)  # tells seconds from their thousandths, and so on
        days = numbers / (86_400 * 1_000.0 ** sum(largest > each for each in (1e10, 1e13, 1e16)))
    days = days + _DAY_ZERO[notation]
    low, high = (-25_567, 84_000) if stated else _LIKELY_DAYS
    if not ((days >= low) & (days < high)).all():
        return None
    reading, nearest = (Reading(notation, each(days), "day") for each in (np.floor, np.round))
    on_the_clock = np.abs(96 * days - np.round(96 * days)).max(initial=0) < 1e-4
    if on_the_clock and (months_of(nearest.values - 1) != nearest.by_month()).all():
        reading = nearest  # midnight on the 1st, east of Greenwich
    # The rarer origins are ten years from the usual ones, and only month ends tell them apart.
    return reading if stated or reading.rank < 4 or not reading.is_astray else None


@lru_cache(maxsize=65_536)
def _pieces(text: str) -> tuple[tuple[str, str], ...]:
    """The runs of digits, each with the letter of its field if the text shows that."""
    text = _CLOCK.sub("", text)
    if not _PIECES.fullmatch(text):
        return ()
    pieces, mark = [], ""
    for word in re.findall(r"[0-9]+|[a-z]+", re.sub(r"^([1-4])([qh])", r"\2\1 ", text)):
        named = [at for at, name in enumerate(_MONTH_NAMES, 1) if name.startswith(word)]
        if word.isdigit():
            pieces.append((mark, word))
            mark = ""
        elif word in ("q", "h", "w", "m") and not mark:
            mark = word.upper()
        elif len(word) >= 3 and named and not mark:
            pieces.append(("M", str(named[0])))
        else:
            return ()
    return () if mark else tuple(pieces)


def _fields(notation: str, text: str) -> dict[str, int] | None:
    if notation.startswith("C"):  # IBM's years since 1900: 12403 is March 2024, and 9912 ends 1999
        rest = len(notation) - 3
        if not re.fullmatch(rf"(0?[7-9]|1[0-5])[0-9]{{{1 + rest}}}", text):
            return None
        return _fields("YY" + notation[1:], str(int(text) + 1900 * 10**rest))
    if notation == "YYYYQ" and re.fullmatch("[0-9]{4}0[1-4]", text):
        text = text[:4] + text[5]  # only the gaps tell 202404 from April
    names, pieces = _FIELD.findall(notation), _pieces(text)
    if len(pieces) == 1 and text.isdigit():
        if notation == "YYYYM":
            cuts = [text[:4], text[4:]]
        elif len(text) <= len(notation):
            digits = text.zfill(len(notation))  # a number has lost its leading zeros
            cuts = [digits[slice(*each.span())] for each in _FIELD.finditer(notation)]
        else:
            return None
        pieces = tuple(("", each) for each in cuts)
    if len(pieces) != len(names) or (notation.startswith("MMDD") and re.match(r"\d+\.", text)):
        return None  # with dots, the day always comes before the month
    for name, (mark, digits) in zip(names, pieces, strict=True):
        exact = name in ("YYYY", "YY", "DDD") or (
            not mark and (notation == "YYYYMM" or name == "WW")
        )
        if (
            mark not in ("", name[0])
            or not (len(digits) == len(name) if exact else 1 <= len(digits) <= 2)
            or (len(name) == 1 and not mark and digits.startswith("0"))
            or (notation == "YYMMDD" and mark)  # 31-Jan-24 is not in 2031
        ):
            return None
    return {name: int(digits) for name, (_, digits) in zip(names, pieces, strict=True)}


def _read(notation: str, text: str) -> int | None:
    if (fields := _fields(notation, text)) is None:
        return None
    year = fields["YYYY"] if "YYYY" in fields else 1969 + (fields["YY"] - 69) % 100
    if not 1900 <= year <= 2200:
        return None
    if "WW" in fields:
        if not 1 <= fields["WW"] <= date(year, 12, 28).isocalendar().week:
            return None
        return (date.fromisocalendar(year, fields["WW"], 4) - _EPOCH).days  # Thursday sets its year
    if "DDD" in fields:
        day = date(year, 1, 1) + timedelta(fields["DDD"] - 1)
        return (day - _EPOCH).days if day.year == year else None
    own = [fields[name] * _MONTHS_IN.get(name, 1) for name in fields if name[0] in "MQH"]
    if not 1 <= (month := own[0] if own else 12) <= 12:
        return None
    if "DD" not in fields:
        return 12 * year + month - 1
    number, last = fields["DD"], monthrange(year, month)[1]
    if notation == "YYYYMMDD" and number in (0, 29, 30, 31, 99):  # fillers for any month's day
        number = min(max(number, 1), last)
    return (date(year, month, number) - _EPOCH).days if 1 <= number <= last else None
