"""When two spellings are the same name or the same level."""

import re
import unicodedata
from collections.abc import Iterable

MISSING_MARKS = frozenset(
    {"", "na", "n/a", "nan", "null", "none", "?", ".", "<na>", "\\n"}
    | {"#n/a", "#div/0!", "#value!", "#num!", "#null!", "#ref!", "#name?"}
)
"""Folded spellings of a missing number. In a text column they can be real levels."""

_WHOLE_FLOAT = re.compile(r"(-?\d+)\.0*")


def fold(text: str) -> str:
    """Drop the differences that carry no meaning: outer spaces, letter case, `1.0` for `1`."""
    folded = unicodedata.normalize("NFC", text).strip().casefold()
    whole = _WHOLE_FLOAT.fullmatch(folded)
    return whole[1] if whole else folded


class Spellings:
    """Finds a known name by its exact spelling, or by a folded one that only it has."""

    def __init__(self, known: Iterable[str]) -> None:
        self._exact: dict[str, int] = {}
        self._folded: dict[str, list[int]] = {}
        for position, name in enumerate(known):
            self._exact[name] = position
            self._folded.setdefault(fold(name), []).append(position)

    def candidates(self, name: str) -> list[int]:
        """The positions of the names that `name` could mean."""
        if name in self._exact:
            return [self._exact[name]]
        return self._folded.get(fold(name), [])

    def find(self, name: str) -> int | None:
        found = self.candidates(name)
        return found[0] if len(found) == 1 else None

    def collisions(self) -> list[list[int]]:
        return [positions for positions in self._folded.values() if len(positions) > 1]


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`, with no `.0`."""
    value = float(value)
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
