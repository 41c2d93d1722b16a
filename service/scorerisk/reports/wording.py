"""Warnings for a reader who has never seen the API.

A stored warning speaks to the caller, with fields in backticks and numbers as `%g` gives them. It
is reworded when it is shown, so those of earlier releases are too.
"""

import re

from scorerisk.errors import Notice
from scorerisk.text.figures import amount, spoken
from scorerisk.text.wording import plain

__all__ = ["plain", "plain_bin", "plain_notice"]

_LISTS_CODES = ("imputation_warnings", "bootstrap_failures")

_MILLIONS = re.compile(r"\d{1,3}(,\d{3}){2,}")


def plain_notice(notice: Notice) -> Notice:
    detail: str = plain(notice.detail)
    if notice.code in _LISTS_CODES:
        detail = detail.replace("_", " ")
    elif notice.code == "closures_in_back_test":  # its expected losses are given to the unit
        detail = _MILLIONS.sub(lambda found: spoken(float(found[0].replace(",", ""))), detail)
    return Notice(notice.code, detail)


def plain_bin(label: str) -> str:
    """`[2e-05, inf)` as `0.00002 or more`. An edge keeps every digit, since it decides points."""
    found = re.fullmatch(r"([\[(])(-inf|-?\d[\d.e+-]*), (inf|-?\d[\d.e+-]*)([\])])", label)
    if not found:
        return label
    try:
        low, high = (
            None if "inf" in each else amount(float(each), 15) for each in found.group(2, 3)
        )
    except ValueError:
        return label
    has_low, has_high = found[1] == "[", found[4] == "]"
    if low is None:
        return "any number" if high is None else f"{'up to' if has_high else 'under'} {high}"
    if high is None:
        return f"{low} or more" if has_low else f"over {low}"
    return f"{'' if has_low else 'over '}{low} to {'' if has_high else 'under '}{high}"
