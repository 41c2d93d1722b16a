"""The request, the result and the steps of `fit`, as a job runs them."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.fit.kind import KIND
from scorerisk.analyses.fit.request import FitOptions, FitRequest
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.fit.steps import check, run

__all__ = ["ANALYSIS", "FitOptions", "FitResult", "check", "run"]


ANALYSIS = Analysis[FitOptions, FitResult](
    KIND.name, KIND.summary, FitRequest, FitResult, check, run
)
