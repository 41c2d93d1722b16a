"""What a validation found, in sentences."""

from collections import Counter
from itertools import groupby

from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import (
    Checks,
    LightReason,
    Measures,
    ValidationResult,
    WeakSegment,
)
from scorerisk.book.plain_rules import plain_rule
from scorerisk.errors import counted
from scorerisk.reports.kinds.validation_tables import (
    all_lights,
    default_rate,
    lacks_overall_light,
    worst_light,
)
from scorerisk.text.figures import amount, fixed, percent, series, spoken, stated
from scorerisk.verdicts.lights import Light, rank

_MOST_NAMES = 15
_ALWAYS_NAMED = ("portfolio", "weak_segment", "variable")


def bad_news(request: ValidationOptions, result: ValidationResult) -> list[str]:
    if lacks_overall_light(result):
        return _single_lights(result, "red") + _red_parts(result)
    sentences = []
    red_reasons = _reasons_in_words(request, result, "red")
    if red_reasons:
        sentences.append(" ".join(["The light is red.", *red_reasons]))
    return sentences + _disparities(result, "red")


def summary(request: ValidationOptions, result: ValidationResult) -> list[str]:
    sentences = [*_light_in_words(request, result), _level_in_words(request, result)]
    if result.auc is not None:
        within = ""
        if result.auc_interval:
            low, high = result.auc_interval
            within = f" ({stated(request.confidence)} interval {low:.3f} to {high:.3f})"
        sentences.append(
            f"The AUC is {result.auc:.3f}{within}, the Gini {fixed(result.gini, 3)} and the KS "
            f"{fixed(result.ks, 3)}."
        )
    if result.checks:
        sentences += _checks_in_words(request, result, result.checks)
    return sentences


def _light_in_words(request: ValidationOptions, result: ValidationResult) -> list[str]:
    """All but what is red, which is bad news."""
    if lacks_overall_light(result):
        if worst_light(result) == "green":
            return ["Every test of the whole portfolio is green."]
        return _single_lights(result, "amber")
    if result.light == "green":
        return ["The light is green: no test found a fault that matters."]
    amber_reasons = _reasons_in_words(request, result, "amber")
    if not amber_reasons:
        return []
    opening = "There are amber findings too." if result.light == "red" else "The light is amber."
    return [opening, *amber_reasons]


def _level_in_words(request: ValidationOptions, result: ValidationResult) -> str:
    if not result.count:
        return "There are no outcomes, so neither the ranking nor the PDs were tested."
    noun = "row" if request.weight or request.obligor else "loan"
    defaulted = f"Of {counted(result.count, noun)}, {percent(default_rate(result))} defaulted"
    if result.mean_pd is None:
        return f"{defaulted}."
    return f"{defaulted}, against a mean probability of default (PD) of {percent(result.mean_pd)}."


def window(checks: Checks) -> str:
    return f"from {checks.first:%Y-%m-%d %H:%M} to {checks.last:%Y-%m-%d %H:%M} UTC"


def _checks_in_words(
    request: ValidationOptions, result: ValidationResult, checks: Checks
) -> list[str]:
    sentences = [
        f"The portfolio is compared with {counted(checks.count, 'check')} {window(checks)}, with "
        f"a mean PD of {percent(checks.mean_pd)}."
    ]
    if request.cutoff is not None:
        sentences.append(
            f"A cutoff of {stated(request.cutoff)} accepts {percent(checks.acceptance_rate, 1)} of "
            f"the checks, against {percent(result.acceptance_rate, 1)} of the portfolio."
        )
    return sentences


def details(request: ValidationOptions, result: ValidationResult) -> list[str]:
    sentences = []
    if request.asset_correlation is None and result.calibration in ("too_low", "conservative"):
        sentences.append("The tests take defaults as independent, as if there were no bad years.")
        if result.explaining_correlation is not None:
            sentences.append(
                f"An asset correlation of {amount(result.explaining_correlation, 2)} would explain "
                "the portfolio's miss. Basel's formula assumes 0.03 to 0.24."
            )
    sentences += _disparities(result, "amber")
    if result.searched and not result.weak_segments:
        sentences.append(
            f"No weak segment was found in {counted(len(result.searched), 'variable')}."
        )
    moved = result.migration
    if moved:
        sentences.append(
            f"Of the loans with a previous grade, {percent(moved.stayed, 1)} kept it, "
            f"{percent(moved.worsened, 1)} got a worse one, {percent(moved.improved, 1)} a better "
            f"one, and {percent(moved.left, 1)} left."
        )
    return sentences


def _disparities(result: ValidationResult, colour: Light) -> list[str]:
    doubt = ", which may be chance" if colour == "amber" else ""
    sentences = [
        f"The cutoff accepts the group {name} only {fixed(group.acceptance_ratio, 2)} times as "
        f"often as {result.reference_group}{doubt}."
        for name, group in result.groups.items()
        if group.acceptance_light == colour
    ]
    return sentences[:_MOST_NAMES]


def _reasons_in_words(
    request: ValidationOptions, result: ValidationResult, colour: Light
) -> list[str]:
    """Parts go unnamed where the whole portfolio has the same fault, and as badly."""
    of_the_whole = {
        reason.code
        for reason in result.reasons
        if reason.part == "portfolio" and rank(reason.light) >= rank(colour)
    }
    reasons = [
        reason
        for reason in result.reasons
        if reason.light == colour
        and (reason.part in _ALWAYS_NAMED or reason.code not in of_the_whole)
    ]
    reasons.sort(key=lambda reason: reason.part != "portfolio")
    sentences = []
    for (_, part), alike in groupby(reasons, lambda reason: (reason.code, reason.part)):
        if part == "portfolio":
            sentences.append(_fault_of_the_whole(request, next(alike)))
        elif part == "weak_segment":
            rules = {reason.name for reason in alike}
            segments = [segment for segment in result.weak_segments if segment.rule in rules]
            sentences += map(_segment_in_words, segments)
        else:
            sentences.append(_fault_of_parts(list(alike)))
    return sentences


def _fault_of_the_whole(request: ValidationOptions, reason: LightReason) -> str:
    value = reason.value or 0
    match reason.code:
        case "pds_too_low":
            return f"The PDs are too low{_times_expected(reason)}."
        case "pds_conservative":
            return (
                f"The PDs are conservative: the defaults are {percent(value, 0)} of those expected."
            )
        case "pds_too_low_over_periods":
            return "The PDs are too low period after period."
        case "weak_ranking":
            amber_limit, red_limit = request.thresholds.auc
            limit = red_limit if reason.light == "red" else amber_limit
            return f"The model ranks poorly: its AUC is clearly under {amount(limit)}."
        case "auc_fell":
            return f"The AUC has fallen by {value:.3f} since the model was built."
        case "drift":
            return f"The population has drifted: its stability index is {value:.2f}."
        case "concentration":
            return "The loans are concentrated in few grades."


def _fault_of_parts(alike: list[LightReason]) -> str:
    """The reasons have one code, and one kind of part."""
    first = alike[0]
    noun = first.part if len(alike) == 1 else f"{first.part}s"
    where = f"the {noun} {series(reason.name or '' for reason in alike)}"
    if first.code == "weak_ranking":
        return f"The model hardly ranks within {where}."
    if first.code == "drift":
        return f"There is drift in {where}."
    if len(alike) == 1:
        return f"The PDs are too low in {where}{_times_expected(first)}."
    return f"The PDs are too low in {where}."


def _times_expected(reason: LightReason) -> str:
    if not reason.value:
        return ""
    return f": the defaults are {amount(reason.value, 3)} times those expected"


def _segment_in_words(segment: WeakSegment) -> str:
    miss = (
        f"Where {plain_rule(segment.conditions, ' and ')}, {percent(segment.default_rate, 1)} "
        f"defaulted against a PD of {percent(segment.mean_pd, 1)}"
    )
    at_stake = segment.expected_loss_at_stake
    if at_stake is None or at_stake <= 0:
        return f"{miss}."
    return f"{miss}, which leaves {spoken(at_stake)} out of the expected loss."


def _single_lights(measures: Measures, colour: Light) -> list[str]:
    """For a result that was stored without an overall light."""
    names = [name for name, light in all_lights(measures) if light == colour]
    if not names:
        return []
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = [f"and {len(names) - _MOST_NAMES:,} more"]
    return [f"{colour.title()}: {'; '.join(names)}."]


def _red_parts(result: ValidationResult) -> list[str]:
    """For a result that was stored without an overall light."""
    sentences = []
    for noun, parts in (("segment", result.segments), ("period", result.periods)):
        red = [name for name, measures in parts.items() if worst_light(measures) == "red"]
        if not red:
            continue
        causes = Counter(
            test for name in red for test, light in all_lights(parts[name]) if light == "red"
        )
        sentences.append(
            f"There is a red light in {len(red):,} of {counted(len(parts), noun)}. It is in "
            f"{series(red)}, for {series((test for test, _ in causes.most_common()), 4)}."
        )
    return sentences
