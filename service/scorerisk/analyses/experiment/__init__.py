"""`experiment`: what lending beyond the cutoff would teach, and what it would cost."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.experiment.request import ExperimentOptions, ExperimentRequest
from scorerisk.analyses.experiment.result import ExperimentResult
from scorerisk.analyses.experiment.steps import check, run

__all__ = ["ANALYSIS", "ExperimentOptions", "ExperimentResult", "check", "run"]

ANALYSIS = Analysis[ExperimentOptions, ExperimentResult](
    "experiment", "Compare lending experiments", ExperimentRequest, ExperimentResult, check, run
)
