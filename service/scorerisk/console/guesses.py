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
    return next((it for each in patterns for it in names if re.search(each, it, re.I)), None)


def guessed(portfolio: Json, rows: list[Json]) -> dict[str, str]:
    """By the path of each field."""
    seen = {
        each["name"]: Counter(filter(None, (cell_text(row[each["name"]]) for row in rows)))
        for each in portfolio["columns"]
    }
    numbers = [
        each["name"]
        for each in portfolio["columns"]
        if each["type"] == "number" and not is_named_like_an_id(each["name"])
    ]
    found = {path: _first(patterns, numbers) for path, patterns in _OF_NUMBERS.items()}
    found |= {path: _first(patterns, list(seen)) for path, patterns in _OF_A_PANEL.items()}
    if outcome := _first(_OUTCOME, [name for name, values in seen.items() if 0 < len(values) <= 2]):
        values = [value for value, _ in seen[outcome].most_common()]
        named = [each for each in values if _BAD.fullmatch(each) and "2" not in values]
        found["outcome.column"] = outcome
        found["outcome.bad"] = named[0] if named else values[1] if values[1:] else None
    return {path: value for path, value in found.items() if value}
