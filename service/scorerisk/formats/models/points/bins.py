"""From the ranges of one variable to its edges: overlaps, gaps and special codes."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from decimal import Decimal as Exact
from fractions import Fraction
from typing import Literal

from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.models.piecewise import Answer, Value, binned_variable
from scorerisk.formats.models.points.ranges import End, Span
from scorerisk.formats.models.scorecard import BinnedVariable
from scorerisk.text.messages import Message
from scorerisk.text.spellings import number_text

_EXCEL_DAYS = range(36_526, 51_136)  # the years 2000 to 2039


@dataclass(frozen=True)
class Bin:
    label: str
    span: Span
    answer: Answer


@dataclass
class NumericBins:
    name: str
    bins: list[Bin]
    missing: Answer | None
    other: Answer | None
    closed: Literal["left", "right"] | None
    fractions_filled: bool = False
    gaps_filled: bool = False

    def variable(self) -> BinnedVariable:
        self._check_units()
        ranges, codes = self._ranges_and_codes()
        self._check_codes(ranges, codes)
        ranges = self._joined(ranges)
        starts = [each.span.low.value for each in ranges]

        def rule(value: Value) -> Answer | None:
            if not isinstance(value, Fraction):
                return self.missing
            at = bisect_right(starts, value)
            holding = (each for each in ranges[max(at - 3, 0) : at] if each.span.holds(value))
            answer = next((each.answer for each in holding), self.other)
            return answer and Answer(answer.log_odds + answer.slope * value, answer.reason)

        marks = [end.value for each in ranges for end in (each.span.low, each.span.high)]
        variable = binned_variable(self.name, rule, marks, [])
        answers = {number_text(each.span.low.value): each.answer for each in codes}
        special = variable.special | {code: float(each.log_odds) for code, each in answers.items()}
        reasons = {code: each.reason for code, each in answers.items() if each.reason}
        return BinnedVariable.model_validate(
            variable.model_dump(exclude_unset=True)
            | {"special": special, "reason_codes": variable.reason_codes | reasons}
        )

    def _refusal(self, code: str, problem: str) -> InputError:
        return InputError(
            code, Message("The bins of {name} {problem}", name=quoted(self.name), problem=problem)
        )

    def _check_units(self) -> None:
        spans = [each.span for each in self.bins]
        if len(names := {name for each in spans for name in each.names}) > 1:
            raise self._refusal(
                "invalid_model", f"compare {listed(sorted(names))}. A bin may test one variable."
            )
        units = {unit for each in spans for unit in each.units}
        ends = [
            end
            for each in spans
            for end in (each.low, each.high)
            if 0 < abs(end.value) < math.inf and (end.suffix or not each.is_single)
        ]
        percent = {end.suffix in ("%", "percent", "pct") for end in ends}
        if len(units - {self.name.lower()}) > 1 or len(percent) > 1:
            mixed = listed(sorted(units)) if len(units) > 1 else "percentages and plain numbers"
            raise self._refusal(
                "mixed_units", f"mix {mixed}. Write every edge in the unit that the data has."
            )
        is_money = units or any(end.suffix != "m" and abs(end.value) >= 1_000 for end in ends)
        if any(end.suffix == "m" for end in ends) and not is_money:
            raise self._refusal(
                "ambiguous_bin",
                Message("have an ``m``. Write it out as ``million`` or ``months``."),
            )

    def _ranges_and_codes(self) -> tuple[list[Bin], list[Bin]]:
        """A lone number is a bin if it continues the ranges, as in 0, 1, 2-4, or else a code."""
        singles: dict[float, Bin] = {}
        for each in (each for each in self.bins if each.span.is_single):
            if (first := singles.setdefault(each.span.low.value, each)).answer != each.answer:
                raise self._overlap(first, each, each.span.low.value)
        wide = [each for each in self.bins if not each.span.is_single]
        if len(wide) > 501 or len(singles) > 600:
            raise self._refusal("invalid_model", "are too many. The limit is 500 edges.")
        outside = [
            each for value, each in singles.items() if not any(w.span.holds(value) for w in wide)
        ]
        ordered = sorted(
            wide + outside, key=lambda each: (each.span.low.value, not each.span.low.included)
        )
        places = [at for at, each in enumerate(ordered) if not each.span.is_single]
        first_at, last_at = places[0], places[-1]

        def continues(at: int) -> bool:
            pair = ordered[at].span, ordered[at + 1].span
            is_stated = any(each.is_single and not each.low.loose for each in pair)
            return not is_stated and _is_one_step(pair[0].high, pair[1].low)

        while first_at and ordered[first_at - 1].span.low.value >= 0 and continues(first_at - 1):
            first_at -= 1
        while last_at + 1 < len(ordered) and continues(last_at):
            last_at += 1
        ranges = ordered[first_at : last_at + 1]
        taken = {each.span.low.value for each in ranges if each.span.is_single}
        return ranges, [singles[value] for value in sorted(singles) if value not in taken]

    def _check_codes(self, ranges: list[Bin], codes: list[Bin]) -> None:
        """Two things pass for a special code, and would leave their range without its points."""
        lowest = ranges[0].span.low
        edges = [abs(end.value) for each in ranges for end in (each.span.low, each.span.high)]
        is_small = all(edge < 10_000 or edge == math.inf for edge in edges)
        for each in (each for each in codes if each.span.low.loose):
            code = each.span.low.value
            if code < -1 and lowest.loose and 0 <= lowest.value + code <= 1:
                raise self._refusal(
                    "ambiguous_bin",
                    Message(
                        "include {label}. Write `<= {limit:exact}` if it means up to that, or `= "
                        "{code:exact}` if it is a special code.",
                        label=quoted(each.label),
                        limit=-code,
                        code=code,
                    ),
                )
            if is_small and code.is_integer() and int(code) in _EXCEL_DAYS:
                raise self._refusal(
                    "date_in_bin",
                    Message(
                        "include {label}, which is how Excel stores a range such as 1-5 that it "
                        "took for a date. Write `1 to 5`, or `= ...` for a special code.",
                        label=quoted(each.label),
                    ),
                )

    def _joined(self, ranges: list[Bin]) -> list[Bin]:
        """With every number between the first and the last in one bin, or left to `Other`."""
        joined = ranges[:1]
        for after in ranges[1:]:
            before = joined[-1]
            high, low = before.span.high, after.span.low
            if high.value > low.value:
                raise self._overlap(before, after, None)
            if high.value == low.value and high.included and low.included:
                goes_up = self._goes_up(before, after)
                high, low = replace(high, included=not goes_up), replace(low, included=goes_up)
            elif _is_one_step(high, low):
                high, self.fractions_filled = End(low.value, False), True
            elif high.value < low.value or not (high.included or low.included):
                self._leave_gap(high.value, low.value)
            joined[-1] = replace(before, span=replace(before.span, high=high))
            joined.append(replace(after, span=replace(after.span, low=low)))
        return joined

    def _goes_up(self, before: Bin, after: Bin) -> bool:
        """Whether an edge that two bins claim is the upper one's. `<= 25` outranks `25-40`."""
        high, low = before.span.high, after.span.low
        if high.loose != low.loose:
            return high.loose
        if high.loose and self.closed:
            return self.closed == "left"
        raise self._overlap(before, after, low.value, can_choose=high.loose)

    def _overlap(
        self, first: Bin, second: Bin, value: float | None, *, can_choose: bool = False
    ) -> InputError:
        fault = "overlap" if value is None else f"both hold {number_text(value)}"
        remedy = (
            Message(
                "Say with `closed=left` that a shared edge belongs to the bin above it, or with "
                "`closed=right` to the bin below."
            )
            if can_choose
            else "Write them as [25, 40)."
        )
        return InputError(
            "bins_overlap",
            Message(
                "The bins {names} of {name} {fault}. {remedy}",
                names=listed([first.label, second.label]),
                name=quoted(self.name),
                fault=fault,
                remedy=remedy,
            ),
        )

    def _leave_gap(self, low: float, high: float) -> None:
        if self.other is None:
            where = f"from {number_text(low)} to" if low < high else "at"
            raise InputError(
                "bins_leave_a_gap",
                Message(
                    "No bin of {name} covers the values {where} {high:exact}. Mend the edges, or "
                    "add a row for `Other`.",
                    name=quoted(self.name),
                    where=where,
                    high=high,
                ),
            )
        self.gaps_filled = True


def _is_one_step(high: End, low: End) -> bool:
    """Whether nothing that could be written like them lies between: 24 and 25, 29% and 30%."""
    if not (high.included and low.included):
        return False
    gap = Exact(repr(low.value)) - Exact(repr(high.value))
    if gap == 1 and low.value.is_integer():
        return True
    return gap == min(high.step, low.step) and (gap < 1 or 10 * float(gap) <= abs(low.value))
