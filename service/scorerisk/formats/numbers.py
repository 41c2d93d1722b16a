"""Numbers as people write them. Files and single applications go through the same rules."""

from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.quant.scoring.levels import MISSING_MARKS

Decimal = Literal[".", ","]

_MARKS = pa.array(sorted(MISSING_MARKS))
_SPACES = " \u00a0\u202f\u2009"
_CURRENCY = r"[€$£¥₹]|US\$|R\$|EUR|USD|GBP|CHF|HUF|PLN|CZK|SEK|NOK|DKK|JPY|DM|Ft|zł|Kč|kr\.?"


def _pattern(decimal: Decimal) -> str:
    point, group = ("\\.", ",") if decimal == "." else (",", "\\.")
    grouped = "|".join(rf"[1-9]\d{{0,2}}({mark}\d{{3}})+" for mark in (group, " ", "'"))
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if decimal == "." else ""
    return rf"^[+-]?((\d+|{grouped}{lakhs})({point}\d*)?|{point}\d+)([eE][+-]?\d+)?$"


def blank_marks(texts: pa.Array) -> pa.Array:
    """Trimmed, with null for every spelling of a missing value."""
    trimmed = pc.utf8_trim_whitespace(texts)
    return pc.if_else(pc.is_in(pc.utf8_lower(trimmed), _MARKS), None, trimmed)


def parse_numbers(texts: pa.Array, decimal: Decimal) -> pa.Array:
    """Null where a value is missing, and NaN where it is not a finite number."""
    if decimal == ".":
        try:
            plain = pc.cast(texts, pa.float64())
            if pc.all(pc.is_finite(plain), min_count=0).as_py():
                return plain
        except pa.ArrowInvalid:
            pass
    encoded = pc.dictionary_encode(texts)
    return _parse_dressed(encoded.dictionary, decimal).take(encoded.indices)


def _parse_dressed(texts: pa.Array, decimal: Decimal) -> pa.Array:
    texts = blank_marks(texts)
    pattern = _pattern(decimal)
    valid = pc.match_substring_regex(texts, pattern)
    if not pc.all(valid, min_count=0).as_py():
        for dress, plain in (
            (f"[{_SPACES}]", " "),
            ("\u2212", "-"),
            ("\u2019", "'"),
            (f"^([-+(]?) ?(?:{_CURRENCY}) ?", r"\1"),
            (rf" ?(?:{_CURRENCY})(\)?)$", r"\1"),
            (r"^\(([^+-].*)\)$", r"-\1"),
            (r"^([^+-].*)-$", r"-\1"),
            (" ?%$", "e-2"),  # an exponent gives exactly the float that 0.135 gives
        ):
            texts = pc.replace_substring_regex(texts, dress, plain, max_replacements=None)
        valid = pc.match_substring_regex(texts, pattern)
    for mark in (" ", "'", "," if decimal == "." else "."):
        texts = pc.replace_substring(texts, mark, "")
    numbers = pc.cast(pc.if_else(valid, pc.replace_substring(texts, ",", "."), "nan"), pa.float64())
    return pc.if_else(pc.is_finite(numbers), numbers, np.nan)


def unreadable(numbers: pa.Array) -> pa.Array:
    return pc.fill_null(pc.is_nan(numbers), False)


def first_true(flags: pa.Array) -> int | None:
    position: int = pc.index(flags, True).as_py()
    return None if position < 0 else position


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`, with no `.0`."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
