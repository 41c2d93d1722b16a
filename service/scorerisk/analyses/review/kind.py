"""`review` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import LOANS, MODEL
from scorerisk.analyses.kind import Figures, Flag, Kind

if TYPE_CHECKING:
    from scorerisk.analyses.review.result import ReviewResult


def _headline(result: "ReviewResult") -> Figures:
    return {
        "findings": len(result.findings),
        "red_findings": [finding.severity for finding in result.findings].count("red"),
        "model_risk": result.model_risk,
        "auc": result.validation.auc,
        "count": result.validation.count,
        "parts_not_run": len(result.not_run),
    }


KIND = Kind(
    name="review",
    module=__name__,
    title="Review",
    question="Can we use this model? A verdict, with findings and actions.",
    summary="Review a model and give a verdict",
    description=(
        "Can we use this model? This runs every analysis that the data allow, and gives a "
        "verdict with findings and actions. Without a model, it fits a scorecard to review."
    ),
    docstring=(
        "Can we use this model? Runs every analysis that the data allow, and gives a "
        "`verdict`.\n\n"
        "With neither a model nor `pd`, it fits a scorecard, which is then the result's "
        "`model`."
    ),
    example="loans.csv --outcome default --exposure amount --report review.html",
    requests={
        "Your model": LOANS | MODEL | {"exposure": "amount", "cutoff": 0.3},
        "A scorecard that is fitted for you": LOANS | {"exposure": "amount"},
    },
    headline=_headline,
    needs=("outcome",),
    makes="model_if_needed",
    flags=(
        Flag("exclude", "list", "Columns to leave alone, such as those known only later."),
        Flag("stress", "job", "Attach this finished stress job.", "stress_job_id"),
        Flag("back-test", "job", "Attach this finished back-test.", "back_test_job_id"),
        Flag("previous", "job", "Say what has changed since this review.", "previous_job_id"),
    ),
)
