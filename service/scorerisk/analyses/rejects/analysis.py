"""The request, the result and the steps of `reject-inference`, as a job runs them."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.rejects.kind import KIND
from scorerisk.analyses.rejects.request import RejectOptions, RejectRequest
from scorerisk.analyses.rejects.result import RejectResult
from scorerisk.analyses.rejects.steps import check, run

__all__ = ["ANALYSIS", "RejectOptions", "RejectResult", "check", "run"]

ANALYSIS = Analysis[RejectOptions, RejectResult](
    KIND.name, KIND.summary, RejectRequest, RejectResult, check, run
)
