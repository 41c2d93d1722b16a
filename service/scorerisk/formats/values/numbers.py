"""Numbers as people write them. Files and single applications go through the same rules."""

from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scorerisk.text.spellings import MISSING_MARKS

Decimal = Literal[".", ","]

_MARKS = pa.array(sorted(MISSING_MARKS))
_USUAL_MARKS = pa.array(["NA", "NaN", "nan", "NULL", "null", "None", ".", "?", "#N/A", "\\N"])
_SPACES = " \u00a0\u202f\u2009"
_FIGURES = f"-+0123456789()., \t'{_SPACES}\u2212\u2019"
_CURRENCY = r"[€$£¥₹]|US\$|R\$|EUR|USD|GBP|CHF|HUF|PLN|CZK|SEK|NOK|DKK|JPY|DM|Ft|zł|Kč|kr\.?"


_IN_UNITS = b"%$DFKPRr"  # every unit in ASCII has one of these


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
    if (plain := _parse_plain(texts, decimal)) is not None:
        return plain
    encoded = pc.dictionary_encode(texts)
    return _parse_dressed(encoded.dictionary, decimal).take(encoded.indices)


def _parse_plain(texts: pa.Array, decimal: Decimal) -> pa.Array | None:
    """A short cut for what programs write: no groups, no units, and the usual missing marks."""
    if contains(texts, b"," if decimal == "." else b"."):
        return None
    if (marked := pc.is_in(texts, _USUAL_MARKS)).true_count:
        texts = pc.if_else(marked, None, texts)
    try:
        pointed = texts if decimal == "." else pc.replace_substring(texts, ",", ".")
        numbers = pc.cast(pointed, pa.float64())
    except pa.ArrowInvalid:
        return None
    return numbers if pc.all(pc.is_finite(numbers), min_count=0).as_py() else None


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


def units_of(texts: pa.Array, numbers: pa.Array) -> set[str]:
    """The currencies and percent signs beside the numbers other than zero, and "" for none."""
    if not contains(texts, _IN_UNITS) and raw_text(texts)[1].max(initial=0) < 128:
        return {""} if any_but_zero(numbers) else set()
    written = texts.filter(pc.not_equal(numbers, 0))
    ends = pc.unique(pc.utf8_ltrim(pc.utf8_rtrim(written, _FIGURES + "eE"), _FIGURES))
    # The trim leaves few distinct values for the expression, which is slow.
    units = pc.replace_substring_regex(ends, rf"[eE][+-]?\d+|[{_FIGURES}\s]", "")
    return set(pc.unique(units).to_pylist())


def any_but_zero(numbers: pa.Array) -> bool:
    return bool(pc.any(pc.not_equal(numbers, 0)).as_py())


def raw_text(texts: pa.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Where each value starts, and the bytes of them all, without a copy."""
    _, offsets, data = texts.buffers()
    starts = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
    return starts - starts[0], np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]]


def contains(texts: pa.Array, characters: bytes) -> bool:
    data = raw_text(texts)[1].tobytes()
    return any(character in data for character in characters)


def unreadable(numbers: pa.Array) -> pa.Array:
    return pc.fill_null(pc.is_nan(numbers), False)


def first_true(flags: pa.Array) -> int | None:
    position: int = pc.index(flags, True).as_py()
    return None if position < 0 else position
