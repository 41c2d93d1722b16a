"""Findings about how the model ranks loans, and whether that holds beyond its fit."""

from collections.abc import Iterator

from scipy.special import ndtr

from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.review.findings.evidence import Evidence
from scorerisk.analyses.review.findings.pds import places
from scorerisk.analyses.review.request import ReviewOptions, Rules
from scorerisk.analyses.review.result import Finding, Overfitting
from scorerisk.text.figures import amount, series, spoken
from scorerisk.verdicts.findings import severity_of
from scorerisk.verdicts.lights import Light, borne_out, light

_COIN = 0.5
"""The AUC of PDs that say nothing."""
_HARDLY_SHRUNK = 0.9
"""From this expected slope, a model does about as well on any other loans as on its own."""
_TOO_FLAT = 1.25
"""A calibration slope that is clearly above this means that the model knows more than it claims."""
_TOO_GOOD = 0.05
"""How far such a model's AUC may be above the challenger's."""
_USEFUL_INFORMATION = 0.05
"""The information value from which a variable of the challenger is worth naming."""


def weak_ranking(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    validation = evidence.validation
    if validation.ks == 0 and validation.auc == _COIN:
        return Finding(
            code="weak_ranking",
            severity="red",
            title="The model does not rank loans at all",
            evidence="It gives defaults and good loans the same PDs.",
            action="Check that the right PDs were supplied, and that the variables vary.",
            part="validation",
        )
    reasons = evidence.reasons("weak_ranking", "auc_fell")
    if not reasons:
        return None
    amber_auc, red_auc = options.rules.validation.auc
    of_the_whole = {reason.code for reason in reasons if reason.part == "portfolio"}
    action = "Look for better variables. Until then, do not decide on its score alone."
    if _is_upside_down(evidence):
        title = "The model ranks loans upside down"
        comparison = "worse than a coin"
        action = "Check that it gives the chance of default, and which value means a default."
    elif "weak_ranking" in of_the_whole:
        title = "The model ranks loans poorly"
        comparison = f"where 0.5 is a coin and the rules ask for {amount(amber_auc)}"
    elif "auc_fell" in of_the_whole:
        title = "The model ranks loans worse than it did"
        comparison = f"against {options.initial_auc:.3f} when it was built"
        action = "Find out which variables have lost their power, and fit it again."
    else:
        title = "The model hardly ranks part of the book"
        comparison = f"but under {amount(red_auc)} within {places(options, reasons)}"
    return Finding(
        code="weak_ranking",
        severity=severity_of(reason.light for reason in reasons),
        title=title,
        evidence=f"Its AUC is {validation.auc:.3f}, {comparison}.",
        action=action,
        part="validation",
    )


def _is_upside_down(evidence: Evidence) -> bool:
    """The review's own scorecard cannot be, though on noise its held-out PDs may look so."""
    interval = evidence.validation.auc_interval
    return evidence.reviewed != "scorecard" and interval is not None and interval[1] < _COIN


def overfit(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    overfitting, auc = evidence.overfitting, evidence.validation.auc
    if overfitting is None or auc is None:
        return None
    tested = [
        *_signs_of_overfitting(options.rules, overfitting, auc),
        *_signs_of_learning_by_heart(evidence, overfitting, auc),
    ]
    signs = [(colour, sentence) for colour, sentence in tested if colour != "green"]
    if not signs:
        return None
    return Finding(
        code="overfit",
        severity=severity_of(colour for colour, _ in signs),
        title="The model is overfitted",
        evidence=" ".join(sentence for _, sentence in signs),
        action="Fit it with fewer variables or on more loans, and test it on later loans.",
        part="overfitting",
    )


def _signs_of_overfitting(
    rules: Rules, overfitting: Overfitting, auc: float
) -> Iterator[tuple[Light, str]]:
    slope, error = overfitting.slope, overfitting.slope_se
    if slope is not None and error and slope > 0 and auc > _COIN:
        p_value = float(ndtr((slope - 1) / error))
        sentence = (
            "Its low PDs are too low and its high ones too high: the calibration slope is "
            f"{slope:.2f}, where 1 is right."
        )
        yield borne_out(light(slope, rules.slope), p_value, rules.validation.p_value), sentence
    expected_slope = overfitting.expected_slope
    if expected_slope is not None:
        sentence = (
            "It was fitted on these loans, with so many terms that its PDs will be too extreme on "
            f"others. Expect a calibration slope of {expected_slope:.2f}, where 1 is right."
        )
        yield light(expected_slope, rules.slope), sentence
    fitted_auc = overfitting.fitted_auc
    if fitted_auc is not None:
        sentence = f"Its AUC is {fitted_auc:.3f} on the fitted loans, but {auc:.3f} on others."
        yield light(fitted_auc - auc, rules.optimism), sentence


def _signs_of_learning_by_heart(
    evidence: Evidence, overfitting: Overfitting, auc: float
) -> Iterator[tuple[Light, str]]:
    comparison = evidence.comparison
    if comparison is None or not _is_too_flat(overfitting):
        return
    lead = -comparison.auc_difference
    if lead > _TOO_GOOD:
        sentence = (
            f"Its AUC is {auc:.3f} where a scorecard reaches {comparison.challenger_auc:.3f}, and "
            "it is right more often than its own PDs claim. A model does so on loans that it has "
            "learnt."
        )
        yield "amber", sentence


def _is_too_flat(overfitting: Overfitting) -> bool:
    if overfitting.slope is None:
        return True  # PDs that part the defaults from the good loans have no finite slope
    lower_bound = overfitting.slope
    if overfitting.slope_se is not None:
        lower_bound -= 2 * overfitting.slope_se
    return lower_bound > _TOO_FLAT


def in_sample(_: ReviewOptions, evidence: Evidence) -> Finding | None:
    if not evidence.validation.in_sample:
        return None
    expected_slope = evidence.overfitting.expected_slope if evidence.overfitting else None
    if expected_slope is not None and expected_slope >= _HARDLY_SHRUNK:
        return None
    return Finding(
        code="in_sample",
        severity="amber",
        title="The model was judged on the loans that it was fitted on",
        evidence="That flatters how it ranks, and makes its PDs right by construction.",
        action="Review it on loans that it has not seen.",
        part="overfitting",
    )


def beaten_by_challenger(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    comparison, rules = evidence.comparison, options.rules
    if comparison is None or comparison.auc_p is None or evidence.fit is None:
        return None
    size = light(comparison.auc_difference, rules.challenger_gain)
    severity = borne_out(size, comparison.auc_p, rules.validation.p_value)
    if severity == "green":
        return None
    sentences = [
        f"A plain scorecard on the same data has an AUC of {comparison.challenger_auc:.3f} on "
        f"loans that it has not seen, against the model's {comparison.auc:.3f}."
    ]
    money, gain = comparison.money, None
    if options.exposure and money.difference > 0:
        gain = money.difference
        if money.difference_interval[0] > 0:
            sentences.append(f"Accepting as many loans, it would have earned {spoken(gain)} more.")
    lacking = _useful_variables(evidence.fit, evidence.unused_columns)
    if lacking:
        sentences.append(f"It draws on {series(lacking[:3])}, which the model lacks.")
    return Finding(
        code="beaten_by_challenger",
        severity=severity,
        title="A simple challenger does better",
        evidence=" ".join(sentences),
        action="Check that the challenger's variables are known at the decision and may be used. "
        "If so, fit the model again with them.",
        at_stake=gain,
        variables=lacking,
        part="challenger",
    )


def _useful_variables(challenger: FitResult, among: set[str]) -> list[str]:
    """The strongest first."""
    tables = sorted(challenger.binning or (), key=lambda table: -table.information_value)
    return [
        table.variable
        for table in tables
        if table.variable in among and table.information_value >= _USEFUL_INFORMATION
    ]
