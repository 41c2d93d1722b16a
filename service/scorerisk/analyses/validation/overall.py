"""One light from all the tests.

A test turns it only if its miss is both significant and large enough to matter. The tests come in
families, which share the chance of a false alarm equally, as do the tests within a family.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from scipy.special import ndtr

from scorerisk.analyses.validation.measures import light
from scorerisk.analyses.validation.request import Thresholds, ValidationOptions
from scorerisk.analyses.validation.result import (
    Light,
    LightReason,
    Measures,
    Part,
    ReasonCode,
    ValidationResult,
)
from scorerisk.quant.validation.discrimination import chance_error
from scorerisk.quant.validation.one_factor import Mix

_LEAST_EXCESS = 0.01
"""Parts are red only if their excess defaults are this share of all that the book expects."""
_FEWEST_FOR_RED_RANKING = 10
_WORST_FIRST: tuple[Light, ...] = ("red", "amber", "green")


@dataclass(frozen=True)
class _Test:
    code: ReasonCode
    value: float | None
    amber_p: float | None
    """None if the miss is too small for amber."""
    red_p: float | None = None
    part: Part = "portfolio"
    name: str | None = None


def _sized(size: Light, p_value: float) -> tuple[float | None, float | None]:
    return None if size == "green" else p_value, p_value if size == "red" else None


class _Part(NamedTuple):
    part: Part
    name: str
    share: float
    """Of the book's loans."""
    loans: float
    """What they are worth as independent loans."""
    rate: float
    pd: float


def _ratio(rate: float, pd: float) -> float | None:
    return rate / pd if pd > 1e-12 else None


def _too_low(options: ValidationOptions, whole: Measures, parts: list[_Part]) -> list[_Test]:
    """One family. Its large misses are red if together they are a large enough part of the book.

    A part is tested beyond as much of the whole book's miss as is too small for a light. Chance
    would otherwise lift some part of a large book over that light's limit.
    """
    limits, mean_pd = options.thresholds, whole.mean_pd or 0
    shared = max((whole.default_rate or 0) / max(mean_pd, 1e-300), 1)

    def chance(own: _Part, limit: float) -> float | None:
        if own.rate <= limit * own.pd:
            return None
        mix = Mix.single(min(own.pd * min(shared, limit), 1))
        return mix.chance_of(own.rate * own.loans, own.loans, options.asset_correlation or 0)

    chances = [[chance(each, limit) for limit in limits.miss] for each in parts]
    excess = sum(
        each.share * (each.rate - each.pd)
        for each, (_, red) in zip(parts, chances, strict=True)
        if red is not None and red < limits.p_value[0]
    )
    matters = excess >= _LEAST_EXCESS * mean_pd
    return [
        _Test("pds_too_low", _ratio(each.rate, each.pd), amber, red if matters else None, *each[:2])
        for each, (amber, red) in zip(parts, chances, strict=True)
    ]


def _auc_below(own: Measures, limit: float) -> float | None:
    """The p-value, or None if the AUC is not below the limit."""
    if own.auc is None or not own.auc < limit < 1:
        return None
    loans, rate = own.effective_count or 0, own.default_rate or 0
    error = max(own.auc_se or 0, chance_error(limit, loans * rate, loans * (1 - rate)))
    return float(ndtr((own.auc - limit) / error))


def _ranking(options: ValidationOptions, own: Measures) -> Iterator[_Test]:
    assert own.auc is not None
    limits, rate = options.thresholds, own.default_rate or 0
    is_firm = (own.effective_count or 0) * min(rate, 1 - rate) >= _FEWEST_FOR_RED_RANKING
    amber, red = (_auc_below(own, each) for each in limits.auc)
    yield _Test("weak_ranking", own.auc, amber, red if is_firm else None)
    if options.initial_auc:
        fall, p_value = options.initial_auc - own.auc, _auc_below(own, options.initial_auc)
        amber, red = _sized(light(fall, limits.auc_fall), 1 if p_value is None else p_value)
        yield _Test("auc_fell", fall, amber, red if is_firm else None)


def _drift(limits: Thresholds, own: Measures) -> Iterator[_Test]:
    if own.psi is not None and own.psi_p is not None:
        yield _Test("drift", own.psi, *_sized(light(own.psi, limits.stability), own.psi_p))
    for each in own.characteristics:
        yield _Test(
            "drift", each.index, *_sized(each.light, each.p_value or 0), "variable", each.variable
        )


def _parts(result: ValidationResult) -> Iterator[tuple[Part, str, Measures]]:
    kinds: dict[Part, Mapping[str, Measures]] = {
        "segment": result.segments,
        "period": result.periods,
        "group": result.groups,
    }
    return ((part, name, own) for part, found in kinds.items() for name, own in found.items())


def _calibration(
    options: ValidationOptions, result: ValidationResult, trusted: set[str]
) -> Iterator[list[_Test]]:
    """The families of the whole, its grades, its parts and its weak segments."""
    if result.mean_pd is None or result.loans is None:
        return

    limits, rate = options.thresholds, result.default_rate or 0
    size = light(rate / max(result.mean_pd, 1e-300), limits.miss)
    yield [_Test("pds_too_low", _ratio(rate, result.mean_pd), *_sized(size, result.too_low_p or 0))]
    grades = [
        _Part(
            "grade",
            each.grade,
            each.share or 0,
            each.effective_count or 0,
            each.default_rate,
            each.pd,
        )
        for each in result.grades
    ]
    parts = [
        _Part(
            part,
            name,
            own.loans / result.loans,
            own.effective_count or 0,
            own.default_rate or 0,
            own.mean_pd or 0,
        )
        for part, name, own in _parts(result)
        if own.loans
    ]
    for family in (grades if len(grades) > 1 else [], parts):
        yield _too_low(options, result, family)
    tests, weak = [], [each for each in result.weak_segments if each.direction == "too_low"]
    for each in weak:
        is_large = each.excess_defaults >= _LEAST_EXCESS * result.mean_pd * result.loans
        is_trusted = all(condition.variable in trusted for condition in each.conditions)
        # Their p-values allow for each other already.
        chances = _sized("red" if is_large and is_trusted else "amber", each.p_value / len(weak))
        tests.append(
            _Test("pds_too_low", each.confirmed_ratio, *chances, "weak_segment", each.rule)
        )
    if result.searched:  # a search that found nothing was still a test
        yield tests or [_Test("pds_too_low", None, None)]


def _amber_only(limits: Thresholds, result: ValidationResult, ranks: bool) -> Iterator[list[_Test]]:
    """What is no fault of the PDs' prudence, or rests on more than the data can show."""
    if (pd := result.mean_pd) is not None and (rate := result.default_rate) is not None:
        p_value = result.too_high_p if pd > limits.miss[0] * rate else None
        yield [_Test("pds_conservative", _ratio(rate, pd), p_value)]
    if (test := result.period_test) and pd:
        ratio = 1 + test.mean_gap / max(pd, 1e-12)
        p_value = test.p_value if ratio > limits.miss[0] else None
        yield [_Test("pds_too_low_over_periods", ratio, p_value)]
    tests = []
    for part, name, own in _parts(result):
        if own.auc_se and ranks:  # like loans are harder to rank, so only red's limit counts
            tests.append(
                _Test("weak_ranking", own.auc, _auc_below(own, limits.auc[1]), None, part, name)
            )
        if own.psi is not None and own.psi_p is not None:
            p_value = _sized(light(own.psi, limits.stability), own.psi_p)[0]
            tests.append(_Test("drift", own.psi, p_value, None, part, name))
    yield tests


def _reasons(
    limits: Thresholds, strong: list[list[_Test]], weak: list[list[_Test]]
) -> list[LightReason]:
    """Only the `strong` families can be red, so only they share its chance."""
    reasons = []
    for family in strong + weak:
        for test in family:
            for colour, p_value, families, limit in (
                ("red", test.red_p, len(strong), limits.p_value[1]),
                ("amber", test.amber_p, len(strong + weak), limits.p_value[0]),
            ):
                if p_value is not None and (adjusted := p_value * len(family) * families) < limit:
                    where = {"part": test.part, "name": test.name, "value": test.value}
                    reasons.append(
                        LightReason(code=test.code, light=colour, p_value=adjusted, **where)
                    )
                    break
    return reasons


def judged(
    options: ValidationOptions, result: ValidationResult, trusted: set[str], *, ranks: bool
) -> ValidationResult:
    """With `light`, `reasons` and `calibration`.

    `trusted` are the columns that were surely known before the outcome. `ranks` is false where all
    loans have one PD, so that there is no ranking to judge.
    """
    limits = options.thresholds
    strong = [*_calibration(options, result, trusted), list(_drift(limits, result))]
    if ranks and result.auc is not None:
        strong.append(list(_ranking(options, result)))
    strong, weak = (
        [each for each in own if each] for own in (strong, _amber_only(limits, result, ranks))
    )
    reasons = _reasons(limits, strong, weak)
    if result.concentration and result.lights["concentration"] != "green" and ranks:
        reasons.append(
            LightReason(
                code="concentration",
                light="amber",
                part="portfolio",
                name=None,
                value=result.concentration.index,
                p_value=None,
            )
        )
    reasons.sort(key=lambda each: _WORST_FIRST.index(each.light))

    def worst(*where: str) -> Light:
        own = (each.light for each in reasons if not where or (each.part, each.name) == where)
        return next(own, "green")

    changes: dict[str, Any] = {f"{part}s": {} for part in ("segment", "period", "group")}
    for part, name, own in _parts(result):
        is_tested = own.too_low_p is not None or own.auc_se or own.psi is not None
        lit = worst(part, name) if is_tested else None
        changes[f"{part}s"][name] = own.model_copy(update={"light": lit})
    codes = {each.code for each in reasons if each.part in ("portfolio", "grade")}
    if result.mean_pd is not None:
        is_low = codes & {"pds_too_low", "pds_too_low_over_periods"}
        is_high = "pds_conservative" in codes
        changes["calibration"] = "too_low" if is_low else "conservative" if is_high else "in_line"
    overall = worst() if strong or reasons else None
    return result.model_copy(update=changes | {"light": overall, "reasons": reasons})
