"""The request, the result and the steps of `conservatism`, as a job runs them."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.conservatism.kind import KIND
from scorerisk.analyses.conservatism.request import ConservatismOptions, ConservatismRequest
from scorerisk.analyses.conservatism.result import ConservatismResult
from scorerisk.analyses.conservatism.steps import check, run

ANALYSIS = Analysis[ConservatismOptions, ConservatismResult](
    KIND.name, KIND.summary, ConservatismRequest, ConservatismResult, check, run
)
