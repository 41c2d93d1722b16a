"""Findings about the PDs: their level, their ranking, and whether they hold beyond the fit."""

import math

from scipy.special import ndtr

from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import Finding, Overfitting, ReviewResult, Severity
from scorerisk.analyses.validation.measures import light
from scorerisk.analyses.validation.result import Light, LightReason
from scorerisk.book.plain_rules import plain_rule
from scorerisk.text.figures import amount, percent, series, spoken

_FAR_TOO_HIGH = 0.5
_HARDLY_SHRUNK = 0.9
_TOO_FLAT, _TOO_GOOD = 1.25, 0.05
_LIGHTS: tuple[Light, ...] = ("green", "amber", "red")


def _reasons(result: ReviewResult, *codes: str) -> list[LightReason]:
    found = result.validation.reasons
    return [each for each in found if each.code in codes and each.part != "weak_segment"]


def _severity(reasons: list[LightReason]) -> Severity:
    return "red" if any(each.light == "red" for each in reasons) else "amber"


def _sized(options: ReviewOptions, result: ReviewResult, reasons: list[LightReason]) -> Severity:
    """Every scorecard misses somewhere within its bins, and a large book shows it."""
    found = result.validation
    excess = {
        ("grade", it.grade): (it.share or 0) * (it.default_rate - it.pd) for it in found.grades
    }
    for each in found.weak_segments:
        excess["weak_segment", each.rule] = each.excess_defaults / (found.loans or 1)
    counted = (each for each in reasons if each.part != "portfolio" or each.light == "red")
    total = sum(excess.get((each.part, each.name or ""), math.inf) for each in counted)
    return (
        _severity(reasons) if total >= options.rules.red_share * (found.mean_pd or 0) else "amber"
    )


def _places(options: ReviewOptions, reasons: list[LightReason]) -> str:
    by_part: dict[str, list[str]] = {}
    for each in reasons:
        noun = "PD decile" if each.part == "grade" and not options.grade else each.part
        by_part.setdefault(noun, []).append(each.name or "")
    return series(f"the {it}{'s' * bool(own[1:])} {series(own, 6)}" for it, own in by_part.items())


def _tested(size: Light, p_value: float, options: ReviewOptions) -> Light:
    """As bad as its size, if the test bears that out."""
    return min(size, light(p_value, options.rules.validation.p_value), key=_LIGHTS.index)


def _shortfall(
    options: ReviewOptions, result: ReviewResult, low: list[LightReason]
) -> float | None:
    if not (options.exposure and (margin := result.conservatism)):
        return None
    if any(each.part == "portfolio" for each in low):
        return max(margin.expected_loss.calibrated - margin.expected_loss.model, 0) or None
    losses = {each.grade: each.expected_loss.model for each in margin.grades}
    grades = [each for each in low if each.part == "grade"]
    return sum(losses.get(it.name or "", 0) * ((it.value or 1) - 1) for it in grades) or None


def miscalibrated(options: ReviewOptions, result: ReviewResult) -> Finding | None:
    found, low = result.validation, _reasons(result, "pds_too_low", "pds_too_low_over_periods")
    if not (reasons := low or _reasons(result, "pds_conservative")):
        return None
    evidence = f"{percent(found.default_rate)} of the loans defaulted, against a mean PD of "
    evidence += f"{percent(found.mean_pd)}."
    title, action = "The PDs are too low", "Recalibrate them to the long-run default rate."
    if not low:
        title = "The PDs are higher than the defaults bear out"
        action = "Keep them if that prudence is meant. If they set prices or cutoffs, recalibrate."
    elif all(each.part != "portfolio" for each in low):
        title, action = "The PDs are too low for part of the book", "Recalibrate them by grade."
        worst = max(each.value or 0 for each in low)
        evidence += f" But they are too low in {_places(options, low)}"
        evidence += (
            f", where the defaults reach {amount(worst, 2)} times those expected." if worst else "."
        )
        if all(each.part != "grade" for each in low):
            action = "Find out what sets these loans apart, and recalibrate their PDs."
    elif _severity([each for each in low if each.part == "portfolio"]) != _severity(low):
        evidence += (
            f" The miss is largest in {_places(options, [it for it in low if it.light == 'red'])}."
        )
    if options.asset_correlation is None and (found.explaining_correlation or 1) <= 0.24:
        evidence += (
            f" One unusual year could explain that, at an asset correlation of "
            f"{amount(found.explaining_correlation, 2)}."
        )
    return Finding(
        code="miscalibrated",
        severity=_sized(options, result, reasons),
        title=title,
        evidence=evidence,
        action=action,
        at_stake=_shortfall(options, result, low),
        part="validation",
    )


def weak_ranking(options: ReviewOptions, result: ReviewResult) -> Finding | None:
    if result.validation.ks == 0 and result.validation.auc == 0.5:
        return Finding(
            code="weak_ranking",
            severity="red",
            title="The model does not rank loans at all",
            evidence="It gives defaults and good loans the same PDs.",
            action="Check that the right PDs were supplied, and that the variables vary.",
            part="validation",
        )
    if not (reasons := _reasons(result, "weak_ranking", "auc_fell")):
        return None
    found, limits = result.validation, options.rules.validation.auc
    codes = {each.code for each in reasons if each.part == "portfolio"}
    title, evidence = "The model ranks loans poorly", f"Its AUC is {found.auc:.3f}"
    action = "Look for better variables. Until then, do not decide on its score alone."
    if result.reviewed != "scorecard" and found.auc_interval and found.auc_interval[1] < 0.5:
        title, evidence = "The model ranks loans upside down", f"{evidence}, worse than a coin."
        action = "Check that it gives the chance of default, and which value means a default."
    elif "weak_ranking" in codes:
        evidence += f", where 0.5 is a coin and the rules ask for {amount(limits[0])}."
    elif codes:
        title = "The model ranks loans worse than it did"
        evidence += f", against {options.initial_auc:.3f} when it was built."
        action = "Find out which variables have lost their power, and fit it again."
    else:
        title = "The model hardly ranks part of the book"
        evidence += f", but under {amount(limits[1])} within {_places(options, reasons)}."
    return Finding(
        code="weak_ranking",
        severity=_severity(reasons),
        title=title,
        evidence=evidence,
        action=action,
        part="validation",
    )


def weak_segment(options: ReviewOptions, result: ReviewResult) -> Finding | None:
    reasons = [each for each in result.validation.reasons if each.part == "weak_segment"]
    found = result.validation.weak_segments
    low = [each for each in found if each.rule in {reason.name for reason in reasons}]
    if not (segments := low + [each for each in found if each.confirmed_ratio <= _FAR_TOO_HIGH]):
        return None
    sentences = [
        f"Where {plain_rule(each.conditions, ' and ')} ({percent(each.share, 0)} of the loans), "
        f"{percent(each.default_rate, 1)} defaulted against a PD of {percent(each.mean_pd, 1)}."
        for each in segments[:2]
    ]
    where = "some segments" if (low or segments)[1:] else "one segment"
    return Finding(
        code="weak_segment",
        severity=_sized(options, result, reasons),
        title=f"The PDs are {'too low' if low else 'far too high'} in {where}",
        evidence=" ".join(sentences),
        action="Add what sets these loans apart to the model, or adjust their PDs meanwhile.",
        at_stake=low[0].expected_loss_at_stake if low else None,
        variables=list(dict.fromkeys(it.variable for own in segments for it in own.conditions)),
        part="weak_segments",
    )


def _overfit(options: ReviewOptions, result: ReviewResult, found: Overfitting) -> tuple[Light, str]:
    rules, auc, signs = options.rules, result.validation.auc or 0.5, [("green", "")]
    if found.slope and found.slope > 0 and found.slope_se and auc > 0.5:
        p_value = float(ndtr((found.slope - 1) / found.slope_se))
        sign = (
            f"Its low PDs are too low and its high ones too high: the calibration slope is "
            f"{found.slope:.2f}, where 1 is right."
        )
        signs.append((_tested(light(found.slope, rules.slope), p_value, options), sign))
    if found.expected_slope is not None:
        sign = (
            "It was fitted on these loans, with so many terms that its PDs will be too extreme on "
            f"others. Expect a calibration slope of {found.expected_slope:.2f}, where 1 is right."
        )
        signs.append((light(found.expected_slope, rules.slope), sign))
    if found.fitted_auc:
        sign = f"Its AUC is {found.fitted_auc:.3f} on the fitted loans, but {auc:.3f} on others."
        signs.append((light(found.fitted_auc - auc, rules.optimism), sign))
    rival = result.comparison
    if rival and (found.slope or 9) - 2 * (found.slope_se or 0) > _TOO_FLAT:
        sign = (
            f"Its AUC is {auc:.3f} where a scorecard reaches {rival.challenger_auc:.3f}, and it is "
            "right more often than its own PDs claim. A model does so on loans that it has learnt."
        )
        signs.append(("amber" if -rival.auc_difference > _TOO_GOOD else "green", sign))
    worst = max((each[0] for each in signs), key=_LIGHTS.index)
    return _LIGHTS[_LIGHTS.index(worst)], " ".join(sign for own, sign in signs if own != "green")


def overfit(options: ReviewOptions, result: ReviewResult) -> Finding | None:
    if result.overfitting is None:
        return None
    severity, evidence = _overfit(options, result, result.overfitting)
    if severity == "green":
        return None
    return Finding(
        code="overfit",
        severity=severity,
        title="The model is overfitted",
        evidence=evidence,
        action="Fit it with fewer variables or on more loans, and test it on later loans.",
        part="overfitting",
    )


def in_sample(_: ReviewOptions, result: ReviewResult) -> Finding | None:
    """A few terms on many loans do about as well on any others."""
    expected = result.overfitting and result.overfitting.expected_slope
    if not result.validation.in_sample or (expected or 0) >= _HARDLY_SHRUNK:
        return None
    return Finding(
        code="in_sample",
        severity="amber",
        title="The model was judged on the loans that it was fitted on",
        evidence="That flatters how it ranks, and makes its PDs right by construction.",
        action="Review it on loans that it has not seen.",
        part="overfitting",
    )


def beaten(options: ReviewOptions, result: ReviewResult) -> Finding | None:
    if not (found := result.comparison) or found.auc_p is None or not result.fit:
        return None
    size = light(found.auc_difference, options.rules.challenger_gain)
    if (severity := _tested(size, found.auc_p, options)) == "green":
        return None
    evidence = (
        f"A plain scorecard on the same data has an AUC of {found.challenger_auc:.3f} on loans "
        f"that it has not seen, against the model's {found.auc:.3f}."
    )
    gain = found.money.difference if options.exposure else 0
    if gain > 0 and found.money.difference_interval[0] > 0:
        evidence += f" Accepting as many loans, it would have earned {spoken(gain)} more."
    unused = {each.name for each in result.data_quality.columns if each.in_model is False}
    tables = sorted(result.fit.binning or (), key=lambda each: -each.information_value)
    names = [it.variable for it in tables if it.variable in unused and it.information_value >= 0.05]
    if names:
        evidence += f" It draws on {series(names[:3])}, which the model lacks."
    return Finding(
        code="beaten_by_challenger",
        severity=severity,
        title="A simple challenger does better",
        evidence=evidence,
        action="Check that the challenger's variables are known at the decision and may be used. "
        "If so, fit the model again with them.",
        at_stake=gain if gain > 0 else None,
        variables=names,
        part="challenger",
    )


def concentration(_: ReviewOptions, result: ReviewResult) -> Finding | None:
    if not _reasons(result, "concentration"):
        return None
    largest = max(result.validation.grades, key=lambda each: each.share or 0)
    return Finding(
        code="concentration",
        severity="amber",
        title="The loans crowd into few grades",
        evidence=f"The grade {largest.grade} holds {percent(largest.share, 0)} of them.",
        action="Split the largest grades.",
        part="validation",
    )


RULES = (miscalibrated, weak_ranking, weak_segment, overfit, in_sample, beaten, concentration)
