"""One variable of a points table: whether it is numeric, and the rule that its rows make."""

import math
import re

from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.models.piecewise import Answer
from scorerisk.formats.models.points.bins import Bin, NumericBins
from scorerisk.formats.models.points.categorical import CategoricalRows
from scorerisk.formats.models.points.context import Fallbacks, TableFacts
from scorerisk.formats.models.points.labels import (
    Meaning,
    NumericLabels,
    is_missing,
    is_no_number,
    is_other,
    is_rest,
    is_special,
)
from scorerisk.formats.models.points.levels import (
    ANY_JOINT,
    SCORECARDPY_JOINT,
    array_levels,
    is_also_a_range,
)
from scorerisk.formats.models.points.numbers import MARKS
from scorerisk.formats.models.points.ranges import RangeReader, Span
from scorerisk.formats.models.points.rows import Row
from scorerisk.formats.models.points.words import (
    are_named_codes,
    looks_like_a_date,
    looks_like_a_range,
    ranges_in_other_words,
    rules_for_levels,
)
from scorerisk.formats.models.scorecard import Variable
from scorerisk.formats.values.numbers import Decimal
from scorerisk.text.messages import Message

_MAY_BE_A_RANGE = re.compile(r"(?is)(?=.*(\d|inf|low|∞)).*([^\d,. ]|\.\.)")
_TIME_UNITS = {"years", "months", "weeks", "days"}
_ROUNDED = re.compile(r", -?\d+\.(?!00|50)\d\d\)$")
"""As optbinning prints an edge by default. Between whole numbers it is exact."""
_FIGURES_AND_SIGNS = re.compile(r"(?i)(?!\d\d?[.)] )(?:[-\d\s.,;~<>=+()\[\]]|inf)*")


def _texts_in_data(bins: list[Bin], codes: set[float]) -> dict[str, float]:
    """A label in words, such as `< 1 year`, is often just what the data's column holds."""
    texts: dict[str, float] = {}
    for each in bins:
        ends = [
            float(end.value) for end in (each.span.low, each.span.high) if math.isfinite(end.value)
        ]
        if ends and not _FIGURES_AND_SIGNS.fullmatch(each.label):
            nearby = (*ends, sum(ends) / len(ends), ends[0] + 0.5, ends[-1] - 0.5)
            inside = [
                value
                for value in nearby
                if each.span.holds(value) and (each.span.is_single or value not in codes)
            ]
            texts |= dict.fromkeys([each.label], inside[0]) if inside else {}
    return texts


class PointsVariable:
    """Made for every variable before any is built, since each may prove the decimal mark."""

    def __init__(self, name: str, rows: list[Row], facts: TableFacts) -> None:
        self.name, self.rows, self._facts = name, rows, facts
        self._open = [row for row in rows if not row.kind and row.number not in facts.codes]
        self._arrays = self._read_arrays()
        self._readings: dict[Decimal, list[list[Meaning]]] = {}
        self._unread: list[str] = []
        kinds = {row.kind for row in rows}
        named = [row.label for row in self._open if re.search(r"\d", row.label)]
        are_codes = len(named) > 1 and are_named_codes(named)
        self._is_forced = name in facts.categorical or "level" in kinds or are_codes
        if any(_MAY_BE_A_RANGE.match(row.label) for row in rows) and not (
            self._is_forced or self._arrays
        ):
            self._read_ranges(exported="range" in kinds)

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
        # A row called `Unknown` that is given codes stands for them, and not for the missing value.
        has_missing = any(map(is_missing, re.split(ANY_JOINT, row.label)))
        dropped = ("special",) if has_missing else ("special", "missing")
        written = [] if row.kind else labels.meanings(row.label) or []
        return [each for each in (*written, *spans) if each and each not in dropped]

    def weigh_edges(self) -> None:
        if self._open:
            self._facts.mark.weigh(self._readings)

    def build(self, answers: dict[int, Answer]) -> Variable:
        """`answers` has one for the number of each row."""
        if blank := next((row for row in self._open if not row.label), None):
            raise InputError(
                "invalid_model",
                Message(
                    "Row {number} gives {name} points but no bin. Write `Missing` or `Other` "
                    "there, or call the row `Base points` if it is the constant. If it is no bin, "
                    "such as a cutoff, leave it out with `skip_lines` or `footer_rows`.",
                    number=blank.number,
                    name=quoted(self.name),
                ),
            )
        if self._readings:
            return self._numeric(answers)
        if not (self._is_forced or self._arrays):
            self._refuse_ranges()
        return CategoricalRows(self.name, self._facts).variable(self.rows, self._arrays, answers)

    def _numeric(self, answers: dict[int, Answer]) -> Variable:
        labels = [row.label for row in self.rows]
        meanings = self._facts.mark.choose(self._readings, labels, self.name)
        bins, rules = [], Fallbacks(self.name)
        # Beside `Missing`, a row called `no data` may be a special that optbinning named.
        may_repeat = not any(map(is_no_number, labels))
        for row, own in zip(self.rows, meanings, strict=True):
            for meaning in own:
                if isinstance(meaning, Span):
                    bins.append(Bin(row.label, meaning, answers[row.number]))
                elif meaning == "special":
                    self._facts.remark("special_row_skipped", self.name)
                else:
                    rules.set(meaning, row.label, answers[row.number], may_repeat=may_repeat)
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
            ("edges_in_units", any(each.span.units & _TIME_UNITS for each in bins)),
            ("edges_rounded", any(map(is_special, labels)) and any(map(_ROUNDED.search, labels))),
        ):
            if applies:
                self._facts.remark(code, self.name)
        texts = {} if variable.slopes else _texts_in_data(bins, set(map(float, variable.special)))
        return variable.model_copy(update={"texts": texts}) if texts else variable

    def _refuse_ranges(self) -> None:
        parts = [part for row in self._open for part in row.label.split(SCORECARDPY_JOINT) if part]
        has_other = any(is_other(each) or is_rest(each) for each in parts)
        suspects = list(filter(looks_like_a_range, parts)) or ranges_in_other_words(parts)
        if has_other and not suspects and (rules := rules_for_levels(parts)):
            raise InputError(
                "ambiguous_bin",
                Message(
                    "The bin {rule} of {name} seems to stand for several values, which would all "
                    "be scored as `Other`. List them, as in `AAA, AA, A`. If the data holds these "
                    "very texts, name {name} in `categorical`.",
                    rule=quoted(rules[0]),
                    name=quoted(self.name),
                ),
            )
        if not (suspects or self._unread or any(row.kind == "range" for row in self.rows)):
            return
        # scorecardpy writes every range as [a,b), so anything else was text in its data.
        is_text = not has_other and not any(each[0] in "[(" for each in parts)
        if not (self._facts.from_scorecardpy and is_text):
            raise self._not_understood(self._unread or suspects or [self.rows[0].label])
        self._facts.remark("ranges_kept_as_text", self.name)

    def _not_understood(self, labels: list[str]) -> InputError:
        name = quoted(self.name)
        as_text = Message(
            "If the data holds these very texts, name {name} in `categorical`.", name=name
        )
        unread = set(labels).difference(row.label for row in self._open)
        if stated := [row for row in self.rows if row.label in unread]:
            return InputError(
                "invalid_model",
                Message(
                    "{name} is numeric, but its row {label} holds something else. Check that row, "
                    "and any codes that `special_codes` gives it.",
                    name=name,
                    label=quoted(stated[0].label),
                ),
            )
        if dates := [each for each in labels if looks_like_a_date(each)]:
            return InputError(
                "date_in_bin",
                Message(
                    "The bin {date} of {name} looks like a date. If Excel made it out of a range "
                    "such as 1-5, write `1 to 5`. A model cannot bin dates, so for a range of "
                    "them use a number such as the months since. {as_text}",
                    date=quoted(dates[0]),
                    name=name,
                    as_text=as_text,
                ),
            )
        if ranges := [each for each in labels if looks_like_a_range(each) or not self._unread]:
            return InputError(
                "invalid_model",
                Message(
                    "The bin {range} of {name} looks like a range, but is not understood or holds "
                    "no number. Write it as `[25, 40)`, `25 to 39` or `40+`. {as_text}",
                    range=quoted(ranges[0]),
                    name=name,
                    as_text=as_text,
                ),
            )
        return InputError(
            "invalid_model",
            Message(
                "{name} has numeric bins, but {labels} is not one. If it stands for special "
                "codes, list them as in `special_codes={label}:-9,-8`. {as_text}",
                name=name,
                labels=listed(labels),
                label=labels[0][:60],
                as_text=as_text,
            ),
        )
