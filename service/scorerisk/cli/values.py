"""From the text of a flag to a request's JSON. A `ValueError` says what the text should be."""

import csv
import json
import math
import re
from contextlib import suppress
from decimal import Decimal
from typing import Any


def number(text: str) -> float:
    """`20%` is 0.2."""
    with suppress(ValueError, ArithmeticError):
        digits = text.strip()
        divisor = 100 if digits.endswith("%") else 1
        value = float(Decimal(digits.removesuffix("%")) / divisor)
        if math.isfinite(value):
            return value
    raise ValueError("a number, such as 0.45 or 45%")


def whole(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise ValueError("a whole number") from None


def truth(text: str) -> bool:
    if text.lower() not in ("yes", "no", "true", "false"):
        raise ValueError("yes or no")
    return text.lower() in ("yes", "true")


def number_or_text(text: str) -> float | str:
    try:
        return number(text)
    except ValueError:
        return text


def period(text: str) -> int | str:
    """With a leading zero, as in 032024, it is no count."""
    return int(text) if re.fullmatch("0|-?[1-9][0-9]{0,17}", text) else text


def items(text: str) -> list[str]:
    """As a line of CSV, so that an item in double quotes may hold a comma."""
    try:
        (row,) = csv.reader([text], skipinitialspace=True, strict=True)
    except csv.Error:
        raise ValueError('a list such as a,b or "a, b",c') from None
    return [item.strip() for item in row] or [""]


def numbers(text: str) -> list[float]:
    return [number(item) for item in items(text)]


def periods(text: str) -> list[int | str]:
    return [period(item) for item in items(text)]


def column_with_values(text: str) -> dict[str, Any]:
    column, equals, values = text.partition("=")
    if not equals:
        raise ValueError("a column with its values, such as approved=1 or status=open,paid")
    return {"column": column, "values": items(values)}


def column_and_any_values(text: str) -> dict[str, Any] | str:
    return column_with_values(text) if "=" in text else text


def numbers_by_name(text: str) -> dict[str, float]:
    pairs = [item.rpartition("=") for item in items(text)]
    with suppress(ValueError):
        if all(name and "%" not in value for name, _, value in pairs):
            return {name: number(value) for name, _, value in pairs}
    raise ValueError("names with amounts, such as age=3,duration=6")


def json_or_text(text: str) -> Any:
    try:
        value = json.loads(text)
        json.dumps(value, allow_nan=False)
    except ValueError:
        if text.lstrip().startswith(("[", "{")):
            raise ValueError("valid JSON, since it opens with a bracket") from None
        return text
    return value
