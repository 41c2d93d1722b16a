"""One light from all the tests.

A test turns it only if its miss is both significant and large enough to matter. The tests come in
families, which share the chance of a false alarm equally, as do the tests within a family.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

from scorerisk.analyses.validation import families
from scorerisk.analyses.validation.families import Family, Test
from scorerisk.analyses.validation.families import Figures as Figures
from scorerisk.analyses.validation.request import Thresholds, ValidationOptions
from scorerisk.analyses.validation.result import (
    Group,
    LightReason,
    Measures,
    Part,
)
from scorerisk.verdicts.lights import Light, borne_out, rank, worst

Calibration = Literal["in_line", "too_low", "conservative"]
MeasuresT = TypeVar("MeasuresT", bound=Measures)


@dataclass(frozen=True)
class Judgement:
    """The fields of these names in `ValidationResult`. Each part now has its own `light`."""

    light: Light | None
    reasons: list[LightReason]
    calibration: Calibration | None
    segments: dict[str, Measures]
    periods: dict[str, Measures]
    groups: dict[str, Group]


def judge(options: ValidationOptions, figures: Figures) -> Judgement:
    limits = options.thresholds
    may_be_red = families.that_may_be_red(options, figures)
    amber_only = families.amber_only(limits, figures)
    reasons = [*_reasons(limits, may_be_red, amber_only), *_concentration(figures)]
    reasons.sort(key=lambda reason: -rank(reason.light))
    is_tested = bool(may_be_red or reasons)
    return Judgement(
        light=worst(reason.light for reason in reasons) if is_tested else None,
        reasons=reasons,
        calibration=_calibration(figures.whole, reasons),
        segments=_lit("segment", figures.segments, reasons),
        periods=_lit("period", figures.periods, reasons),
        groups=_lit("group", figures.groups, reasons),
    )


def _reasons(
    limits: Thresholds, may_be_red: list[Family], amber_only: list[Family]
) -> Iterator[LightReason]:
    """Only the families that may be red share the chance of a false red."""
    all_families = may_be_red + amber_only
    for family in all_families:
        for test in family:
            red_p_value = test.p_value if test.red_p_value is None else test.red_p_value
            for_red = _adjusted(red_p_value, len(family), len(may_be_red))
            for_amber = _adjusted(test.p_value, len(family), len(all_families))
            if borne_out(test.size, for_red, limits.p_value) == "red":
                yield _reason(test, "red", for_red)
            elif borne_out(test.size, for_amber, limits.p_value) != "green":
                yield _reason(test, "amber", for_amber)


def _adjusted(p_value: float | None, tests: int, family_count: int) -> float:
    """Bonferroni's. A test that was not made passes no limit."""
    return math.inf if p_value is None else p_value * tests * family_count


def _reason(test: Test, colour: Light, p_value: float) -> LightReason:
    return LightReason(
        code=test.code,
        light=colour,
        part=test.part,
        name=test.name,
        value=test.value,
        p_value=p_value,
    )


def _concentration(figures: Figures) -> Iterator[LightReason]:
    """It is no matter of chance, so it has no test."""
    whole = figures.whole
    if figures.ranks and whole.concentration and whole.lights["concentration"] != "green":
        yield LightReason(
            code="concentration",
            light="amber",
            part="portfolio",
            name=None,
            value=whole.concentration.index,
            p_value=None,
        )


def _calibration(whole: Measures, reasons: list[LightReason]) -> Calibration | None:
    if whole.mean_pd is None:
        return None
    codes = {reason.code for reason in reasons if reason.part in ("portfolio", "grade")}
    if codes & {"pds_too_low", "pds_too_low_over_periods"}:
        return "too_low"
    return "conservative" if "pds_conservative" in codes else "in_line"


def _lit(
    part: Part, measures_by_name: Mapping[str, MeasuresT], reasons: list[LightReason]
) -> dict[str, MeasuresT]:
    of_the_part = [reason for reason in reasons if reason.part == part]
    lit = {}
    for name, measures in measures_by_name.items():
        colour = None
        if measures.too_low_p is not None or measures.auc_se or measures.psi is not None:
            colour = worst(reason.light for reason in of_the_part if reason.name == name)
        lit[name] = measures.model_copy(update={"light": colour})
    return lit
