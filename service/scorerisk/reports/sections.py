"""The Section of each kind of result, with the names and the warnings that all kinds share."""

from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import replace
from typing import Any

from scorerisk.analyses.review.request import PartName
from scorerisk.analyses.review.result import ReviewResult
from scorerisk.checks.check import Verdict
from scorerisk.checks.policy import Policy
from scorerisk.errors import Notice
from scorerisk.reports.finished import Finished
from scorerisk.reports.kinds import (
    back_test,
    check,
    comparison,
    conservatism,
    experiment,
    fit,
    instability_map,
    prepare,
    rejects,
    review,
    score,
    specification,
    stress,
    tail_risk,
    validation,
)
from scorerisk.reports.parts import Section
from scorerisk.reports.wording import plain_notice

SECTIONS: dict[str, Callable[[Any, Any], Section]] = {
    "review": review.section,
    "validation": validation.section,
    "comparison": comparison.section,
    "conservatism": conservatism.section,
    "back-test": back_test.section,
    "stress": stress.section,
    "tail-risk": tail_risk.section,
    "instability-map": instability_map.section,
    "reject-inference": rejects.section,
    "specification": specification.section,
    "experiment": experiment.section,
    "fit": fit.section,
    "score": score.section,
    "prepare": prepare.section,
}
"""In the order of a dossier."""

BAD_NEWS = (
    "earlier_light_was_worse",
    "outcome_leak",
    "overfit",
    "in_sample",
    "score_reversed",
    "inverted_pds",
    "pds_do_not_rank",
    "pd_level_off",
    "scaling_assumed",
    "class_weights",
    "proof_failed",
    "blanks_look_good",
    "adverse_scenario_lowers_loss",
    "model_off_level",
    "model_saw_the_future",
    "mixture_assumption_fails",
)
"""The warnings that change what the finding means, and so lead it."""

_EVIDENCE: dict[str, tuple[str, PartName, str | None]] = {
    "validation": ("validation", "validation", None),
    "drift": ("validation", "drift", "Drift"),
    "comparison": ("comparison", "challenger", None),
    "instability": ("instability-map", "instability", None),
    "conservatism": ("conservatism", "conservatism", None),
    "tail_risk": ("tail-risk", "tail_risk", None),
    "selection_bias": ("reject-inference", "selection_bias", None),
    "stress": ("stress", "stress", None),
    "back_test": ("back-test", "back_test", None),
    "fit": ("fit", "data_quality", "The scorecard"),
}
"""For each result in a review: its kind, the part with its warnings, and any title of its own."""

_TOLD_BY_THE_FINDING = (
    "back_test_breached",
    "paper_method",
    "sources_left_out",
    "curvature_found",
    "rejects_look_safer",
    "independence_assumed",
)


def section_of(finished: Finished) -> Section:
    section = SECTIONS[finished.kind](finished.request, finished.result)
    names = {
        "Data": finished.data_name or _by_id(finished, "portfolio"),
        "Model": finished.model_name or section.subject.get("Model") or _by_id(finished, "model"),
        "Challenger": finished.challenger_name
        or section.subject.get("Challenger")
        or _by_id(finished, "challenger_model"),
        "Compared with": finished.reference_name or section.subject.get("Compared with"),
    }
    # In a back-test that shift is part of the forecast, and the light judges it.
    excused = ("model_off_level",) if finished.kind == "back-test" else ()
    if isinstance(finished.result, ReviewResult):  # its findings have told the bad news
        section = replace(section, evidence=list(_evidence(finished.result)))
        return _completed(section, names, finished.warnings, ())
    return _completed(section, names, finished.warnings, set(BAD_NEWS).difference(excused))


def _evidence(result: ReviewResult) -> Iterator[Section]:
    warnings = {each.part: each.warnings for each in result.parts}
    attached = {each.part: each.data_name for each in result.attachments}
    for field, (kind, part, title) in _EVIDENCE.items():
        if (found := getattr(result, field)) is None:
            continue
        request = getattr(result.requests, field)
        section = section_of(Finished(kind, request, found, warnings.get(part, [])))
        if field == "fit" and result.reviewed != "scorecard":
            title = "The challenger's scorecard"
        subject = {"Data": name} if (name := attached.get(part)) else {}
        yield replace(section, title=title or section.title, subject=subject)


def check_section(
    verdict: Verdict, policy: Policy | None = None, model_name: str | None = None
) -> Section:
    """For one application's check. With its `policy`, it also says what the limits were."""
    section = check.section(verdict, policy)
    return _completed(section, {"Model": model_name}, verdict.warnings, BAD_NEWS)


def _by_id(finished: Finished, noun: str) -> str | None:
    stored_id = getattr(finished.request, f"{noun}_id", None)
    return stored_id if finished.job_id else None


def _completed(
    section: Section, names: dict[str, str | None], given: Iterable[Notice], bad: Container[str]
) -> Section:
    warnings = [plain_notice(each) for each in given if each.code not in _TOLD_BY_THE_FINDING]
    return replace(
        section,
        subject={label: name for label, name in names.items() if name},
        bad_news=section.bad_news + [each.detail for each in warnings if each.code in bad],
        warnings=[each for each in warnings if each.code not in bad],
    )
