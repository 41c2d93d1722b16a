"""Every kind of job. Its route, OpenAPI schema and CLI command follow from its line here."""

from scorerisk.analyses import fit, stress, tail_risk
from scorerisk.analyses.base import AnyAnalysis

_ALL: tuple[AnyAnalysis, ...] = (
    fit.ANALYSIS,
    tail_risk.ANALYSIS,
    stress.ANALYSIS,
)

ANALYSES = {analysis.kind: analysis for analysis in _ALL}
