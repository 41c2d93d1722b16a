"""The tests behind the overall light, in families: each with its miss's size and its p-value."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from scipy.special import ndtr

from scorerisk.analyses.validation.request import Thresholds, ValidationOptions
from scorerisk.analyses.validation.result import (
    Group,
    Measures,
    Part,
    PeriodTest,
    ReasonCode,
    WeakSegment,
)
from scorerisk.quant.validation.discrimination import chance_error
from scorerisk.quant.validation.one_factor import Mix
from scorerisk.verdicts.lights import Light, capped, light, size_of_miss

_LEAST_EXCESS = 0.01
"""Parts are red only if their excess defaults are this share of all that the book expects."""
_FEWEST_FOR_RED_RANKING = 10
"""Of the rarer outcome."""


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What a validation measured. A field of `ValidationResult` means the same here."""

    whole: Measures
    segments: Mapping[str, Measures] = field(default_factory=dict)
    periods: Mapping[str, Measures] = field(default_factory=dict)
    groups: Mapping[str, Group] = field(default_factory=dict)
    period_test: PeriodTest | None = None
    searched: Sequence[str] = ()
    weak_segments: Sequence[WeakSegment] = ()
    trusted: Collection[str] = ()
    """The columns that were surely known before the outcome."""
    ranks: bool = True
    """False where all loans have one PD, so that there is no ranking to judge."""

    def parts(self) -> Iterator[tuple[Part, str, Measures]]:
        kinds: dict[Part, Mapping[str, Measures]] = {
            "segment": self.segments,
            "period": self.periods,
            "group": self.groups,
        }
        for part, measures_by_name in kinds.items():
            for name, measures in measures_by_name.items():
                yield part, name, measures


@dataclass(frozen=True)
class Test:
    code: ReasonCode
    value: float | None
    size: Light
    """The light that the miss deserves if it is not chance."""
    p_value: float | None
    red_p_value: float | None = None
    """Where red has a stricter test than amber."""
    part: Part = "portfolio"
    name: str | None = None


Family = list[Test]


@dataclass(frozen=True)
class _Level:
    """The default rate and the mean PD of a part of the book."""

    part: Part
    name: str
    share: float
    effective_count: float
    default_rate: float
    mean_pd: float


def that_may_be_red(options: ValidationOptions, figures: Figures) -> list[Family]:
    families = [
        *_pds_too_low(options, figures),
        _drift(options.thresholds, figures.whole),
        _ranking(options, figures),
    ]
    return [family for family in families if family]


def amber_only(limits: Thresholds, figures: Figures) -> list[Family]:
    """What is no fault of the PDs' prudence, or rests on more than the data can show."""
    families = [
        _pds_conservative(limits, figures.whole),
        _too_low_over_periods(limits, figures),
        _within_parts(limits, figures),
    ]
    return [[_at_most(test, "amber") for test in family] for family in families if family]


def capped_unless_material(
    size: Light, *, excess_rate: float, mean_pd: float, least_share: float = _LEAST_EXCESS
) -> Light:
    """A miss in parts is red only if it comes to `least_share` of the book's expected defaults.

    `excess_rate` is what the miss adds to the default rate of the whole book.
    """
    if excess_rate >= least_share * mean_pd:
        return size
    return capped(size, "amber")


def _at_most(test: Test, size: Light) -> Test:
    return replace(test, size=capped(test.size, size))


def _ratio(default_rate: float, mean_pd: float) -> float | None:
    return default_rate / mean_pd if mean_pd > 1e-12 else None


def _pds_too_low(options: ValidationOptions, figures: Figures) -> list[Family]:
    """The families of the whole, its grades, its parts and its weak segments."""
    whole = figures.whole
    if whole.mean_pd is None or whole.default_rate is None or whole.loans is None:
        return []
    rate, mean_pd = whole.default_rate, whole.mean_pd
    size = size_of_miss(rate, mean_pd, options.thresholds.miss)
    return [
        [Test("pds_too_low", _ratio(rate, mean_pd), size, whole.too_low_p)],
        _too_low_in_parts(options, _grade_levels(whole), rate, mean_pd),
        _too_low_in_parts(options, _part_levels(figures, whole.loans), rate, mean_pd),
        _weak_segments(figures, whole.loans, mean_pd),
    ]


def _grade_levels(whole: Measures) -> list[_Level]:
    if len(whole.grades) < 2:  # a single grade is the whole book again
        return []
    return [
        _Level(
            part="grade",
            name=grade.grade,
            share=grade.share or 0,
            effective_count=grade.effective_count or 0,
            default_rate=grade.default_rate,
            mean_pd=grade.pd,
        )
        for grade in whole.grades
    ]


def _part_levels(figures: Figures, all_loans: float) -> list[_Level]:
    return [
        _Level(
            part=part,
            name=name,
            share=measures.loans / all_loans,
            effective_count=measures.effective_count or 0,
            default_rate=measures.default_rate or 0,
            mean_pd=measures.mean_pd or 0,
        )
        for part, name, measures in figures.parts()
        if measures.loans
    ]


def _too_low_in_parts(
    options: ValidationOptions, levels: list[_Level], book_rate: float, book_pd: float
) -> Family:
    """The large misses are red if together they are a large enough part of the book."""
    book_miss = max(book_rate / max(book_pd, 1e-300), 1)
    tests = [_too_low_in_part(options, level, book_miss) for level in levels]
    excess_rate = 0.0
    for level, test in zip(levels, tests, strict=True):
        if test.red_p_value is None:
            continue
        if light(test.red_p_value, options.thresholds.p_value) != "green":
            excess_rate += level.share * (level.default_rate - level.mean_pd)
    most = capped_unless_material("red", excess_rate=excess_rate, mean_pd=book_pd)
    return [_at_most(test, most) for test in tests]


def _too_low_in_part(options: ValidationOptions, level: _Level, book_miss: float) -> Test:
    """A part is tested beyond as much of the whole book's miss as is too small for a light.

    Chance would otherwise lift some part of a large book over that light's limit.
    """

    def p_value(limit: float) -> float:
        mix = Mix.single(min(level.mean_pd * min(book_miss, limit), 1))
        loans = level.effective_count
        return mix.chance_of(level.default_rate * loans, loans, options.asset_correlation or 0)

    amber_limit, red_limit = options.thresholds.miss
    size = size_of_miss(level.default_rate, level.mean_pd, options.thresholds.miss)
    return Test(
        "pds_too_low",
        _ratio(level.default_rate, level.mean_pd),
        size,
        p_value=None if size == "green" else p_value(amber_limit),
        red_p_value=p_value(red_limit) if size == "red" else None,
        part=level.part,
        name=level.name,
    )


def _weak_segments(figures: Figures, loans: float, mean_pd: float) -> Family:
    """The search keeps only misses beyond red's limit. They overlap, so each is sized alone."""
    if not figures.searched:
        return []
    too_low = [segment for segment in figures.weak_segments if segment.direction == "too_low"]
    if not too_low:  # a search that found nothing was still a test
        return [Test("pds_too_low", None, "green", None)]
    tests = []
    for segment in too_low:
        is_trusted = all(condition.variable in figures.trusted for condition in segment.conditions)
        size = capped_unless_material(
            "red" if is_trusted else "amber",
            excess_rate=segment.excess_defaults / loans,
            mean_pd=mean_pd,
        )
        p_value = segment.p_value / len(too_low)  # their p-values allow for each other already
        ratio, rule = segment.confirmed_ratio, segment.rule
        tests.append(Test("pds_too_low", ratio, size, p_value, part="weak_segment", name=rule))
    return tests


def _pds_conservative(limits: Thresholds, whole: Measures) -> Family:
    if whole.mean_pd is None or whole.default_rate is None:
        return []
    size = size_of_miss(whole.mean_pd, whole.default_rate, limits.miss)
    ratio = _ratio(whole.default_rate, whole.mean_pd)
    return [Test("pds_conservative", ratio, size, whole.too_high_p)]


def _too_low_over_periods(limits: Thresholds, figures: Figures) -> Family:
    test, mean_pd = figures.period_test, figures.whole.mean_pd
    if test is None or not mean_pd:
        return []
    ratio = 1 + test.mean_gap / max(mean_pd, 1e-12)
    return [Test("pds_too_low_over_periods", ratio, light(ratio, limits.miss), test.p_value)]


def _ranking(options: ValidationOptions, figures: Figures) -> Family:
    whole, limits = figures.whole, options.thresholds
    if not figures.ranks or whole.auc is None:
        return []
    amber_auc, red_auc = limits.auc
    size = light(whole.auc, limits.auc)
    p_values = _auc_below(whole, amber_auc), _auc_below(whole, red_auc)
    tests = [Test("weak_ranking", whole.auc, size, *p_values)]
    if options.initial_auc:
        fall = options.initial_auc - whole.auc
        p_value = _auc_below(whole, options.initial_auc)
        tests.append(Test("auc_fell", fall, light(fall, limits.auc_fall), p_value))
    if min(_defaults_and_goods(whole)) < _FEWEST_FOR_RED_RANKING:
        return [_at_most(test, "amber") for test in tests]
    return tests


def _defaults_and_goods(measures: Measures) -> tuple[float, float]:
    """What they are worth as independent loans."""
    loans, rate = measures.effective_count or 0, measures.default_rate or 0
    return loans * rate, loans * (1 - rate)


def _auc_below(measures: Measures, limit: float) -> float | None:
    """The p-value, or None if the AUC is not below the limit."""
    if measures.auc is None or not measures.auc < limit < 1:
        return None
    error = max(measures.auc_se or 0, chance_error(limit, *_defaults_and_goods(measures)))
    return float(ndtr((measures.auc - limit) / error))


def _drift(limits: Thresholds, whole: Measures) -> Family:
    tests = _drift_of_the_pds(limits, whole)
    for drift in whole.characteristics:
        size = light(drift.index, limits.stability)
        name = drift.variable
        tests.append(Test("drift", drift.index, size, drift.p_value, part="variable", name=name))
    return tests


def _drift_of_the_pds(limits: Thresholds, measures: Measures) -> Family:
    if measures.psi is None or measures.psi_p is None:
        return []
    return [Test("drift", measures.psi, light(measures.psi, limits.stability), measures.psi_p)]


def _within_parts(limits: Thresholds, figures: Figures) -> Family:
    family = []
    for part, name, measures in figures.parts():
        tests = _drift_of_the_pds(limits, measures)
        if figures.ranks and measures.auc_se:
            # Like loans are harder to rank, so only red's limit counts.
            p_value = _auc_below(measures, limits.auc[1])
            tests.insert(0, Test("weak_ranking", measures.auc, "amber", p_value))
        family += [replace(test, part=part, name=name) for test in tests]
    return family
