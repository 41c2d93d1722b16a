"""The request, the result and the steps of `review`, as a job runs them."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.review.kind import KIND
from scorerisk.analyses.review.request import ReviewOptions, ReviewRequest
from scorerisk.analyses.review.result import ReviewResult
from scorerisk.analyses.review.steps import check, run

ANALYSIS = Analysis[ReviewOptions, ReviewResult](
    KIND.name, KIND.summary, ReviewRequest, ReviewResult, check, run
)
