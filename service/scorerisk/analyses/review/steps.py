"""The steps of `review`: each analysis that the data allow, and then the verdict."""

from typing import Any

from scorerisk.analyses.base import Context
from scorerisk.analyses.review import earlier, examination, quality
from scorerisk.analyses.review.changes import changes
from scorerisk.analyses.review.findings import Evidence, judge
from scorerisk.analyses.review.loans import (
    candidate_names,
    read_all_applicants,
    read_candidates,
    scorable_rows,
)
from scorerisk.analyses.review.parts import Parts
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import PartRequests, ReviewResult
from scorerisk.analyses.review.scorecard import FEWEST_OF_A_CLASS
from scorerisk.analyses.review.subject import Subject
from scorerisk.book.groups import check_periods, read_groups
from scorerisk.book.outcomes import read_outcome
from scorerisk.checks.policy import Policy
from scorerisk.text.messages import Message


def check(options: ReviewOptions, context: Context) -> ReviewOptions:
    """The stored policy goes into the request, as it is now."""
    outcome = read_outcome(context, options.outcome, options.accepted)
    read_all_applicants(options, context, outcome, scorable_rows(options, context, outcome))
    context.limit_work(
        100 * context.rows * len(candidate_names(options, context)), Message("`variables`")
    )
    for field, column in (("grade", options.grade), ("group", options.group)):
        if column:
            read_groups(context.data, column, field)
    check_periods(context, options.period, options.period_format)
    stated: dict[str, Any] = (context.policy or {}) | (options.stability or Policy()).given()
    pinned: dict[str, Any] = {"stability": Policy.model_validate(stated) if stated else None}
    if options.cutoff is None and 0 < (stated.get("cutoff") or 0) < 1:
        pinned["cutoff"] = stated["cutoff"]
    return options.model_copy(update=pinned)


def run(options: ReviewOptions, context: Context) -> ReviewResult:
    outcome = read_outcome(context, options.outcome, options.accepted)
    scorable = scorable_rows(options, context, outcome)
    applicants = read_all_applicants(options, context, outcome, scorable)
    loans = applicants.known()
    columns = read_candidates(options, context, loans)

    parts = Parts(context)
    signs = quality.signs_of_leaks(loans, columns, options, context)
    parts.ran["data_quality"] = []
    if signs:
        parts.ran["leakage"] = []
    else:
        parts.skip("leakage", f"Variables, and {FEWEST_OF_A_CLASS} loans of each outcome.")
    leaks = [name for name, sign in signs.items() if sign.is_left_out]
    context.progress(0.1)

    subject = Subject.of(applicants, loans, columns, leaks, options, parts)
    examination.examine(subject, outcome, scorable, options, parts)
    attachments = earlier.attach(parts)
    evidence = Evidence(
        reviewed=subject.reviewed,
        cutoff=subject.cutoff,
        ran=parts.ran,
        not_run=parts.not_run,
        warnings=context.warnings,
        learnt_leaks=quality.leaks_in_the_pds(loans, columns, leaks),
        requests=PartRequests(**parts.requests),
        data_quality=quality.describe(loans, columns, signs, subject.variables, options, context),
        **parts.results,
    )
    judgement = judge(options, evidence)

    fitted_id = evidence.fit.model_id if evidence.fit else None
    is_own = subject.reviewed == "scorecard"
    margin = evidence.conservatism
    return ReviewResult(
        verdict=judgement.verdict,
        findings=judgement.findings,
        not_run=judgement.not_run,
        parts=judgement.parts,
        reviewed=subject.reviewed,
        model_id=fitted_id if is_own else None,
        challenger_model_id=None if is_own else fitted_id,
        cutoff=subject.cutoff,
        model_risk=margin.model_risk.capital if margin and options.exposure else None,
        changes=changes(options, context, judgement),
        data_quality=evidence.data_quality,
        attachments=attachments,
        requests=evidence.requests,
        **parts.results,
    )
