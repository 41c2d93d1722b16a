"""`specification` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import LOANS, MODEL
from scorerisk.analyses.kind import Figures, Kind

if TYPE_CHECKING:
    from scorerisk.analyses.specification.result import SpecificationResult


def _headline(result: "SpecificationResult") -> Figures:
    return {"cutoff": result.cutoff, "curvature_p": result.score_test.p_value}


KIND = Kind(
    name="specification",
    module=__name__,
    title="Shape near the cutoff",
    question="Has the model the right shape near the cutoff?",
    summary="Test a model's form near the cutoff",
    description=(
        "Does the model have the right shape near the cutoff? This tests for a bend, and sets "
        "the PDs there beside the observed default rates."
    ),
    docstring="Test a model's form near the cutoff, where its decisions are made.",
    example="loans.csv --outcome default --model model.json --cutoff 0.3",
    requests={"Around the cutoff": LOANS | MODEL | {"cutoff": 0.3, "income": 0.12, "loss": 0.45}},
    headline=_headline,
    needs=("outcome", "model"),
)
