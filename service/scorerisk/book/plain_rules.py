"""Rules on some variables, and bins, in words."""

import re
from collections.abc import Sequence

from scorerisk.book.rules import Condition
from scorerisk.text.figures import amount, edges

_RANGE = re.compile(r"([\[(])(-inf|-?\d[\d.e+-]*), (inf|-?\d[\d.e+-]*)([\])])")


def plain_rule(conditions: Sequence[Condition], joined_by: str = "; ") -> str:
    """With its ends rounded."""
    return joined_by.join(map(_in_words, conditions)) or "everywhere"


def _in_words(condition: Condition) -> str:
    name, low, high = condition.variable, condition.low, condition.high
    if condition.levels is not None:
        return f"{name} is {' or '.join(each or 'missing' for each in condition.levels)}"
    texts = edges(each for each in (low, high) if each is not None)
    if low is None:
        return f"{name} has a value" if high is None else f"{name} is {texts[high]} or less"
    if high is None:
        return f"{name} is {texts[low]} or more"
    if low == high:
        return f"{name} is {texts[low]}"
    return f"{name} is from {texts[low]} to {texts[high]}"


def plain_bin(label: str) -> str:
    """`[2e-05, inf)` as `0.00002 or more`. An edge keeps every digit, since it decides points."""
    match = _RANGE.fullmatch(label)
    if not match:
        return label
    try:
        low, high = (None if "inf" in end else amount(float(end), 15) for end in match.group(2, 3))
    except ValueError:
        return label
    has_low, has_high = match[1] == "[", match[4] == "]"
    if low is None and high is None:
        return "any number"
    if low is None:
        return f"up to {high}" if has_high else f"under {high}"
    if high is None:
        return f"{low} or more" if has_low else f"over {low}"
    start = low if has_low else f"over {low}"
    end = high if has_high else f"under {high}"
    return f"{start} to {end}"
