"""The request, the result and the steps of `tail-risk`, as a job runs them."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.tail_risk.kind import KIND
from scorerisk.analyses.tail_risk.request import TailRiskOptions, TailRiskRequest
from scorerisk.analyses.tail_risk.result import TailRiskResult
from scorerisk.analyses.tail_risk.steps import check, run

__all__ = ["ANALYSIS", "TailRiskOptions", "TailRiskResult", "check", "run"]

ANALYSIS = Analysis[TailRiskOptions, TailRiskResult](
    KIND.name, KIND.summary, TailRiskRequest, TailRiskResult, check, run
)
