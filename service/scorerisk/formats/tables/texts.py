"""A column of text, tidied, or as numbers where nothing is lost by that."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.formats.values.numbers import Decimal, parse_numbers, raw_text

EXACT_BELOW = 2.0**53
_NEVER_UNDER = {
    decimal: re.compile(rf"\d[{group}](\d\d?|\d{{4,}})$") for decimal, group in (".,", ",.")
}
"""Endings that rule a decimal mark out at a glance, since the other mark groups by threes."""


def tidy_text(texts: pa.Array) -> pa.Array:
    trimmed = pc.utf8_trim_whitespace(texts)
    blank = pc.equal(pc.binary_length(trimmed), 0)
    return pc.if_else(blank, None, trimmed) if pc.any(blank).as_py() else trimmed


def exact_numbers(texts: pa.Array, decimal: Decimal) -> pa.Array | None:
    if any(_NEVER_UNDER[decimal].search(text) for text in texts[:8].to_pylist() if text):
        return None
    if len(texts) > 64 and exact_numbers(texts[:64], decimal) is None:  # a cheap refusal for text
        return None
    numbers = parse_numbers(texts, decimal)
    if pc.any(pc.is_nan(numbers)).as_py() or _has_identity(texts, numbers):
        return None
    return numbers


def has_leading_zeros(texts: pa.Array) -> bool:
    starts, data = raw_text(texts)
    if not data.size:
        return False
    lengths, at = np.diff(starts), starts[:-1].astype(np.intp)
    first, second = (
        data.take(at, mode="clip"),
        data[1:].take(at, mode="clip") if data.size > 1 else 0,
    )
    padded = (lengths > 1) & ((first == ord(" ")) | (first == ord("0")))
    padded &= (second >= ord("0")) | (second == ord(" "))
    return bool(padded.any()) and _any_is(texts.filter(padded), r"0\d+")


def _has_identity(texts: pa.Array, numbers: pa.Array) -> bool:
    """Whether a float would lose a leading zero or a last digit, and so merge two accounts."""
    if has_leading_zeros(texts):
        return True
    if np.diff(raw_text(texts)[0]).max(initial=0) < 16:
        return False
    huge = texts.filter(pc.greater_equal(pc.abs(numbers), EXACT_BELOW))
    return _any_is(huge, r"[+-]?\d{16,}(\.0*)?")


def _any_is(texts: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(texts, rf"^\s*{pattern}\s*$")).as_py())
