"""Numbers as people read them."""

from collections.abc import Sequence


def amount(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1_000 else f"{value:.4g}"


def percent(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{value:.{digits}%}"


def interval(ends: Sequence[float | None] | None) -> str:
    if ends is None:
        return "-"
    return f"{amount(ends[0])} to {'no limit' if ends[1] is None else amount(ends[1])}"
