"""From a rule that scores one variable to the effect that scores it identically.

PMML predicates, derived fields and the bins of a points table all come down to a function of one
value that is linear between a few known marks. Asking it at and between those marks gives its bins
exactly, whatever order or overlap the rules had.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from scorerisk.errors import InputError, Notice, quoted
from scorerisk.formats.models.scorecard import BinnedVariable, LevelsVariable
from scorerisk.quant.scoring.effects import Binned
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


def binned_variable(
    name: str,
    rule: Rule,
    marks: Iterable[float],
    notices: list[Notice],
    *,
    fill_fractions: bool = True,
) -> BinnedVariable:
    """A mark that belongs to neither neighbour becomes a special code."""
    points = sorted({each for each in marks if math.isfinite(each)})
    lines = lines_between(rule, points)
    at_point = [rule(Fraction(point)) for point in points]

    def continues(line: Answer | None, at: int) -> bool:
        moved = line and replace(
            line, log_odds=line.log_odds + line.slope * Fraction(points[at]), slope=Fraction(0)
        )
        return moved == at_point[at]

    if not any(lines):  # only single values are scored, as in a table of counts 0, 1, 2
        raise InputError(
            "unsupported_model",
            f"The model scores {quoted(name)} only at single values. Declare it categorical.",
        )
    for at in range(1, len(lines) - 1):
        if (
            fill_fractions
            and lines[at] is None
            and at_point[at - 1]
            and at_point[at]
            and math.floor(points[at - 1]) + 1 >= points[at]
        ):
            lines[at] = at_point[at - 1]
            detail = (
                f"The bins of {quoted(name)} leave out the fractions between whole numbers. They "
                "go with the bin below."
            )
            notices.append(Notice("fractions_filled", detail))
    special, cuts = {}, []
    for at, point in enumerate(points):
        left, right = continues(lines[at], at), continues(lines[at + 1], at)
        if not (left or right):
            if (answer := at_point[at]) is None:
                raise _gap(name, point, point)
            special[point] = answer
        if lines[at] != lines[at + 1]:
            cuts.append((point, left and not right, lines[at + 1]))
    bins = [lines[0], *(line for *_, line in cuts)]
    valid: list[float | None] = [None, None]
    if bins[0] is None:
        (point, is_right, _), bins = cuts.pop(0), bins[1:]
        valid[0] = math.nextafter(point, math.inf) if is_right else point
    if bins[-1] is None:
        (point, is_right, _), bins = cuts.pop(), bins[:-1]
        valid[1] = point if is_right else math.nextafter(point, -math.inf)
    if None in bins:
        raise _gap(name, cuts[bins.index(None) - 1][0], cuts[bins.index(None)][0])
    scored = [each for each in bins if each]
    all_right = bool(cuts) and all(is_right for _, is_right, _ in cuts)
    edges = [
        math.nextafter(point, math.inf) if is_right and not all_right else point
        for point, is_right, _ in cuts
    ]
    labels = Binned(
        name, tuple(edges), (), "right" if all_right else "left", dict.fromkeys(special, 0.0)
    ).labels()
    missing = rule(None)
    return BinnedVariable(
        name=name,
        edges=edges,
        closed="right" if all_right else "left",
        log_odds=[float(each.log_odds) for each in scored],
        slopes=[float(each.slope) for each in scored]
        if any(each.slope for each in scored)
        else None,
        special={number_text(code): float(answer.log_odds) for code, answer in special.items()},
        missing=_log_odds(missing),
        valid=valid if valid != [None, None] else None,
        reason_codes=_reasons(
            zip([*labels, "Missing"], [*scored, *special.values(), missing], strict=True)
        ),
    )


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
    raise InputError("invalid_model", f"{what} is {quoted(text)}, which is not a finite number.")
