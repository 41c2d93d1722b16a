"""From a rule that scores one variable to the effect that scores it identically.

PMML predicates, derived fields and the bins of a points table all come down to a function of one
value that is linear between a few known marks. Asking it at and between those marks gives its bins
exactly, whatever order or overlap the rules had.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Literal

from scorerisk.errors import InputError, Notice, quoted
from scorerisk.formats.models.scorecard import BinnedVariable, LevelsVariable
from scorerisk.quant.scoring.effects import Binned
from scorerisk.text.messages import Message
from scorerisk.text.spellings import number_text

Value = Fraction | str | None
UNSEEN = "\0"
"""Stands for every level that no rule names."""


@dataclass(frozen=True)
class Answer:
    log_odds: Fraction
    reason: str | None = None
    slope: Fraction = Fraction(0)


Rule = Callable[[Value], Answer | None]
"""None means that the model has no score for the value."""


def _log_odds(answer: Answer | None) -> float | None:
    return None if answer is None else float(answer.log_odds)


def _reasons(answers: Iterable[tuple[str, Answer | None]]) -> dict[str, str]:
    return {label: answer.reason for label, answer in answers if answer and answer.reason}


def levels_variable(name: str, rule: Rule, levels: Iterable[str]) -> LevelsVariable:
    levels = list(dict.fromkeys(levels))
    answers = {level: answer for level in levels if (answer := rule(level))}
    if (barred := [level for level in levels if level not in answers]) and rule(UNSEEN):
        raise InputError(
            "unsupported_model",
            f"{quoted(name)} scores any level but {quoted(barred[0])}, which is not supported. "
            "List its valid levels.",
        )
    if not answers:
        raise InputError("invalid_model", f"The model scores no level of {quoted(name)}.")
    missing, other = rule(None), rule(UNSEEN)
    return LevelsVariable(
        name=name,
        levels={level: float(answer.log_odds) for level, answer in answers.items()},
        missing=_log_odds(missing),
        other=_log_odds(other),
        reason_codes=_reasons([*answers.items(), ("Missing", missing), ("Other", other)]),
    )


def _line(rule: Rule, low: float, high: float) -> Answer | None:
    """From two values inside the range, far enough from a large end to be other floats."""
    end = Fraction(low if low > -math.inf else high if high < math.inf else 0)
    step = (Fraction(high) - end) / 3 if high - low < math.inf else max(abs(end), Fraction(1))
    start = end if low > -math.inf else end - 3 * step
    one, two = rule(start + step), rule(start + 2 * step)
    if one is None or two is None:
        return None
    slope = (two.log_odds - one.log_odds) / step
    return Answer(one.log_odds - slope * (start + step), one.reason, slope)


def lines_between(rule: Rule, points: Sequence[float]) -> list[Answer | None]:
    """One for each range that the rising `points` make. One that holds no float has the last's."""
    lines: list[Answer | None] = []
    for low, high in pairwise([-math.inf, *points, math.inf]):
        is_empty = bool(lines) and math.nextafter(low, high) == high
        lines.append(lines[-1] if is_empty else _line(rule, low, high))
    return lines


@dataclass(frozen=True)
class _Cut:
    """A point at which the rule changes from one line to another."""

    point: float
    ends_bin_below: bool
    """Whether the point itself is scored with the values below it."""
    line_above: Answer | None

    @property
    def first_above(self) -> float:
        return math.nextafter(self.point, math.inf) if self.ends_bin_below else self.point

    @property
    def last_below(self) -> float:
        return self.point if self.ends_bin_below else math.nextafter(self.point, -math.inf)


def binned_variable(
    name: str,
    rule: Rule,
    marks: Iterable[float],
    notices: list[Notice],
    *,
    fill_fractions: bool = True,
) -> BinnedVariable:
    """A mark that belongs to neither neighbour becomes a special code."""
    points = sorted({mark for mark in marks if math.isfinite(mark)})
    lines = lines_between(rule, points)
    at_point = [rule(Fraction(point)) for point in points]
    if not any(lines):  # only single values are scored, as in a table of counts 0, 1, 2
        raise InputError(
            "unsupported_model",
            f"The model scores {quoted(name)} only at single values. Declare it categorical.",
        )
    if fill_fractions:
        notices += _fill_fractions(name, points, lines, at_point)
    cuts, special = _cuts_and_special_codes(name, points, lines, at_point)
    bins, cuts, valid = _scored_range(name, lines[0], cuts)
    edges, closed = _edges(cuts)
    labels = Binned(name, tuple(edges), (), closed, dict.fromkeys(special, 0.0)).labels()
    slopes = [float(line.slope) for line in bins]
    missing = rule(None)
    return BinnedVariable(
        name=name,
        edges=edges,
        closed=closed,
        log_odds=[float(line.log_odds) for line in bins],
        slopes=slopes if any(line.slope for line in bins) else None,
        special={number_text(code): float(answer.log_odds) for code, answer in special.items()},
        missing=_log_odds(missing),
        valid=valid if valid != [None, None] else None,
        reason_codes=_reasons(
            zip([*labels, "Missing"], [*bins, *special.values(), missing], strict=True)
        ),
    )


def _fill_fractions(
    name: str, points: list[float], lines: list[Answer | None], at_point: list[Answer | None]
) -> list[Notice]:
    """Bins such as 18-25 and 26-40 leave out 25.5. This mends `lines` in place."""
    notices = []
    for at in range(1, len(lines) - 1):
        is_gap = lines[at] is None and at_point[at - 1] and at_point[at]
        if is_gap and math.floor(points[at - 1]) + 1 >= points[at]:
            lines[at] = at_point[at - 1]
            detail = Message(
                "The bins of {name} leave out the fractions between whole numbers. They go with "
                "the bin below.",
                name=quoted(name),
            )
            notices.append(Notice("fractions_filled", detail))
    return notices


def _answer_at(line: Answer | None, point: float) -> Answer | None:
    if line is None:
        return None
    return Answer(line.log_odds + line.slope * Fraction(point), line.reason)


def _cuts_and_special_codes(
    name: str, points: list[float], lines: list[Answer | None], at_point: list[Answer | None]
) -> tuple[list[_Cut], dict[float, Answer]]:
    cuts, special = [], {}
    for point, answer, (below, above) in zip(points, at_point, pairwise(lines), strict=True):
        continues_below = _answer_at(below, point) == answer
        continues_above = _answer_at(above, point) == answer
        if not (continues_below or continues_above):
            if answer is None:
                raise _gap(name, point, point)
            special[point] = answer
        if below != above:
            cuts.append(_Cut(point, continues_below and not continues_above, above))
    return cuts, special


def _scored_range(
    name: str, first_line: Answer | None, cuts: list[_Cut]
) -> tuple[list[Answer], list[_Cut], list[float | None]]:
    """The bins that have a score, the cuts between them, and the lowest and highest valid value."""
    bins = [first_line, *(cut.line_above for cut in cuts)]
    lowest = highest = None
    if bins[0] is None:
        lowest = cuts[0].first_above
        bins, cuts = bins[1:], cuts[1:]
    if bins[-1] is None:
        highest = cuts[-1].last_below
        bins, cuts = bins[:-1], cuts[:-1]
    if None in bins:
        gap = bins.index(None)
        raise _gap(name, cuts[gap - 1].point, cuts[gap].point)
    return [line for line in bins if line], cuts, [lowest, highest]


def _edges(cuts: list[_Cut]) -> tuple[list[float], Literal["left", "right"]]:
    """The edges, and the side on which every bin is closed."""
    if cuts and all(cut.ends_bin_below for cut in cuts):
        return [cut.point for cut in cuts], "right"
    return [cut.first_above for cut in cuts], "left"


def _gap(name: str, low: float, high: float) -> InputError:
    where = (
        f"at {number_text(low)}"
        if low == high
        else f"from {number_text(low)} to {number_text(high)}"
    )
    return InputError("bins_leave_a_gap", f"No bin of {quoted(name)} covers the values {where}.")


def exact(text: str | None, what: str) -> Fraction:
    """The float that the text stands for, as a fraction, so that sums and slopes lose nothing."""
    try:
        if "_" not in (text or "") and abs(number := float(text or "")) < 1e100:
            return Fraction(number)
    except ValueError:
        pass
    raise InputError(
        "invalid_model",
        Message("{what} is {text}, which is not a finite number.", what=what, text=quoted(text)),
    )
