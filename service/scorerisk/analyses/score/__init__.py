"""`score`: a PD, a score and reasons for every row of a stored portfolio."""

from scorerisk.analyses.base import Analysis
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
    "score", "Score a stored portfolio", ScoreJobRequest, ScoreResult, check, run
)
