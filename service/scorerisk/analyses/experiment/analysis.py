"""The request, the result and the steps of `experiment`, as a job runs them."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.experiment.kind import KIND
from scorerisk.analyses.experiment.request import ExperimentOptions, ExperimentRequest
from scorerisk.analyses.experiment.result import ExperimentResult
from scorerisk.analyses.experiment.steps import check, run

__all__ = ["ANALYSIS", "ExperimentOptions", "ExperimentResult", "check", "run"]

ANALYSIS = Analysis[ExperimentOptions, ExperimentResult](
    KIND.name, KIND.summary, ExperimentRequest, ExperimentResult, check, run
)
