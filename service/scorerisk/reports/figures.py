"""Numbers as people read them."""

from collections.abc import Sequence
from typing import Any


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


def tail_measures(
    request: dict[str, Any], result: dict[str, Any]
) -> tuple[list[str], list[list[str]]]:
    """The headers and rows of a tail-risk job's VaR and ES."""
    confidence = f"{100 * request['confidence']:g}% interval"
    rows = [
        [
            f"{label} {100 * each['level']:g}%",
            amount(each[name]),
            percent(each[f"{name}_share"]),
            interval(each[f"{name}_interval"]),
            amount(each["historical"]) if name == "var" else "",
        ]
        for each in result["measures"]
        for name, label in (("var", "VaR"), ("es", "ES"))
    ]
    return ["Measure", "Amount", "Of exposure", confidence, "Historical"], rows
