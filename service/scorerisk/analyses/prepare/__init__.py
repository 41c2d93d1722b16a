"""`prepare`: a new portfolio from stored ones, by steps that it records."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.prepare.request import PrepareOptions, PrepareRequest
from scorerisk.analyses.prepare.result import PrepareResult
from scorerisk.analyses.prepare.steps import check, run

ANALYSIS = Analysis[PrepareOptions, PrepareResult](
    "prepare", "Make a portfolio from stored ones", PrepareRequest, PrepareResult, check, run
)
