"""The request, the result and the steps of `comparison`, as a job runs them."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.comparison.kind import KIND
from scorerisk.analyses.comparison.request import ComparisonOptions, ComparisonRequest
from scorerisk.analyses.comparison.result import ComparisonResult
from scorerisk.analyses.comparison.steps import check, run

ANALYSIS = Analysis[ComparisonOptions, ComparisonResult](
    KIND.name, KIND.summary, ComparisonRequest, ComparisonResult, check, run
)
