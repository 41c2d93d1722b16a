"""One variable of a points table: whether it is numeric, and the rule that its rows make."""

import re
from dataclasses import dataclass, field

from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.import_options import ImportOptions
from scorerisk.formats.numbers import Decimal
from scorerisk.formats.pieces import UNSEEN, Answer, Value, levels_variable
from scorerisk.formats.points_bins import Bin, NumericBins
from scorerisk.formats.points_labels import (
    Meaning,
    NumericLabels,
    is_missing,
    is_other,
    is_rest,
    is_special,
)
from scorerisk.formats.points_levels import (
    SCORECARDPY_JOINT,
    array_levels,
    guess_groups,
    is_also_a_range,
    split_outside_brackets,
)
from scorerisk.formats.points_numbers import MARKS, DecimalMark, Figures
from scorerisk.formats.points_ranges import RangeReader, Span
from scorerisk.formats.points_rows import Row
from scorerisk.formats.points_words import (
    looks_like_a_date,
    looks_like_a_range,
    ranges_in_other_words,
)
from scorerisk.formats.scorecard_spec import Variable
from scorerisk.quant.scoring.levels import fold, number_text

_MAY_BE_A_RANGE = re.compile(r"(?is)(?=.*(\d|inf|low|∞)).*([^\d,. ]|\.\.)")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.(\d\d?|\d{4,}))?|-?0\.\d+")
_ROUNDED = re.compile(r", -?\d+\.(?!00|50)\d\d\)$")
"""As optbinning prints an edge by default. Between whole numbers it is exact."""


@dataclass
class TableFacts:
    """What the variables of one table share."""

    options: ImportOptions
    figures: Figures
    mark: DecimalMark
    codes: dict[int, list[str]]
    """By the number of a row, what `special_codes` says that it stands for."""
    categorical: set[str]
    from_scorecardpy: bool
    remarks: dict[str, list[str]] = field(default_factory=dict)
    """By the code of a warning, the variables that it concerns."""


class PointsVariable:
    """Made for every variable before any is built, since each may prove the decimal mark."""

    def __init__(self, name: str, rows: list[Row], facts: TableFacts) -> None:
        self.name, self.rows, self._facts = name, rows, facts
        self._open = [row for row in rows if not row.kind and row.number not in facts.codes]
        self._arrays = self._read_arrays()
        self._readings: dict[Decimal, list[list[Meaning]]] = {}
        self._unread: list[str] = []
        kinds = {row.kind for row in rows}
        self._is_forced = name in facts.categorical or "level" in kinds
        if any(_MAY_BE_A_RANGE.match(row.label) for row in rows) and not (
            self._is_forced or self._arrays
        ):
            self._read_ranges(exported="range" in kinds)

    def _remark(self, code: str) -> None:
        self._facts.remarks.setdefault(code, []).append(self.name)

    def _read_arrays(self) -> dict[int, list[str]]:
        labels = {row.number: row.label for row in self._open}
        arrays = {
            number: levels
            for number, label in labels.items()
            if (levels := array_levels(label, self.name))
        }
        if any(looks_like_a_range(labels[number]) for number in labels.keys() - arrays):
            return {}
        # optbinning writes a Special row, and never a range that includes both its ends.
        is_sure = any(map(is_special, labels.values())) or self.name in self._facts.categorical
        return arrays if is_sure or not all(is_also_a_range(labels[at]) for at in arrays) else {}

    def _read_ranges(self, *, exported: bool) -> None:
        unread: list[list[str]] = []
        for mark in MARKS[:1] if exported else MARKS:
            labels = NumericLabels(RangeReader(self.name, mark, self._facts.figures))
            found = [self._meanings(row, labels) for row in self.rows]
            pairs = zip(self.rows, found, strict=True)
            unread.append([row.label for row, own in pairs if own is None])
            spans = [each for own in found for each in own or () if isinstance(each, Span)]
            if any(not each.is_single for each in spans):
                self._unread = min(unread, key=len)
                if not unread[-1]:
                    self._readings[mark] = [own or [] for own in found]
        if self._unread:
            self._unread = min(unread, key=len)

    def _meanings(self, row: Row, labels: NumericLabels) -> list[Meaning] | None:
        if row.kind in ("missing", "other"):
            return ["missing" if row.kind == "missing" else "other"]
        stated = [row.label] if row.kind == "code" else None
        if (codes := self._facts.codes.get(row.number, stated)) is None:
            return labels.meanings(row.label)
        plain = RangeReader(self.name, ".", self._facts.figures)
        spans = [plain.span(f"= {code}") for code in codes]
        if None in spans:
            return None
        found: list[Meaning] = ["missing"] if is_missing(row.label) else []
        return found + [each for each in spans if each]

    def weigh_edges(self) -> None:
        if self._open:
            self._facts.mark.weigh(self._readings)

    def build(self, answers: dict[int, Answer]) -> Variable:
        """`answers` has one for the number of each row."""
        if blank := next((row for row in self._open if not row.label), None):
            raise InputError(
                "invalid_model",
                f"Row {blank.number} gives {quoted(self.name)} points but no bin. Write `Missing` "
                "or `Other` there, or call the row `Base points` if it is the constant.",
            )
        if self._readings:
            return self._numeric(answers)
        rules = _LevelRules(self.name)
        if not (self._is_forced or self._arrays):
            self._refuse_ranges()
        self._fill(rules, self._groups(), answers)
        return rules.variable()

    def _numeric(self, answers: dict[int, Answer]) -> Variable:
        labels = [row.label for row in self.rows]
        meanings = self._facts.mark.choose(self._readings, labels, self.name)
        bins, rules = [], _LevelRules(self.name)
        for row, own in zip(self.rows, meanings, strict=True):
            for meaning in own:
                if isinstance(meaning, Span):
                    bins.append(Bin(row.label, meaning, answers[row.number]))
                elif meaning == "special":
                    self._remark("special_row_skipped")
                else:
                    rules.set(meaning, row.label, answers[row.number])
        if all(each.span.is_single for each in bins):
            raise self._not_understood(labels)
        numeric = NumericBins(
            self.name, bins, rules.get("missing"), rules.get("other"), self._facts.options.closed
        )
        variable = numeric.variable()
        for code, applies in (
            ("fractions_filled", numeric.fractions_filled),
            ("gap_scored_as_other", numeric.gaps_filled),
            ("percent_edges", any("%" in (e.span.low.suffix, e.span.high.suffix) for e in bins)),
            ("edges_rounded", any(map(is_special, labels)) and any(map(_ROUNDED.search, labels))),
        ):
            if applies:
                self._remark(code)
        return variable

    def _refuse_ranges(self) -> None:
        parts = [part for row in self._open for part in row.label.split(SCORECARDPY_JOINT) if part]
        suspects = list(filter(looks_like_a_range, parts)) or ranges_in_other_words(parts)
        if not (suspects or self._unread or any(row.kind == "range" for row in self.rows)):
            return
        # scorecardpy writes every range as [a,b), so anything else was text in its data.
        is_text = not any(is_other(each) or is_rest(each) or each[0] in "[(" for each in parts)
        if not (self._facts.from_scorecardpy and is_text):
            raise self._not_understood(self._unread or suspects or [self.rows[0].label])
        self._remark("ranges_kept_as_text")

    def _not_understood(self, labels: list[str]) -> InputError:
        name = quoted(self.name)
        as_text = f"If the data holds these very texts, name {name} in `categorical`."
        unread = set(labels).difference(row.label for row in self._open)
        if stated := [row for row in self.rows if row.label in unread]:
            return InputError(
                "invalid_model",
                f"{name} is numeric, but its row {quoted(stated[0].label)} holds something else. "
                "Check that row, and any codes that `special_codes` gives it.",
            )
        if dates := [each for each in labels if looks_like_a_date(each)]:
            return InputError(
                "date_in_bin",
                f"The bin {quoted(dates[0])} of {name} looks like a date. If Excel made it out of "
                "a range such as 1-5, write `1 to 5`. A model cannot bin dates, so for a range of "
                f"them use a number such as the months since. {as_text}",
            )
        if ranges := [each for each in labels if looks_like_a_range(each) or not self._unread]:
            return InputError(
                "invalid_model",
                f"The bin {quoted(ranges[0])} of {name} looks like a range, but is not understood "
                f"or holds no number. Write it as `[25, 40)`, `25 to 39` or `40+`. {as_text}",
            )
        return InputError(
            "invalid_model",
            f"{name} has numeric bins, but {listed(labels)} is not one. If it stands for special "
            f"codes, list them as in `special_codes={labels[0][:60]}:-9,-8`. {as_text}",
        )

    def _groups(self) -> dict[int, list[str]]:
        """The levels in each row that does not state its kind."""
        rows = [row for row in self._open if row.number not in self._arrays]
        labels, separator = [row.label for row in rows], self._facts.options.level_separator
        groups: list[list[str]] | None
        if separator == "none" or self._arrays:
            groups = [[label] for label in labels]
        elif separator:
            groups = [split_outside_brackets(label, re.escape(separator)) for label in labels]
        elif any(SCORECARDPY_JOINT in label for label in labels) or self._facts.from_scorecardpy:
            groups = [label.split(SCORECARDPY_JOINT) for label in labels]
        else:
            groups = self._guessed_groups(labels)
        return {row.number: group for row, group in zip(rows, groups, strict=True)}

    def _guessed_groups(self, labels: list[str]) -> list[list[str]]:
        """`Mgr, Self` is kept as a level beside its parts, so it scores right either way."""
        has_other = any(
            is_other(each) or "_unknown_" in fold(each) or is_rest(each) for each in labels
        )
        numbers = {label: self._number(label) for label in labels}
        groups = guess_groups([each for each in labels if not numbers[each]], has_other=has_other)
        if groups is None and has_other:
            raise InputError(
                "ambiguous_bin",
                f"The bins of {quoted(self.name)} look like groups of levels, but some level is in "
                "two of them. Give what parts the levels in `level_separator`, or `none`.",
            )
        parts = iter(groups or ())
        found = []
        taken = set(map(fold, labels))
        for label in labels:
            if number := numbers[label]:
                found.append([label] if number in taken else [label, number])
                taken.add(number)
            elif len(group := next(parts, [label])) > 1:
                named = [each for each in group if not (is_missing(each) or is_rest(each))]
                if len(named) > 1:
                    self._remark("levels_grouped")
                found.append([*group, label] if named == group else group)
            else:
                found.append([label])
        return found

    def _number(self, label: str) -> str | None:
        """A level such as `1,000` or `36 months`, as a column of numbers would spell it."""
        if not re.search(r"\d", label) or _PLAIN_NUMBER.fullmatch(label):
            return None
        is_list = re.fullmatch(r"\d+(,[1-9]\d*|,0)+", label) and not re.search(r",\d{3}$", label)
        mark, values = self._facts.mark, {}
        if is_list and mark.known != "," and mark.detected.delimiter != ";":
            return None
        for each in MARKS:
            span = RangeReader(self.name, each, self._facts.figures).span(label)
            if span and span.is_single:
                values[each] = [number_text(span.low.value)]
        if re.fullmatch(r"[1-9]\d{0,2}(,[1-9]\d\d)+", label) and not mark.stated:
            raise InputError(
                "ambiguous_bin",
                f"The bin {quoted(label)} of {quoted(self.name)} can be one number or several "
                "levels. Send it again with `decimal=.` or `decimal=,`, or `level_separator=,`.",
            )
        return mark.choose(values, [label], self.name)[0] if values else None

    def _fill(
        self, rules: "_LevelRules", groups: dict[int, list[str]], answers: dict[int, Answer]
    ) -> None:
        has_rest = any(is_rest(part) for group in groups.values() for part in group)
        words: dict[str, Answer] = {}
        for row in self.rows:
            answer = answers[row.number]
            if row.kind in ("missing", "other"):
                rules.set(row.kind, row.label, answer)
            elif row.number not in groups:
                stated = self._facts.codes.get(
                    row.number, self._arrays.get(row.number, [row.label])
                )
                rules.add_levels(stated, answer)
            elif is_special(row.label) and (self._arrays or self._facts.codes):
                self._remark("special_row_skipped")
            else:
                for part in (group := dict.fromkeys(groups[row.number])):
                    is_alone = len(group) == 1
                    if is_missing(part):
                        rules.set("missing", part, answer)
                        words |= {part: answer} if fold(part) in ("missing", "blank") else {}
                    elif is_rest(part) or (is_other(part) and is_alone and not has_rest):
                        rules.set("other", part, answer)
                        words |= {part: answer} if is_other(part) or len(groups) == 1 else {}
                    else:
                        rules.add_levels([part], answer)
        # Data can hold the words too. Levels that are all numbers stay so, as they match by value.
        if rules.get("other") and not (
            rules.levels and all(map(_PLAIN_NUMBER.fullmatch, rules.levels))
        ):
            rules.levels |= {word: each for word, each in words.items() if word not in rules.levels}


@dataclass
class _LevelRules:
    name: str
    levels: dict[str, Answer] = field(default_factory=dict)
    rules: dict[str, tuple[str, Answer]] = field(default_factory=dict)
    """For `missing` and `other`, with the label that gave each."""

    def set(self, rule: str, label: str, answer: Answer) -> None:
        first, known = self.rules.setdefault(rule, (label, answer))
        if known != answer:
            raise InputError(
                "invalid_model",
                f"{quoted(self.name)} has two bins for {rule} values, {listed([first, label])}. "
                "Keep one, or say in `special_codes` which codes the other stands for.",
            )

    def get(self, rule: str) -> Answer | None:
        return self.rules[rule][1] if rule in self.rules else None

    def add_levels(self, levels: list[str], answer: Answer) -> None:
        for level in dict.fromkeys(levels):
            if level in self.levels or level == UNSEEN:
                raise InputError(
                    "invalid_model", f"{quoted(self.name)} has the bin {quoted(level)} twice."
                )
            self.levels[level] = answer

    def variable(self) -> Variable:
        def rule(value: Value) -> Answer | None:
            if value is None:
                return self.get("missing")
            return self.get("other") if value == UNSEEN else self.levels[str(value)]

        return levels_variable(self.name, rule, self.levels)
