"""The Section of one application's check."""

from scorerisk.checks.check import Verdict
from scorerisk.checks.policy import Policy
from scorerisk.checks.scores import Score
from scorerisk.reports.parts import Section, Table
from scorerisk.text.figures import amount, fixed, percent, series, stated


def section(verdict: Verdict, policy: Policy | None) -> Section:
    judgement, *evidence = stability_in_words(verdict, policy)
    drivers = [
        [
            each.variable,
            " to ".join(percent(end, 1) for end in each.pd_range),
            "; ".join(
                f"{percent(one.pd_beyond, 1)} across {amount(one.edge)}" for one in each.edges[:3]
            ),
        ]
        for each in verdict.drivers
    ]
    return Section(
        title="Check of an application",
        bad_news=[judgement] * verdict.unstable,
        summary=[*score_in_words(verdict), *[judgement] * (not verdict.unstable), *evidence],
        tables=[
            Table(
                "What moves the PD",
                ["Variable", "PDs if it alone moves", "PD across an edge"],
                drivers,
                words=(0, 2),
            )
        ],
    )


def score_in_words(score: Score) -> list[str]:
    sentences = [f"The PD is {percent(score.pd)} and the score {fixed(score.score, 0)}."]
    if score.reasons:
        reasons = series(each.variable for each in score.reasons)
        sentences.append(f"It loses the most points on {reasons}.")
    return sentences


def stability_in_words(verdict: Verdict, policy: Policy | None) -> list[str]:
    """The verdict first."""
    different = "a very different PD"
    if policy:
        different = (
            f"a PD that differs by over {amount(100 * policy.max_difference)} percentage points, "
            f"and the limit is {stated(round(policy.min_outliers / policy.neighbours, 3))} of them"
        )
    low, high = (percent(each, 1) for each in verdict.pd_range)
    lie = "were seen to run from" if verdict.pd_range_kind == "sample" else "lie within"
    sentences = [
        "The PD is unstable: send the application to review."
        if verdict.unstable
        else "The PD is stable.",
        f"Of nearly identical applicants, {percent(verdict.outlier_share)} get {different}.",
        f"Their PDs {lie} {low} to {high}.",
    ]
    if verdict.decision_flip_share:
        sentences.append(
            f"The decision would differ for {percent(verdict.decision_flip_share, 1)}."
        )
    if other := verdict.counterfactual:
        changes = series(f"{name} at {amount(value, 9)}" for name, value in other.changes.items())
        sentences.append(f"With {changes}, the PD would be {percent(other.pd)}, across the cutoff.")
    for driver in verdict.drivers[:1]:
        sentences.append(f"It moves most with {driver.variable}.")
        if driver.edges:
            edge = max(
                driver.edges, key=lambda one: one.share_beyond * abs(one.pd_beyond - verdict.pd)
            )
            sentences.append(
                f"On the other side of its edge at {amount(edge.edge)}, the PD is "
                f"{percent(edge.pd_beyond, 1)}."
            )
    if verdict.pd_interval:
        low, high = (percent(each, 1) for each in verdict.pd_interval)
        if verdict.pd_interval_for == "applicant":
            sentences.append(f"The applicant's true PD is {low} to {high}, with 95% confidence.")
        else:
            sentences.append(
                f"The error in the model's own numbers puts the PD at {low} to {high} (95%). "
                "The true PD may be further off."
            )
    return sentences
