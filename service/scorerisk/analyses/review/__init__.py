"""`review`: can we use this model? It runs the other analyses, and gives one verdict."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.review.request import ReviewOptions, ReviewRequest
from scorerisk.analyses.review.result import ReviewResult
from scorerisk.analyses.review.steps import check, run

ANALYSIS = Analysis[ReviewOptions, ReviewResult](
    "review",
    "Review a model and give a verdict",
    ReviewRequest,
    ReviewResult,
    check,
    run,
)
