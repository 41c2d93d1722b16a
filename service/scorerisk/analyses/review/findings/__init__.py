"""From a review's figures to its findings and its verdict, by the request's rules."""

from collections.abc import Mapping, Sequence
from typing import get_args

from scorerisk.analyses.review.findings import data, decisions, pds
from scorerisk.analyses.review.parts import NAMES, ONLY_MEASURE
from scorerisk.analyses.review.request import PartName, ReviewOptions
from scorerisk.analyses.review.result import Finding, FindingCode, PartRun, ReviewResult
from scorerisk.analyses.validation.result import Light
from scorerisk.errors import Notice
from scorerisk.text.figures import series


def _incomplete(options: ReviewOptions, result: ReviewResult) -> Finding | None:
    """A part that only measures could have given no finding, so its failure hides none."""
    names = [
        NAMES[each.part].lower()
        for each in result.not_run
        if each.part in options.rules.required or (each.error and each.part not in ONLY_MEASURE)
    ]
    if not names:
        return None
    return Finding(
        code="incomplete",
        severity="amber",
        title="The review is incomplete",
        evidence=f"It should have covered {series(names)}, but could not.",
        action="Supply what is listed under what was not examined, and review the model again.",
    )


def _worst(findings: Sequence[Finding]) -> Light:
    return findings[0].severity if findings else "green"


def judged(
    options: ReviewOptions,
    result: ReviewResult,
    ran: Mapping[PartName, list[Notice]],
    warnings: list[Notice],
    learnt_leaks: list[str],
) -> ReviewResult:
    """`learnt_leaks` are those that a column of PDs was found to rest on."""
    candidates = [
        data.leakage(options, result, learnt_leaks),
        data.quality(options, result, [*warnings, *ran["validation"]]),
        *(
            rule(options, result)
            for rule in (*pds.RULES, *decisions.RULES, data.drift, data.thin_evidence, _incomplete)
        ),
    ]
    findings = sorted(
        filter(None, candidates),
        key=lambda each: (
            each.severity != "red",
            -(each.at_stake or 0),
            get_args(FindingCode).index(each.code),
        ),
    )
    parts = [
        PartRun(
            part=part,
            light=None
            if part in ONLY_MEASURE
            else _worst([it for it in findings if it.part == part]),
            warnings=ran[part],
        )
        for part in NAMES
        if part in ran
    ]
    not_run = sorted(result.not_run, key=lambda each: list(NAMES).index(each.part))
    changes = {"verdict": _worst(findings), "findings": findings, "parts": parts}
    return result.model_copy(update=changes | {"not_run": not_run})
