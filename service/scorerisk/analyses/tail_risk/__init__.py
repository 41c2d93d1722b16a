"""`tail-risk`: what a model's misclassifications can cost, by extreme value theory."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.tail_risk.request import TailRiskOptions, TailRiskRequest
from scorerisk.analyses.tail_risk.result import TailRiskResult
from scorerisk.analyses.tail_risk.steps import check, run

__all__ = ["ANALYSIS", "TailRiskOptions", "TailRiskResult", "check", "run"]

ANALYSIS = Analysis[TailRiskOptions, TailRiskResult](
    "tail-risk",
    "VaR and ES of misclassification losses",
    TailRiskRequest,
    TailRiskResult,
    check,
    run,
)
