"""A rule on some variables, in words and with its ends rounded."""

from collections.abc import Sequence

from scorerisk.book.rules import Condition
from scorerisk.text.figures import edges


def plain_rule(conditions: Sequence[Condition], joined_by: str = "; ") -> str:
    return joined_by.join(map(_in_words, conditions)) or "everywhere"


def _in_words(condition: Condition) -> str:
    name, low, high = condition.variable, condition.low, condition.high
    if condition.levels is not None:
        return f"{name} is {' or '.join(each or 'missing' for each in condition.levels)}"
    texts = edges(each for each in (low, high) if each is not None)
    if low is None:
        return f"{name} has a value" if high is None else f"{name} up to {texts[high]}"
    if high is None:
        return f"{name} from {texts[low]}"
    return f"{name} is {texts[low]}" if low == high else f"{name} {texts[low]} to {texts[high]}"
