"""The Section of each kind of result, with the names and the warnings that all kinds share."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, cast

from scorerisk.analyses.registry import KINDS
from scorerisk.errors import Notice
from scorerisk.reports.default_section import default_section
from scorerisk.reports.finished import Finished
from scorerisk.reports.parts import Section
from scorerisk.reports.wording import plain_notice
from scorerisk.text.messages import Message

if TYPE_CHECKING:
    from scorerisk.analyses.review.request import PartName
    from scorerisk.analyses.review.result import ReviewResult
    from scorerisk.checks.check import Verdict
    from scorerisk.checks.policy import Policy

_FIRST_IN_A_DOSSIER = (
    "review",
    "validation",
    "comparison",
    "conservatism",
    "back-test",
    "stress",
    "tail-risk",
    "instability-map",
    "reject-inference",
    "specification",
    "experiment",
)
DOSSIER_ORDER = tuple(dict.fromkeys([*_FIRST_IN_A_DOSSIER, *KINDS]))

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

_EVIDENCE: dict[str, tuple[str, "PartName", str | None]] = {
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

_ON_THE_FITTED_LOANS = (
    "This section describes the final scorecard, and its figures are on the loans that it was "
    "fitted on. Where page one judges the scorecard, it does so on unseen loans: each was scored "
    "by another fit that had left it out."
)

_TOLD_BY_THE_FINDING = (
    "back_test_breached",
    "paper_method",
    "sources_left_out",
    "curvature_found",
    "rejects_look_safer",
    "independence_assumed",
)


def section_of(finished: Finished) -> Section:
    section = _section_of_the_kind(finished)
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
    if finished.kind == "review":  # its findings have told the bad news
        evidence = _evidence(cast("ReviewResult", finished.result))
        section = replace(section, evidence=list(evidence))
        return _completed(section, names, finished.warnings, ())
    return _completed(section, names, finished.warnings, set(BAD_NEWS).difference(excused))


def _section_of_the_kind(finished: Finished) -> Section:
    """That of the module in `kinds` that is named like the kind's folder, if there is one."""
    kind = KINDS[finished.kind]
    module = f"scorerisk.reports.kinds.{kind.folder}"
    if find_spec(module) is None:
        return default_section(kind, finished.result)
    section: Section = import_module(module).section(finished.request, finished.result)
    return section


def _evidence(result: "ReviewResult") -> Iterator[Section]:
    warnings = {part.part: part.warnings for part in result.parts}
    attached = {job.part: job.data_name for job in result.attachments}
    for field, (kind, part, title) in _EVIDENCE.items():
        inner_result = getattr(result, field)
        if inner_result is None:
            continue
        request = getattr(result.requests, field)
        section = section_of(Finished(kind, request, inner_result, warnings.get(part, [])))
        if field == "fit":
            section = replace(section, summary=[_ON_THE_FITTED_LOANS, *section.summary])
            if result.reviewed != "scorecard":
                title = "The challenger's scorecard"
        data_name = attached.get(part)
        subject = {"Data": data_name} if data_name else {}
        yield replace(section, title=title or section.title, subject=subject)


def check_section(
    verdict: "Verdict", policy: "Policy | None" = None, model_name: str | None = None
) -> Section:
    """For one application's check. With its `policy`, it also says what the limits were."""
    from scorerisk.reports.kinds import check  # only a check needs its kernels

    section = check.section(verdict, policy)
    return _completed(section, {"Model": model_name}, verdict.warnings, BAD_NEWS)


def _by_id(finished: Finished, noun: str) -> str | None:
    stored_id = getattr(finished.request, f"{noun}_id", None)
    return stored_id if finished.job_id else None


def _once(notices: Iterable[Notice]) -> list[Notice]:
    """A file and then its job may list the same special codes. The job says what became of them."""
    latest: dict[object, Notice] = {}
    for position, notice in enumerate(notices):
        if notice.code == "likely_special_codes" and isinstance(notice.detail, Message):
            latest[notice.detail.values.get("named", position)] = notice
        else:
            latest[position] = notice
    return list(latest.values())


def _completed(
    section: Section, names: dict[str, str | None], notices: Iterable[Notice], bad: Container[str]
) -> Section:
    untold = [notice for notice in _once(notices) if notice.code not in _TOLD_BY_THE_FINDING]
    warnings = [plain_notice(notice) for notice in untold]
    return replace(
        section,
        subject={label: name for label, name in names.items() if name},
        bad_news=section.bad_news + [warning.detail for warning in warnings if warning.code in bad],
        warnings=[warning for warning in warnings if warning.code not in bad],
    )
