"""The Section of each kind of result."""

from scorerisk.analyses.applications.check import Verdict
from scorerisk.analyses.inputs.policy import Policy
from scorerisk.reports import capital, performance, preparation, selection
from scorerisk.reports.figures import percent
from scorerisk.reports.finished import Finished
from scorerisk.reports.parts import Section

SECTIONS = {
    "validation": performance.validation,
    "tail-risk": capital.tail_risk,
    "instability-map": performance.instability_map,
    "stress": capital.stress,
    "reject-inference": selection.reject_inference,
    "specification": selection.specification,
    "experiment": selection.experiment,
    "fit": performance.fit,
    "score": performance.score,
    "prepare": preparation.prepare,
}


def section_of(finished: Finished) -> Section:
    if finished.kind not in SECTIONS:
        return Section(finished.kind, ["The job has succeeded."], [])
    request, result = (each.model_dump(mode="json") for each in (finished.request, finished.result))
    return SECTIONS[finished.kind](request, result)


def check_section(
    verdict: Verdict, policy: Policy | None = None, model_name: str | None = None
) -> Section:
    word = "unstable" if verdict.unstable else "stable"
    return Section("Check", [f"The PD of {percent(verdict.pd)} is {word}."], [])
