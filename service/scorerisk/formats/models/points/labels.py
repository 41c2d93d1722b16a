"""What the rows of one variable hold: ranges, codes, levels, the missing value, all the rest."""

import re
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

from scorerisk.formats.models.points.ranges import RangeReader, Span
from scorerisk.formats.models.points.words import LONGEST_LABEL
from scorerisk.text.spellings import fold

Meaning = Span | Literal["missing", "other", "special"]

_MISSING = re.compile(r"[(<_\[]?(?:missing(?: values?| data)?|null|nan|blank|fehlend)[)>_\]]?")
_NO_NUMBER = re.compile(
    r"\(?(?:na|n/a|#n/a|<na>|n\.a\.|\.|\?|unknown|empty"
    r"|not (?:available|given|known|provided|stated)"
    r"|no (?:value|data|info|information)|k\.a\.|keine angabe)\)?"
)
_REST = re.compile(
    r"_unknown_|\(?(?:else|otherwise|(?:all|any) others?(?: values?)?|other values?"
    r"|(?:all|any|every)(?:thing)? else)\)?"
)
_OTHER = re.compile(r"\(?(?:others?|sonstige)\)?")
_JOINT = re.compile(
    r"%,%|,(?!\d)|(?<!\d),|[;|]|(?<![\dNn])/|/(?![\dAa])| (?:or|and|&|\+|incl\.?|including) ",
    re.IGNORECASE,
)
_ORDINAL = re.compile(r"\(?(?:\d{1,2}|[a-zA-Z])[:).](?![\d.])\s*")
_MOST_PARTS = 20


def is_missing(label: str) -> bool:
    return _MISSING.fullmatch(fold(label)) is not None


def is_no_number(label: str) -> bool:
    """Missing only among ranges. Among levels, `Unknown` can be one."""
    return _NO_NUMBER.fullmatch(fold(label)) is not None


def is_rest(label: str) -> bool:
    """Whether it can only mean all that is not listed, where `Other` can also be a level."""
    return _REST.fullmatch(fold(label)) is not None


def is_other(label: str) -> bool:
    return _OTHER.fullmatch(fold(label)) is not None


def is_special(label: str) -> bool:
    return fold(label) in ("special", "specials", "special values", "special codes")


@dataclass
class NumericLabels:
    """Reads the labels of a variable as if it were numeric."""

    reader: RangeReader
    _known: dict[str, Meaning | None] = field(default_factory=dict)

    def meanings(self, label: str) -> list[Meaning] | None:
        """Several for `25<= age< 40, _MISSING_`. None unless every part is understood."""
        if len(label) > LONGEST_LABEL:
            return None
        found = self._parts(label)
        if found is None and (ordinal := _ORDINAL.match(label)):  # `02: 25-39` sorts in order
            found = self._parts(label[ordinal.end() :])
        return found

    def _meaning(self, text: str) -> Meaning | None:
        if text not in self._known:
            if is_missing(text) or is_no_number(text):
                self._known[text] = "missing"
            elif is_rest(text) or is_other(text):
                self._known[text] = "other"
            else:
                self._known[text] = "special" if is_special(text) else self.reader.span(text)
        return self._known[text]

    def _parts(self, label: str) -> list[Meaning] | None:
        if (whole := self._meaning(label)) is not None:
            return [whole]
        is_list = re.fullmatch(r"-?\d+(,-?\d+)+", label)
        joint = "," if is_list else _JOINT
        joints = [each.span() for each in re.finditer(joint, label)]
        if len(joints) >= _MOST_PARTS:
            return None
        starts = [0, *(end for _, end in joints)]
        ends = [*(start for start, _ in joints), len(label)]

        @cache
        def from_part(first: int) -> list[Meaning] | None:
            """The longest reading first, since `25 or more` and `[25, 40)` have joints inside."""
            if first == len(starts):
                return []
            for last in range(first if is_list else min(first + 3, len(ends) - 1), first - 1, -1):
                meaning = self._meaning(label[starts[first] : ends[last]].strip())
                if meaning is not None and (rest := from_part(last + 1)) is not None:
                    return [meaning, *rest]
            return None

        return from_part(0)
