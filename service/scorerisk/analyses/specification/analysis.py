"""The request, the result and the steps of `specification`, as a job runs them."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.specification.kind import KIND
from scorerisk.analyses.specification.request import (
    Rate,
    SpecificationOptions,
    SpecificationRequest,
)
from scorerisk.analyses.specification.result import (
    BreakEven,
    CurvatureTest,
    CutoffBand,
    SpecificationResult,
)
from scorerisk.analyses.specification.steps import check, run

__all__ = [
    "ANALYSIS",
    "BreakEven",
    "CurvatureTest",
    "CutoffBand",
    "Rate",
    "SpecificationOptions",
    "SpecificationRequest",
    "SpecificationResult",
    "check",
    "run",
]

ANALYSIS = Analysis[SpecificationOptions, SpecificationResult](
    KIND.name, KIND.summary, SpecificationRequest, SpecificationResult, check, run
)
