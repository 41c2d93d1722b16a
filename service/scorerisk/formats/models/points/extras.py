"""The rows of a points table that are no bins: its units, and its totals."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from scorerisk.errors import Notice, listed, quoted
from scorerisk.formats.models.points.numbers import MARKS, Figures
from scorerisk.formats.models.points.words import looks_like_a_range
from scorerisk.formats.tables.layout import TOTALS
from scorerisk.text.messages import Message
from scorerisk.text.spellings import MISSING_MARKS, fold

_TOTAL = rf"(grand |sub-? ?|zwischen)?({TOTALS})"
_ONLY_TOTAL = re.compile(rf"{_TOTAL}( (of )?(points|score))?:?")
_UNIT = re.compile(
    r"pts?\.?|pkt\.?|points?|punkte|score|number|numeric|num|integer|int|float|decimal|units?|#"
)
_NO_UNIT = frozenset({"", "-", "--", "\u2013", "\u2014", "%", "$", "€", "£"})


@dataclass(frozen=True)
class Line:
    name: str
    label: str
    points: str

    def __str__(self) -> str:
        return " ".join(filter(None, (self.name, self.label, self.points)))


def extra_rows(
    lines: Sequence[Line], notices: list[Notice], *, finds_totals: bool, stated: Sequence[bool]
) -> set[int]:
    """Their positions. A variable or a level may be called Total, so that word is never enough.

    `stated` says of each row whether it names its kind of bin, as those of our own export do.
    """
    extras = set()
    if lines and not stated[0] and _holds_units(lines[0]):
        extras.add(0)
        notices.append(
            Notice(
                "skipped_rows", Message("Skipped {line} as a row of units.", line=quoted(lines[0]))
            )
        )
    search = _Totals(lines, extras)
    totals = [at for at in search.find() if not stated[at]] if finds_totals else []
    if len(totals) == 1 and totals[0] in search.may_be_levels:
        detail = Message(
            "{line} was kept as a level, though its points are the sum of those above it. If it "
            "is a total, name its line in `skip_lines`.",
            line=quoted(lines[totals.pop()]),
        )
        notices.append(Notice("total_as_level", detail))
    if totals:
        detail = Message(
            "Skipped {names} as a total. `footer_rows=0` keeps such rows.",
            names=listed((lines[at] for at in totals), 3),
        )
        notices.append(Notice("skipped_rows", detail))
    return extras | set(totals)


def _holds_units(line: Line) -> bool:
    name, label, points = (
        fold(cell).strip("()[]") for cell in (line.name, line.label, line.points)
    )
    if re.search(r"\d", name + label):
        return False
    is_bare = name in _NO_UNIT and (label in _NO_UNIT or line.label[0] in "([")
    return _UNIT.fullmatch(points) is not None or (
        is_bare and points in _NO_UNIT and bool(str(line))
    )


def _is_blank(text: str) -> bool:
    return fold(text) in ("", "-")


class _Totals:
    def __init__(self, lines: Sequence[Line], skipped: set[int]) -> None:
        self._lines = lines
        self._figures = Figures(line.points for line in lines)
        self._rows = [at for at, each in enumerate(lines) if at not in skipped and str(each)]
        self._with_bins = {fold(line.name) for line in lines if not _is_blank(line.label)}
        self._above: list[Line] = []
        """The rows so far that are no totals, each with its variable's name."""
        self.may_be_levels: set[int] = set()
        """Bins called Total among words, which only their points give away. Round points often add
        up by chance, so one of these alone is no evidence."""

    def find(self) -> list[int]:
        totals, current = [], ""
        for at, following in zip(self._rows, [*self._rows[1:], None], strict=False):
            line = self._lines[at]
            if self._is_total(line, None if following is None else self._lines[following]):
                totals.append(at)
                if self._may_be_a_level(line, self._lines[at - 1]):
                    self.may_be_levels.add(at)
            else:
                current = fold(line.name) or current
                self._above.append(Line(current, line.label, line.points))
        return totals

    def _is_total(self, line: Line, following: Line | None) -> bool:
        if not self._above:
            return False
        name, label = fold(line.name), fold(line.label)
        if _is_blank(label) and self._names_a_total(name):
            heads_bins = following is not None and not following.name
            return not heads_bins and not self._exceeds_all_points(line)
        is_own = name in ("", self._above[-1].name)
        ends_variable = following is None or fold(following.name) not in ("", self._above[-1].name)
        is_labelled = is_own and _ONLY_TOTAL.fullmatch(label) is not None
        if is_labelled and ends_variable and self._is_no_level(line):
            return True
        is_named = not is_own and _ONLY_TOTAL.fullmatch(name) is not None
        may_close = is_labelled or is_named or not (name or label)
        return following is None and may_close and self._sums(line, self._above)

    def _names_a_total(self, name: str) -> bool:
        """`Total` or `Total age`, but not a variable such as `Total debt`."""
        rest = re.sub(_TOTAL, "", name, count=1).strip(" :")
        is_subtotal = rest != name and rest == self._above[-1].name
        return name not in self._with_bins and (is_subtotal or bool(_ONLY_TOTAL.fullmatch(name)))

    def _exceeds_all_points(self, line: Line) -> bool:
        """Then it is no total of the bins, and may be the points that everybody gets."""
        for mark in MARKS:
            total = self._figures.number(line.points, mark)
            terms = [self._figures.number(part.points, mark) or 0 for part in self._above]
            if total is not None and abs(total) <= 1.001 * sum(map(abs, terms)):
                return False
        return any(self._figures.number(line.points, mark) for mark in MARKS)

    def _is_no_level(self, line: Line) -> bool:
        return not self._looks_like_a_level(line) or self._sums(line, self._last_variable())

    def _looks_like_a_level(self, line: Line) -> bool:
        among_ranges = any(looks_like_a_range(part.label) for part in self._last_variable())
        return fold(line.points) not in MISSING_MARKS and not among_ranges

    def _may_be_a_level(self, line: Line, before: Line) -> bool:
        is_its_bin = fold(line.name) == fold(before.name) and not _is_blank(line.label)
        is_its_sum = self._sums(line, self._last_variable())
        return is_its_bin and is_its_sum and self._looks_like_a_level(line)

    def _last_variable(self) -> list[Line]:
        name = self._above[-1].name
        return list(takewhile(lambda each: each.name == name, reversed(self._above)))

    def _sums(self, line: Line, parts: Sequence[Line]) -> bool:
        """One part would be a coincidence."""
        for mark in MARKS:
            total = self._figures.number(line.points, mark)
            terms = list(filter(None, (self._figures.number(part.points, mark) for part in parts)))
            if (
                total is not None
                and len(terms) > 1
                and math.isclose(total, sum(terms), rel_tol=1e-6, abs_tol=1e-9)
            ):
                return True
        return False
