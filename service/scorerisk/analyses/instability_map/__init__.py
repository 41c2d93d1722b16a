"""`instability-map`: where in the input space a model is unstable."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.instability_map.request import MapOptions, MapRequest
from scorerisk.analyses.instability_map.result import MapResult
from scorerisk.analyses.instability_map.steps import check, run

__all__ = ["ANALYSIS", "MapOptions", "MapRequest", "MapResult", "check", "run"]

ANALYSIS = Analysis[MapOptions, MapResult](
    "instability-map", "Map where a model's PDs are unstable", MapRequest, MapResult, check, run
)
