"""Every kind of job. Its route, OpenAPI schema and CLI command follow from its line here."""

from scorerisk.analyses import (
    back_test,
    comparison,
    conservatism,
    experiment,
    fit,
    instability_map,
    prepare,
    rejects,
    review,
    score,
    specification,
    stress,
    tail_risk,
    validation,
)
from scorerisk.analyses.base import AnyAnalysis

_ALL: tuple[AnyAnalysis, ...] = (
    fit.ANALYSIS,
    tail_risk.ANALYSIS,
    stress.ANALYSIS,
    back_test.ANALYSIS,
    score.ANALYSIS,
    instability_map.ANALYSIS,
    rejects.ANALYSIS,
    specification.ANALYSIS,
    experiment.ANALYSIS,
    validation.ANALYSIS,
    comparison.ANALYSIS,
    conservatism.ANALYSIS,
    prepare.ANALYSIS,
    review.ANALYSIS,
)

ANALYSES = {analysis.kind: analysis for analysis in _ALL}
