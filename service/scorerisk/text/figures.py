"""Numbers as people read them: no exponents, and no more digits than are known."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal

NO_FIGURE = "-"

_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_LARGEST = 1e21
_MOST_DECIMALS = 15


def _place(value: float) -> int:
    """The power of ten of the first digit."""
    return math.floor(math.log10(abs(value))) if value else 0


def fixed(value: float | None, decimals: int) -> str:
    """Negative `decimals` round to tens, hundreds and so on."""
    if value is None:
        return NO_FIGURE
    if abs(value) >= _LARGEST:
        return f"{'over ' if value > 0 else 'under -'}1,000,000,000 trillion"
    decimals = min(decimals, _MOST_DECIMALS)
    return f"{Decimal(str(round(value, decimals))):z,.{max(decimals, 0)}f}"


def amount(value: float | None, digits: int = 4) -> str:
    """To so many significant digits, but with every digit before the point."""
    text = fixed(value, max(digits - 1 - _place(value or 0), 0))
    return text.rstrip("0").removesuffix(".") if "." in text else text


def _known_decimals(value: float, error: float, digits: int) -> int:
    decimals = digits - 1 - _place(value)
    return min(decimals, -_place(error)) if error > 0 else decimals


def rounded(value: float | None, error: float = 0, digits: int = 4) -> str:
    """To the first digit of its standard error, and to `digits` significant ones at most."""
    if value is None:
        return NO_FIGURE
    return amount(round(value, _known_decimals(value, error, digits)), digits)


def margin(error: float) -> str:
    """A standard error, to the one digit that `rounded` keeps."""
    return f"±{rounded(error, digits=1)}" if error > 0 else NO_FIGURE


def spoken(value: float, error: float = 0, digits: int = 3) -> str:
    """For a sentence: `33.2 million`."""
    value = round(value, _known_decimals(value, error, digits))
    for scale, word in _SCALES:
        if scale <= abs(value) < _LARGEST:
            return f"{amount(value / scale, digits)} {word}"
    return amount(value, digits)


def told_apart(first: float, second: float) -> tuple[str, str]:
    """Both spoken, with the digits that it takes to see which is larger."""
    for digits in range(3, 10):
        if (one := spoken(first, 0, digits)) != (other := spoken(second, 0, digits)):
            break
    return one, other


def edges(values: Iterable[float], digits: int = 3) -> dict[float, str]:
    """Each with the fewest digits that keep it from reading like another."""
    unique = set(values)
    for more in range(digits, 18):
        texts = {value: amount(value, more) for value in unique}
        if len(set(texts.values())) == len(unique):
            break
    return texts


def percent(value: float | None, digits: int = 2) -> str:
    """A share that is nearly 0 or 1 is not shown as exactly that."""
    if value is None:
        return NO_FIGURE
    least = 10.0 ** -(digits + 2)
    if 0 < value < least / 2:
        return f"<{least:.{digits}%}"
    if 1 - least / 2 <= value < 1 - 1e-12:
        return f">{1 - least:.{digits}%}"
    return f"{fixed(100 * value, digits)}%"


def stated(share: float) -> str:
    """A level or rate that the user gave, as it was given: `99.5%`."""
    return f"{amount(100 * share, 8)}%"


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else fixed(value, 3)


def interval(ends: Sequence[float | None] | None) -> str:
    if ends is None:
        return NO_FIGURE
    low, high = (rounded(each, digits=3) for each in ends)
    if low == high:
        low, high = (amount(each) for each in ends)
    return f"{low} to {'no limit' if ends[1] is None else high}"


def series(words: Iterable[str], most: int = 8, conjunction: str = "and") -> str:
    """`a, b and c`."""
    items = list(words)
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1:,} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
