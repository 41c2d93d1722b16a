"""`specification`: does a model's form hold, above all near the cutoff? (Kiefer and Larson)"""

from scorerisk.analyses.base import Analysis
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
    "specification",
    "Test a model's form near the cutoff",
    SpecificationRequest,
    SpecificationResult,
    check,
    run,
)
