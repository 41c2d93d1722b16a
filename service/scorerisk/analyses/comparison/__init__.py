"""`comparison`: is another model better on the same loans, and by how much money?"""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.comparison.request import ComparisonOptions, ComparisonRequest
from scorerisk.analyses.comparison.result import ComparisonResult
from scorerisk.analyses.comparison.steps import check, run

ANALYSIS = Analysis[ComparisonOptions, ComparisonResult](
    "comparison",
    "Compare a model with a challenger",
    ComparisonRequest,
    ComparisonResult,
    check,
    run,
)
