"""From a review's evidence to its findings and its verdict, by the request's rules.

A rule is a function of the options and the evidence. It gives the finding of its code, or None.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

from scorerisk.analyses.review.findings import data, decisions, leakage, pds, ranking
from scorerisk.analyses.review.findings.evidence import Evidence as Evidence
from scorerisk.analyses.review.parts import NAMES, ONLY_MEASURE
from scorerisk.analyses.review.request import PartName, ReviewOptions
from scorerisk.analyses.review.result import Finding, FindingCode, NotRun, PartRun
from scorerisk.verdicts.lights import Light, rank, worst

RULES: tuple[Callable[[ReviewOptions, Evidence], Finding | None], ...] = (
    leakage.leakage,
    pds.miscalibrated,
    pds.weak_segment,
    pds.concentration,
    ranking.weak_ranking,
    ranking.overfit,
    ranking.in_sample,
    ranking.beaten_by_challenger,
    decisions.unstable,
    decisions.disparity,
    decisions.selection_bias,
    decisions.forecast_failed,
    data.data_quality,
    data.drift,
    data.thin_evidence,
    data.incomplete,
)


@dataclass(frozen=True)
class Judgement:
    """The fields of these names in `ReviewResult`."""

    verdict: Light
    findings: list[Finding]
    parts: list[PartRun]
    not_run: list[NotRun]


def judge(options: ReviewOptions, evidence: Evidence) -> Judgement:
    candidates = [rule(options, evidence) for rule in RULES]
    findings = sorted((finding for finding in candidates if finding), key=_urgency)
    order = list(NAMES)
    return Judgement(
        verdict=worst(finding.severity for finding in findings),
        findings=findings,
        parts=[_part_run(part, evidence, findings) for part in order if part in evidence.ran],
        not_run=sorted(evidence.not_run, key=lambda absent: order.index(absent.part)),
    )


def _urgency(finding: Finding) -> tuple[int, float, int]:
    """The red ones first, then by the money at stake, then in the order of their codes."""
    at_stake = finding.at_stake or 0
    return -rank(finding.severity), -at_stake, get_args(FindingCode).index(finding.code)


def _part_run(part: PartName, evidence: Evidence, findings: list[Finding]) -> PartRun:
    """A warning that the whole review gives is not repeated for the part."""
    light = worst(finding.severity for finding in findings if finding.part == part)
    return PartRun(
        part=part,
        light=None if part in ONLY_MEASURE else light,
        warnings=[warning for warning in evidence.ran[part] if warning not in evidence.warnings],
    )
