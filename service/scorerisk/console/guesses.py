"""What a form starts with, going by a portfolio's names and first rows. The visitor sees each."""

import re
from collections import Counter

from scorerisk.book.variables import is_named_like_an_id
from scorerisk.console.names import Json
from scorerisk.formats.tables.cells import cell_text

_OUTCOME = (r"default|(^|[\W_])bad", r"target|outcome|performance|delinq|dpd|^(y|class|label)$")
_BAD = re.compile(r"(?i)1|true|y|yes|bad|default(ed)?")
_OF_NUMBERS = {
    "exposure": (r"exposure|^ead$", r"amount|amt$|^loan$|principal|upb|balance|limit"),
    "pd": (r"^pd$|_pd$|^pd_",),
}
_OF_A_PANEL = {
    "panel.account": (r"^(account|(loan|account)?_?id)$",),
    "panel.time": (r"^(time|month|period|quarter|date)$",),
}


def _first(patterns: tuple[str, ...], names: list[str]) -> str | None:
    """The first name that fits the first pattern that any fits."""
    for pattern in patterns:
        for name in names:
            if re.search(pattern, name, re.IGNORECASE):
                return name
    return None


def guessed(portfolio: Json, rows: list[Json]) -> dict[str, str]:
    """By the path of each field."""
    seen = {
        column["name"]: Counter(filter(None, (cell_text(row[column["name"]]) for row in rows)))
        for column in portfolio["columns"]
    }
    numbers = [
        column["name"]
        for column in portfolio["columns"]
        if column["type"] == "number" and not is_named_like_an_id(column["name"])
    ]
    guesses = {path: _first(patterns, numbers) for path, patterns in _OF_NUMBERS.items()}
    guesses |= {path: _first(patterns, list(seen)) for path, patterns in _OF_A_PANEL.items()}
    outcome = _first(_OUTCOME, [name for name, values in seen.items() if 0 < len(values) <= 2])
    if outcome:
        guesses["outcome.column"] = outcome
        guesses["outcome.bad"] = _bad_value([value for value, _ in seen[outcome].most_common()])
    return {path: value for path, value in guesses.items() if value}


def _bad_value(commonest_first: list[str]) -> str | None:
    """One that sounds bad, or else the rarer. Beside 2, a 1 may well be good."""
    if "2" not in commonest_first:
        for value in commonest_first:
            if _BAD.fullmatch(value):
                return value
    return commonest_first[1] if len(commonest_first) > 1 else None
