"""Findings about the decisions and forecasts that rest on the model."""

from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import Finding, ReviewResult
from scorerisk.analyses.validation.measures import light
from scorerisk.analyses.validation.result import Group
from scorerisk.errors import counted
from scorerisk.text.figures import amount, percent, series, stated, told_apart

_CHOSEN_FOR_RISK = 0.6
"""The AUC from which acceptance counts as other than random."""


def unstable(options: ReviewOptions, result: ReviewResult) -> Finding | None:
    cliffs, found, request = result.cliffs, result.instability, result.requests.instability
    if not (cliffs and found and request):
        return None
    severity, sentences, names = light(cliffs.share, options.rules.cliff_share), [], []
    if severity != "green":
        worst = cliffs.by_variable[0]
        what = "overturns the decision" if request.cutoff else "makes the PD jump"
        names = [each.variable for each in cliffs.by_variable if each.share >= worst.share / 5]
        sentences = [
            f"For {percent(cliffs.share, 1)} of the applicants, a small change in "
            f"{series(names, 4).replace(' and ', ' or ')} alone {what}.",
            f"Near {amount(worst.near)}, a change of {amount(worst.radius)} in {worst.variable} "
            f"multiplies the odds of default by {amount(worst.odds_ratio, 2)}.",
        ]
        if request.cutoff is None:  # without a cutoff, no decision is known to turn on it
            severity = "amber"
    if found.unstable_share > options.rules.unstable_share:
        sentences.append(
            f"For {percent(found.unstable_share, 0)} of the applicants, many nearly identical ones "
            f"get a PD that differs by over {amount(100 * request.max_difference)} points."
        )
    if not sentences:
        return None
    return Finding(
        code="unstable",
        severity="red" if severity == "red" else "amber",
        title="Nearly identical applicants get very different PDs",
        evidence=" ".join(sentences),
        action="Smooth the steepest steps, or have a person look at applicants who stand near one.",
        at_stake=cliffs.expected_loss_moved if names else None,
        variables=names,
        part="instability",
    )


def _overstated(options: ReviewOptions, group: Group, base: Group) -> bool:
    """Whether its PDs are too high, and more so than those of the group that it is held against."""
    limits = options.rules.validation
    if group.too_high_p is None or not (group.mean_pd and base.mean_pd):
        return False
    own, theirs = ((each.default_rate or 0) / (each.mean_pd or 1) for each in (group, base))
    return group.too_high_p < limits.p_value[1] and own * limits.miss[1] < min(theirs, 1)


def disparity(options: ReviewOptions, result: ReviewResult) -> Finding | None:
    found = result.validation
    groups = {
        name: each
        for name, each in found.groups.items()
        if each.acceptance_light in ("amber", "red")
        and (each.acceptance_ratio_interval or (0, 1))[1] < 1
    }
    if not groups or found.reference_group is None:
        return None
    base = found.groups[found.reference_group]
    unfair = [name for name, each in groups.items() if _overstated(options, each, base)]
    rates = (f"{percent(each.acceptance_rate, 0)} of {name}" for name, each in groups.items())
    cutoff = f"The {'break-even ' * (options.cutoff is None)}cutoff of {percent(result.cutoff, 1)}"
    return Finding(
        code="disparity",
        severity="red" if unfair else "amber",
        title="Some groups are accepted much less often",
        evidence=f"{cutoff} accepts {series(rates, 5)}, against "
        f"{percent(base.acceptance_rate, 0)} of {found.reference_group}. "
        + (
            f"The PDs of {series(unfair, 5)} are also clearly higher than their defaults bear out."
            if unfair
            else "The data do not show that their PDs are too high."
        ),
        action="Have the difference reviewed for fair lending, and look for a model that ranks as "
        "well with a smaller one.",
        variables=[options.group or ""],
        part="groups",
    )


def selection_bias(options: ReviewOptions, result: ReviewResult) -> Finding | None:
    if not (found := result.selection_bias):
        return None
    share = found.rejected / (found.accepted + found.rejected)
    if share <= options.rules.rejected_share or found.acceptance.auc < _CHOSEN_FOR_RISK:
        return None
    evidence = (
        f"{percent(share, 0)} of the applicants were rejected, and not at random. Their outcomes "
        f"could put the default rate of all applicants anywhere from "
        f"{percent(found.bounds.lower, 1)} to {percent(found.bounds.upper, 1)}."
    )
    if found.sweep.swap_ins and (factor := found.sweep.tipping_factor):
        evidence += (
            f" {found.sweep.swap_ins:,} of them look good enough to accept, which stops paying if "
            f"their odds are {amount(factor, 2)} times worse than they look."
        )
    return Finding(
        code="selection_bias",
        severity="amber",
        title="The PDs are untested for applicants like the rejected ones",
        evidence=evidence,
        action="Before lending to such applicants, test a small random sample of them or get their "
        "outcomes from a bureau.",
        part="selection_bias",
    )


def forecast_failed(_: ReviewOptions, result: ReviewResult) -> Finding | None:
    tested, sentences, is_red = result.back_test, [], False
    if tested and tested.light != "green":
        is_red = tested.light == "red"
        sentences.append(
            f"Of {counted(tested.tested, 'past forecast')}, the loss was above the "
            f"{stated(tested.level)} VaR in {tested.breaches:,}, and far below the forecast in "
            f"{tested.breaches_below:,}."
        )
    part = "back_test" if sentences else "stress"
    if result.stress and (past := result.stress.back_test) and past.breached:
        top = max(result.stress.sources.combined.measures, key=lambda each: each.level)
        loss, var = told_apart(past.realised_loss, top.var)
        is_red = True
        sentences.append(
            f"In the stress test the actual loss was {loss}, against a {stated(top.level)} VaR of "
            f"{var}."
        )
    if not sentences:
        return None
    return Finding(
        code="forecast_failed",
        severity="red" if is_red else "amber",
        title="The loss forecast failed its back-test",
        evidence=" ".join(sentences),
        action="Set no capital on it. Use the full stress method, on a history with a downturn.",
        part=part,
    )


RULES = (unstable, disparity, selection_bias, forecast_failed)
