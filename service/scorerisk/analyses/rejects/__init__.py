"""`reject-inference`: the usual methods side by side, and what none of them can know."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.rejects.request import RejectOptions, RejectRequest
from scorerisk.analyses.rejects.result import RejectResult
from scorerisk.analyses.rejects.steps import check, run

__all__ = ["ANALYSIS", "RejectOptions", "RejectResult", "check", "run"]

ANALYSIS = Analysis[RejectOptions, RejectResult](
    "reject-inference",
    "Reject inference, with honest errors",
    RejectRequest,
    RejectResult,
    check,
    run,
)
