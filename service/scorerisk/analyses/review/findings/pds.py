"""Findings about the level of the PDs: in the whole book, in its grades and in its segments."""

from collections import defaultdict

from scorerisk.analyses.review.findings.evidence import Evidence
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import Finding
from scorerisk.analyses.validation.families import capped_unless_material
from scorerisk.analyses.validation.result import LightReason, ValidationResult, WeakSegment
from scorerisk.book.plain_rules import plain_rule
from scorerisk.text.figures import amount, percent, series
from scorerisk.verdicts.findings import Severity, severity_of
from scorerisk.verdicts.lights import worst

_FAR_TOO_HIGH = 0.5
"""A segment's PDs are far too high if its defaults are at most this share of those expected."""
_HIGHEST_USUAL_CORRELATION = 0.24
"""The highest asset correlation in Basel's formula."""


def miscalibrated(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    validation = evidence.validation
    too_low = evidence.reasons("pds_too_low", "pds_too_low_over_periods")
    if not too_low and not evidence.reasons("pds_conservative"):
        return None
    sentences = [
        f"{percent(validation.default_rate)} of the loans defaulted, against a mean PD of "
        f"{percent(validation.mean_pd)}."
    ]
    if not too_low:
        title = "The PDs are higher than the defaults bear out"
        action = "Keep them if that prudence is meant. If they set prices or cutoffs, recalibrate."
    elif any(reason.part == "portfolio" for reason in too_low):
        title = "The PDs are too low"
        action = "Recalibrate them to the long-run default rate."
        sentences += _parts_worse_than_the_whole(options, too_low)
    else:
        title = "The PDs are too low for part of the book"
        action = "Find out what sets these loans apart, and recalibrate their PDs."
        if any(reason.part == "grade" for reason in too_low):
            action = "Recalibrate them by grade."
        sentences.append(_too_low_in_parts(options, too_low))
    sentences += _unusual_year(options, validation)
    return Finding(
        code="miscalibrated",
        severity=_severity(options, validation, too_low),
        title=title,
        evidence=" ".join(sentences),
        action=action,
        at_stake=_shortfall(options, evidence, too_low),
        part="validation",
    )


def _parts_worse_than_the_whole(options: ReviewOptions, too_low: list[LightReason]) -> list[str]:
    red = [reason for reason in too_low if reason.light == "red"]
    if not red or any(reason.part == "portfolio" for reason in red):
        return []
    return [f"The miss is largest in {places(options, red)}."]


def _too_low_in_parts(options: ReviewOptions, too_low: list[LightReason]) -> str:
    where = f"But they are too low in {places(options, too_low)}"
    ratios = [reason.value for reason in too_low if reason.value]
    if not ratios:
        return f"{where}."
    return f"{where}, where the defaults reach {amount(max(ratios), 2)} times those expected."


def _unusual_year(options: ReviewOptions, validation: ValidationResult) -> list[str]:
    correlation = validation.explaining_correlation
    if options.asset_correlation is not None or not correlation:
        return []
    if correlation > _HIGHEST_USUAL_CORRELATION:
        return []
    return [
        f"One unusual year could explain that, at an asset correlation of {amount(correlation, 2)}."
    ]


def _severity(
    options: ReviewOptions, validation: ValidationResult, too_low: list[LightReason]
) -> Severity:
    """Misses in grades and weak segments are red only if together they reach `red_share`.

    Every scorecard misses somewhere within its bins, and a large book shows it. Any other miss
    keeps the light that the validation gave it.
    """
    excess_rates = _excess_rates(validation)
    in_bins = [reason for reason in too_low if (reason.part, reason.name) in excess_rates]
    light_of_bins = capped_unless_material(
        worst(reason.light for reason in in_bins),
        excess_rate=sum(excess_rates[reason.part, reason.name] for reason in in_bins),
        mean_pd=validation.mean_pd or 0,
        least_share=options.rules.red_share,
    )
    other_lights = [reason.light for reason in too_low if reason not in in_bins]
    return severity_of([light_of_bins, *other_lights])


def _excess_rates(validation: ValidationResult) -> dict[tuple[str, str | None], float]:
    """What each grade and weak segment adds to the book's default rate, beyond its PDs."""
    rates: dict[tuple[str, str | None], float] = {}
    for grade in validation.grades:
        rates["grade", grade.grade] = (grade.share or 0) * (grade.default_rate - grade.pd)
    for segment in validation.weak_segments:
        rates["weak_segment", segment.rule] = segment.excess_defaults / (validation.loans or 1)
    return rates


def _shortfall(
    options: ReviewOptions, evidence: Evidence, too_low: list[LightReason]
) -> float | None:
    """The expected loss that the PDs leave out."""
    margin = evidence.conservatism
    if not options.exposure or margin is None:
        return None
    shortfall = 0.0
    if any(reason.part == "portfolio" for reason in too_low):
        shortfall = margin.expected_loss.calibrated - margin.expected_loss.model
    else:
        losses = {grade.grade: grade.expected_loss.model for grade in margin.grades}
        for reason in too_low:
            if reason.part == "grade" and reason.name in losses and reason.value:
                shortfall += losses[reason.name] * (reason.value - 1)
    return shortfall if shortfall > 0 else None


def places(options: ReviewOptions, reasons: list[LightReason]) -> str:
    """`the grades A and B and the period 2024`."""
    names_by_noun = defaultdict[str, list[str]](list)
    for reason in reasons:
        is_decile = reason.part == "grade" and not options.grade
        names_by_noun["PD decile" if is_decile else reason.part].append(reason.name or "")
    phrases = []
    for noun, names in names_by_noun.items():
        nouns = noun if len(names) == 1 else f"{noun}s"
        phrases.append(f"the {nouns} {series(names, 6)}")
    return series(phrases)


def weak_segment(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    validation = evidence.validation
    reasons = [reason for reason in validation.reasons if reason.part == "weak_segment"]
    rules = {reason.name for reason in reasons}
    searched = validation.weak_segments
    too_low = [segment for segment in searched if segment.rule in rules]
    too_high = [segment for segment in searched if segment.confirmed_ratio <= _FAR_TOO_HIGH]
    segments = too_low + too_high
    if not segments:
        return None
    sentences = [
        f"Where {plain_rule(segment.conditions, ' and ')} ({percent(segment.share, 0)} of the "
        f"loans), {percent(segment.default_rate, 1)} defaulted against a PD of "
        f"{percent(segment.mean_pd, 1)}."
        for segment in _segments_to_tell(too_low, too_high)
    ]
    variables = [condition.variable for segment in segments for condition in segment.conditions]
    return Finding(
        code="weak_segment",
        severity=_severity(options, validation, reasons),
        title=_title_of_segments(len(too_low), len(too_high)),
        evidence=" ".join(sentences),
        action="Add what sets these loans apart to the model, or adjust their PDs meanwhile.",
        at_stake=too_low[0].expected_loss_at_stake if too_low else None,
        variables=list(dict.fromkeys(variables)),
        part="weak_segments",
    )


def _segments_to_tell(too_low: list[WeakSegment], too_high: list[WeakSegment]) -> list[WeakSegment]:
    """Two of those with low PDs come first. Each fault that the title names has an example."""
    if too_low:
        return too_low[:2] + too_high[:1]
    return too_high[:2]


def _title_of_segments(too_low: int, too_high: int) -> str:
    faults = []
    for fault, count in (("too low", too_low), ("far too high", too_high)):
        if count:
            faults.append(f"{fault} in {'one segment' if count == 1 else 'some segments'}")
    return f"The PDs are {', and '.join(faults)}"


def concentration(_: ReviewOptions, evidence: Evidence) -> Finding | None:
    if not evidence.reasons("concentration"):
        return None
    largest = max(evidence.validation.grades, key=lambda grade: grade.share or 0)
    return Finding(
        code="concentration",
        severity="amber",
        title="The loans crowd into few grades",
        evidence=f"The grade {largest.grade} holds {percent(largest.share, 0)} of them.",
        action="Split the largest grades.",
        part="validation",
    )
