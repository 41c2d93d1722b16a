"""Warnings and bins for a reader who has never seen the API."""

import re

from scorerisk.errors import Notice
from scorerisk.text.figures import amount
from scorerisk.text.messages import Message
from scorerisk.text.old_messages import read_old_message
from scorerisk.text.wording import plain


def plain_notice(notice: Notice) -> Notice:
    detail = notice.detail
    if not isinstance(detail, Message):
        detail = read_old_message(detail, notice.code)
    return Notice(notice.code, plain(detail))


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
