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
from scorerisk.reports.kinds.validation_tables import all_lights, default_rate, worst_light
from scorerisk.text.figures import amount, fixed, percent, series, spoken, stated

_MOST_NAMES = 15
_AMBER = ("The light is amber.", "There are amber findings too.")
_ALWAYS_NAMED = ("portfolio", "weak_segment", "variable")


def bad_news(request: ValidationOptions, result: ValidationResult) -> list[str]:
    if "light" not in result.model_fields_set:
        return _lit(result, "red") + _red_groups(result)
    red = reasons_in_words(request, result, "red")
    return [*([f"The light is red. {' '.join(red)}"] if red else []), *disparities(result, "red")]


def summary(request: ValidationOptions, result: ValidationResult) -> list[str]:
    amber = reasons_in_words(request, result, "amber")
    if "light" not in result.model_fields_set:
        sentences = _lit(result, "amber")
        sentences += ["Every test of the whole portfolio is green."] * (
            worst_light(result) == "green"
        )
    elif result.light == "green":
        sentences = ["The light is green: no test found a fault that matters."]
    else:
        sentences = [_AMBER[result.light == "red"], *amber] if amber else []
    if result.count:
        against = f", against a mean probability of default (PD) of {percent(result.mean_pd)}"
        sentences.append(
            f"Of {counted(result.count, 'row' if request.weight or request.obligor else 'loan')}, "
            f"{percent(default_rate(result))} defaulted{against * (result.mean_pd is not None)}."
        )
    else:
        sentences.append("There are no outcomes, so neither the ranking nor the PDs were tested.")
    if result.auc is not None:
        within = ""
        if ends := result.auc_interval:
            within = f" ({stated(request.confidence)} interval {ends[0]:.3f} to {ends[1]:.3f})"
        sentences.append(
            f"The AUC is {result.auc:.3f}{within}, the Gini {fixed(result.gini, 3)} and the KS "
            f"{fixed(result.ks, 3)}."
        )
    if result.checks:
        sentences += _checks_in_words(request, result, result.checks)
    return sentences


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
        if (found := result.explaining_correlation) is not None:
            sentences.append(
                f"An asset correlation of {amount(found, 2)} would explain the portfolio's miss. "
                "Basel's formula assumes 0.03 to 0.24."
            )
    sentences += disparities(result, "amber")
    if result.searched and not result.weak_segments:
        sentences.append(
            f"No weak segment was found in {counted(len(result.searched), 'variable')}."
        )
    if moved := result.migration:
        sentences.append(
            f"Of the loans with a previous grade, {percent(moved.stayed, 1)} kept it, "
            f"{percent(moved.worsened, 1)} got a worse one, {percent(moved.improved, 1)} a better "
            f"one, and {percent(moved.left, 1)} left."
        )
    return sentences


def disparities(result: ValidationResult, colour: str) -> list[str]:
    return [
        f"The cutoff accepts the group {name} only {fixed(each.acceptance_ratio, 2)} times as "
        f"often as {result.reference_group}{', which may be chance' * (colour == 'amber')}."
        for name, each in result.groups.items()
        if each.acceptance_light == colour
    ][:_MOST_NAMES]


def segment_in_words(segment: WeakSegment) -> str:
    stake = segment.expected_loss_at_stake
    return (
        f"Where {plain_rule(segment.conditions, ' and ')}, {percent(segment.default_rate, 1)} "
        f"defaulted against a PD of {percent(segment.mean_pd, 1)}"
        + (
            f", which leaves {spoken(stake)} out of the expected loss."
            if stake and stake > 0
            else "."
        )
    )


def reasons_in_words(
    request: ValidationOptions, result: ValidationResult, colour: str
) -> list[str]:
    """Parts go unnamed where the whole portfolio has the same fault, and as badly."""
    of_the_whole = {
        each.code
        for each in result.reasons
        if each.part == "portfolio" and each.light in ("red", colour)
    }
    reasons = [
        each
        for each in result.reasons
        if each.light == colour and (each.part in _ALWAYS_NAMED or each.code not in of_the_whole)
    ]
    reasons.sort(key=lambda each: each.part != "portfolio")
    return [
        sentence
        for _, alike in groupby(reasons, lambda each: (each.code, each.part))
        for sentence in _in_words(request, result, list(alike))
    ]


def _in_words(
    request: ValidationOptions, result: ValidationResult, alike: list[LightReason]
) -> list[str]:
    first, names = alike[0], [each.name or "" for each in alike]
    if first.part == "weak_segment":
        return [segment_in_words(each) for each in result.weak_segments if each.rule in names]
    value, is_whole = first.value or 0, first.part == "portfolio"
    where = f"{first.part}{'s' * (len(alike) > 1)} {series(names)}"
    times = f": the defaults are {amount(value, 3)} times those expected" * bool(first.value)
    match first.code:
        case "pds_too_low" if is_whole or len(alike) == 1:
            return [f"The PDs are too low{f' in the {where}' * (not is_whole)}{times}."]
        case "pds_too_low":
            return [f"The PDs are too low in the {where}."]
        case "pds_conservative":
            return [
                f"The PDs are conservative: the defaults are {percent(value, 0)} of those expected."
            ]
        case "pds_too_low_over_periods":
            return ["The PDs are too low period after period."]
        case "weak_ranking" if is_whole:
            limit = request.thresholds.auc[first.light == "red"]
            return [f"The model ranks poorly: its AUC is clearly under {amount(limit)}."]
        case "weak_ranking":
            return [f"The model hardly ranks within the {where}."]
        case "auc_fell":
            return [f"The AUC has fallen by {value:.3f} since the model was built."]
        case "drift" if is_whole:
            return [f"The population has drifted: its stability index is {value:.2f}."]
        case "drift":
            return [f"There is drift in the {where}."]
    return ["The loans are concentrated in few grades."]


def _lit(result: Measures, colour: str) -> list[str]:
    """For a result that was stored without an overall light."""
    names = [name for name, light in all_lights(result) if light == colour]
    more = f"; and {len(names) - _MOST_NAMES:,} more" * (len(names) > _MOST_NAMES)
    return [f"{colour.title()}: {'; '.join(names[:_MOST_NAMES])}{more}."] if names else []


def _red_groups(result: ValidationResult) -> list[str]:
    sentences = []
    for noun, groups in (("segment", result.segments), ("period", result.periods)):
        if red := [name for name, each in groups.items() if worst_light(each) == "red"]:
            causes = Counter(
                test for name in red for test, light in all_lights(groups[name]) if light == "red"
            )
            sentences.append(
                f"There is a red light in {len(red):,} of {counted(len(groups), noun)}. It is in "
                f"{series(red)}, for {series((test for test, _ in causes.most_common()), 4)}."
            )
    return sentences
