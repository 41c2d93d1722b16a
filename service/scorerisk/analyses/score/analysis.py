"""The request, the result and the steps of `score`, as a job runs them."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.score.kind import KIND
from scorerisk.analyses.score.request import ScoreJobRequest, ScoreOptions
from scorerisk.analyses.score.result import ScoreQuantile, ScoreResult
from scorerisk.analyses.score.steps import check, run

__all__ = [
    "ANALYSIS",
    "ScoreJobRequest",
    "ScoreOptions",
    "ScoreQuantile",
    "ScoreResult",
    "check",
    "run",
]

ANALYSIS = Analysis[ScoreOptions, ScoreResult](
    KIND.name, KIND.summary, ScoreJobRequest, ScoreResult, check, run
)
