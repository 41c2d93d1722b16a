"""Findings about the decisions and forecasts that rest on the model."""

from scorerisk.analyses.review.findings.evidence import Evidence
from scorerisk.analyses.review.request import PartName, ReviewOptions
from scorerisk.analyses.review.result import Cliffs, Finding
from scorerisk.analyses.validation.request import Thresholds
from scorerisk.analyses.validation.result import Group
from scorerisk.errors import counted
from scorerisk.text.figures import amount, percent, series, stated, told_apart
from scorerisk.verdicts.findings import severity_of
from scorerisk.verdicts.lights import Light, borne_out, capped, light, size_of_miss

_CHOSEN_FOR_RISK = 0.6
"""The AUC from which acceptance counts as other than random."""
_FAR_RARER = 5
"""A cliff goes unnamed if it is over this many times rarer than the most common one."""


def unstable(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    cliffs, mapped, request = evidence.cliffs, evidence.instability, evidence.requests.instability
    if cliffs is None or mapped is None or request is None:
        return None
    sentences, names = [], []
    cliff_light = light(cliffs.share, options.rules.cliff_share)
    if cliff_light != "green":
        least = cliffs.by_variable[0].share / _FAR_RARER
        names = [cliff.variable for cliff in cliffs.by_variable if cliff.share >= least]
        effect = "overturns the decision" if request.cutoff else "makes the PD jump"
        sentences += _cliffs_in_words(cliffs, names, effect)
    if request.cutoff is None:  # without a cutoff, no decision is known to turn on a cliff
        cliff_light = capped(cliff_light, "amber")
    if mapped.unstable_share > options.rules.unstable_share:
        sentences.append(
            f"For {percent(mapped.unstable_share, 0)} of the applicants, many nearly identical "
            f"ones get a PD that differs by over {amount(100 * request.max_difference)} points."
        )
    if not sentences:
        return None
    return Finding(
        code="unstable",
        severity=severity_of([cliff_light]),
        title="Nearly identical applicants get very different PDs",
        evidence=" ".join(sentences),
        action="Smooth the steepest steps, or have a person look at applicants who stand near one.",
        at_stake=cliffs.expected_loss_moved if names else None,
        variables=names,
        part="instability",
    )


def _cliffs_in_words(cliffs: Cliffs, names: list[str], effect: str) -> list[str]:
    commonest = cliffs.by_variable[0]
    return [
        f"For {percent(cliffs.share, 1)} of the applicants, a small change in "
        f"{series(names, 4, conjunction='or')} alone {effect}.",
        f"Where {commonest.variable} is near {amount(commonest.near)}, a change of "
        f"{amount(commonest.radius)} multiplies the odds of default by "
        f"{amount(commonest.odds_ratio, 2)}.",
    ]


def disparity(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    validation = evidence.validation
    groups = {name: group for name, group in validation.groups.items() if _is_accepted_less(group)}
    if not groups or validation.reference_group is None:
        return None
    reference = validation.groups[validation.reference_group]
    overstated = [
        name
        for name, group in groups.items()
        if _is_overstated(group, reference, options.rules.validation)
    ]
    cutoff = "The break-even cutoff" if options.cutoff is None else "The cutoff"
    rates = [f"{percent(group.acceptance_rate, 0)} of {name}" for name, group in groups.items()]
    acceptance = (
        f"{cutoff} of {percent(evidence.cutoff, 1)} accepts {series(rates, 5)}, against "
        f"{percent(reference.acceptance_rate, 0)} of {validation.reference_group}."
    )
    cause = "The data do not show that their PDs are too high."
    if overstated:
        cause = (
            f"The PDs of {series(overstated, 5)} are also clearly higher than their defaults "
            "bear out."
        )
    return Finding(
        code="disparity",
        severity="red" if overstated else "amber",
        title="Some groups are accepted much less often",
        evidence=f"{acceptance} {cause}",
        action="Have the difference reviewed for fair lending, and look for a model that ranks as "
        "well with a smaller one.",
        variables=[options.group or ""],
        part="groups",
    )


def _is_accepted_less(group: Group) -> bool:
    """Too seldom for the rules, and less often than the reference by more than chance."""
    if group.acceptance_light in (None, "green") or group.acceptance_ratio_interval is None:
        return False
    return group.acceptance_ratio_interval[1] < 1


def _is_overstated(group: Group, reference: Group, limits: Thresholds) -> bool:
    """Whether its PDs are too high, and more so than those of the group that it is held against."""
    if group.too_high_p is None or not group.mean_pd or not reference.mean_pd:
        return False
    ratio = (group.default_rate or 0) / group.mean_pd
    reference_ratio = (reference.default_rate or 0) / reference.mean_pd
    size = size_of_miss(min(reference_ratio, 1), ratio, limits.miss)
    return borne_out(size, group.too_high_p, limits.p_value) == "red"


def selection_bias(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    rejects = evidence.selection_bias
    if rejects is None:
        return None
    share = rejects.rejected / (rejects.accepted + rejects.rejected)
    if share <= options.rules.rejected_share or rejects.acceptance.auc < _CHOSEN_FOR_RISK:
        return None
    sentences = [
        f"{percent(share, 0)} of the applicants were rejected, and not at random.",
        "Their outcomes could put the default rate of all applicants anywhere from "
        f"{percent(rejects.bounds.lower, 1)} to {percent(rejects.bounds.upper, 1)}.",
    ]
    sweep = rejects.sweep
    if sweep.swap_ins and sweep.tipping_factor:
        sentences.append(
            f"{sweep.swap_ins:,} of them look good enough to accept, which stops paying if their "
            f"odds are {amount(sweep.tipping_factor, 2)} times worse than they look."
        )
    return Finding(
        code="selection_bias",
        severity="amber",
        title="The PDs are untested for applicants like the rejected ones",
        evidence=" ".join(sentences),
        action="Before lending to such applicants, test a small random sample of them or get their "
        "outcomes from a bureau.",
        part="selection_bias",
    )


def forecast_failed(_: ReviewOptions, evidence: Evidence) -> Finding | None:
    back_test, stress = evidence.back_test, evidence.stress
    sentences: list[str] = []
    lights: list[Light] = []
    part: PartName = "stress"
    if back_test and back_test.light != "green":
        part = "back_test"
        lights.append(back_test.light)
        sentences.append(
            f"Of {counted(back_test.tested, 'past forecast')}, the loss was above the "
            f"{stated(back_test.level)} VaR in {back_test.breaches:,}, and far below the forecast "
            f"in {back_test.breaches_below:,}."
        )
    if stress and stress.back_test and stress.back_test.breached:
        highest = max(stress.sources.combined.measures, key=lambda measure: measure.level)
        loss, var = told_apart(stress.back_test.realised_loss, highest.var)
        lights.append("red")
        sentences.append(
            f"In the stress test the actual loss was {loss}, against a {stated(highest.level)} VaR "
            f"of {var}."
        )
    if not sentences:
        return None
    return Finding(
        code="forecast_failed",
        severity=severity_of(lights),
        title="The loss forecast failed its back-test",
        evidence=" ".join(sentences),
        action="Set no capital on it. Use the full stress method, on a history with a downturn.",
        part=part,
    )
