"""`fit`: estimate a model on a portfolio and store it."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.fit.request import FitOptions, FitRequest
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.fit.steps import check, run

__all__ = ["ANALYSIS", "FitOptions", "FitResult", "check", "run"]


ANALYSIS = Analysis[FitOptions, FitResult](
    "fit", "Fit a model and store it", FitRequest, FitResult, check, run
)
