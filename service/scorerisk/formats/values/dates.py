"""Dates as exports write them."""

import re
from datetime import datetime
from functools import lru_cache

ISO = "ISO 8601"

RIVALS = {
    "%d/%m/%Y": "%m/%d/%Y",
    "%d-%m-%Y": "%m-%d-%Y",
    "%d/%m/%y": "%m/%d/%y",
}
"""Forms in which day and month could swap. With dots, the day always comes first."""

FORMATS = (
    ISO,
    "%Y-%m",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%Y.%m.%d.",
    "%Y. %m. %d.",
    "%Y/%m",
    "%d.%m.%Y",
    "%d.%m.%y",
    *(form for pair in RIVALS.items() for form in pair),
    "%m/%Y",
    "%d%b%Y",
    "%d%b%y",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d %b %Y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%b-%Y",
    "%b %Y",
    "%b%Y",
    "%B %Y",
)

_CLOCKS = ("", " %H:%M:%S", " %H:%M", ":%H:%M:%S", " %I:%M:%S %p", " %I:%M %p")
_ISO_START = re.compile(r"\d{4}-\d\d-\d\d")


@lru_cache(maxsize=65_536)
def parse_date(text: str, form: str) -> datetime | None:
    """A time of day may follow the date. Its zone is dropped, so the date stays as written."""
    for clock in _CLOCKS if ":" in text and form != ISO else ("",):
        try:
            if form != ISO:
                moment = datetime.strptime(text, form + clock)
            elif _ISO_START.match(text):
                moment = datetime.fromisoformat(text)
            else:
                return None
            if text.isdigit() and moment.strftime(form) != text:
                return None  # strptime would take 20243 for %Y%m
            return moment.replace(tzinfo=None)
        except (ValueError, OverflowError, re.error):
            continue
    return None


def date_text(moment: datetime) -> str:
    return moment.isoformat().removesuffix("T00:00:00")
