"""The request, the result and the steps of `prepare`, as a job runs them."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.prepare.kind import KIND
from scorerisk.analyses.prepare.request import PrepareOptions, PrepareRequest
from scorerisk.analyses.prepare.result import PrepareResult
from scorerisk.analyses.prepare.steps import check, run

ANALYSIS = Analysis[PrepareOptions, PrepareResult](
    KIND.name, KIND.summary, PrepareRequest, PrepareResult, check, run
)
