"""A categorical variable of a points table: which levels each of its rows scores."""

import re
from collections.abc import Collection, Iterable

from scorerisk.errors import InputError, quoted
from scorerisk.formats.models.piecewise import UNSEEN, Answer, Value, levels_variable
from scorerisk.formats.models.points.context import Fallbacks, TableFacts
from scorerisk.formats.models.points.labels import is_missing, is_other, is_rest, is_special
from scorerisk.formats.models.points.levels import (
    ANY_JOINT,
    SCORECARDPY_JOINT,
    guess_groups,
    split_outside_brackets,
)
from scorerisk.formats.models.points.numbers import MARKS
from scorerisk.formats.models.points.ranges import RangeReader
from scorerisk.formats.models.points.rows import Row
from scorerisk.formats.models.points.words import looks_like_a_range
from scorerisk.formats.models.scorecard import LevelsVariable
from scorerisk.text.messages import Message
from scorerisk.text.spellings import fold, number_text

_PLAIN_NUMBER = re.compile(r"-?\d+(\.(\d\d?|\d{4,}))?|-?0\.\d+")


class CategoricalRows:
    def __init__(self, name: str, facts: TableFacts) -> None:
        self.name, self._facts = name, facts
        self._levels: dict[str, Answer] = {}
        self._fallbacks = Fallbacks(name)
        self._words: dict[str, Answer] = {}
        """`Other` and `Missing`, which data can hold as they are."""

    def variable(
        self, rows: list[Row], arrays: dict[int, list[str]], answers: dict[int, Answer]
    ) -> LevelsVariable:
        """`arrays` and `answers` go by the number of a row."""
        stated = {row.number: [row.level or row.label] for row in rows if row.kind or row.level}
        stated |= arrays | self._facts.codes
        labels = {row.number: row.label for row in rows if row.number not in stated}
        groups = dict(zip(labels, self._groups(list(labels.values())), strict=True))
        has_rest = any(is_rest(part) for group in groups.values() for part in group)
        for row in rows:
            answer = answers[row.number]
            if row.kind in ("missing", "other"):
                self._fallbacks.set(row.kind, row.label, answer)
            elif row.number in stated:
                self._add(stated[row.number], answer)
            elif is_special(row.label) and (arrays or self._facts.codes):
                self._facts.remark("special_row_skipped", self.name)
            else:
                self._add_group(groups[row.number], answer, has_rest=has_rest)
        # Levels that are all numbers, or true and false, stay so, since they then match by value.
        are_numbers = self._levels and all(
            _PLAIN_NUMBER.fullmatch(each) or fold(each) in ("true", "false")
            for each in self._levels
        )
        for word, answer in () if are_numbers else self._words.items():
            may_be_held = self._fallbacks.get("other") or fold(word) == "blank"
            if may_be_held and (not is_rest(word) or not self._levels):
                self._levels.setdefault(word, answer)
        return levels_variable(self.name, self._rule, self._levels)

    def _rule(self, value: Value) -> Answer | None:
        if value is None:
            return self._fallbacks.get("missing")
        return self._fallbacks.get("other") if value == UNSEEN else self._levels[str(value)]

    def _add(self, levels: Iterable[str], answer: Answer) -> None:
        for level in dict.fromkeys(levels):
            if level in self._levels or level == UNSEEN:
                raise InputError(
                    "invalid_model", f"{quoted(self.name)} has the bin {quoted(level)} twice."
                )
            self._levels[level] = answer

    def _add_group(self, group: list[str], answer: Answer, *, has_rest: bool) -> None:
        catches_all = not has_rest and _is_only_other(group)
        for part in dict.fromkeys(group):
            if is_missing(part):
                self._fallbacks.set("missing", part, answer)
                self._words |= {part: answer} if fold(part) in ("missing", "blank") else {}
            elif is_rest(part) or (catches_all and is_other(part)):
                self._fallbacks.set("other", part, answer)
                self._words[part] = answer
            else:
                self._add([part], answer)

    def _groups(self, labels: list[str]) -> list[list[str]]:
        separator = self._facts.options.level_separator
        if separator == "none":
            return [[label] for label in labels]
        if separator:
            return [split_outside_brackets(label, re.escape(separator)) for label in labels]
        if self._facts.from_scorecardpy or any(SCORECARDPY_JOINT in label for label in labels):
            return [label.split(SCORECARDPY_JOINT) for label in labels]
        known = self._numbers_and_ranges(labels)
        guessed = iter(self._guessed_groups([label for label in labels if label not in known]))
        return [known.get(label) or next(guessed) for label in labels]

    def _numbers_and_ranges(self, labels: list[str]) -> dict[str, list[str]]:
        """The labels whose commas are their own."""
        found, taken = {}, set(map(fold, labels))
        for label in labels:
            if number := self._number(label):
                found[label] = [label] if number in taken else [label, number]
                taken.add(number)
            elif looks_like_a_range(label):
                found[label] = [label, *([] if label[0] in "[(]" else label.split(", "))]
        return found

    def _guessed_groups(self, labels: list[str]) -> list[list[str]]:
        """`Mgr, Self` is kept as a level beside its parts, so it scores right either way."""
        words = [re.split(ANY_JOINT, label) for label in labels]
        has_other = any(_is_only_other(own) or any(map(is_rest, own)) for own in words)
        groups = guess_groups(labels, self.name, has_other=has_other)
        if groups is None and has_other:
            raise InputError(
                "ambiguous_bin",
                Message(
                    "The bins of {name} look like groups of levels, but some level is in two of "
                    "them. Give what parts the levels in `level_separator`, or ``none``.",
                    name=quoted(self.name),
                ),
            )
        found = []
        for label, group in zip(labels, groups or [[label] for label in labels], strict=True):
            named = [each for each in group if not (is_missing(each) or is_rest(each))]
            if len(named) > 1 and not _is_only_other(group):
                self._facts.remark("levels_grouped", self.name)
            found.append([*group, label] if named == group else group)
        return found

    def _number(self, label: str) -> str | None:
        """A level such as `1,000` or `36 months`, as a column of numbers would spell it."""
        if not re.search(r"\d", label) or _PLAIN_NUMBER.fullmatch(label):
            return None
        is_list = re.fullmatch(r"\d+(,[1-9]\d*|,0)+", label) and not re.search(r",\d{3}$", label)
        mark, values = self._facts.mark, {}
        if is_list and mark.known != "," and mark.detected.delimiter != ";":
            return None
        if re.fullmatch(r"[1-9]\d{0,2}(,[1-9]\d\d)+", label) and not mark.stated:
            raise InputError(
                "ambiguous_bin",
                Message(
                    "The bin {label} of {name} can be one number or several levels. Send it again "
                    "with `decimal=.` or `decimal=,`, or `level_separator=,`.",
                    label=quoted(label),
                    name=quoted(self.name),
                ),
            )
        for each in MARKS:
            span = RangeReader(self.name, each, self._facts.figures).span(label)
            if span and span.is_single:
                values[each] = [number_text(span.low.value)]
        return mark.choose(values, [label], self.name)[0] if values else None


def _is_only_other(group: Collection[str]) -> bool:
    """`Other` beside another level is a level itself, as in SAS's `MGR, OTHER`."""
    words = {word.strip() for part in group for word in re.split(ANY_JOINT, part)}
    named = [word for word in words if not is_missing(word)]
    return len(named) == 1 and is_other(named[0])
