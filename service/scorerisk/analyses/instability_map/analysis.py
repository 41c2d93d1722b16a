"""The request, the result and the steps of `instability-map`, as a job runs them."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.instability_map.kind import KIND
from scorerisk.analyses.instability_map.request import MapOptions, MapRequest
from scorerisk.analyses.instability_map.result import MapResult
from scorerisk.analyses.instability_map.steps import check, run

__all__ = ["ANALYSIS", "MapOptions", "MapRequest", "MapResult", "check", "run"]

ANALYSIS = Analysis[MapOptions, MapResult](
    KIND.name, KIND.summary, MapRequest, MapResult, check, run
)
