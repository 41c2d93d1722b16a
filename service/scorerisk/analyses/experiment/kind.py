"""`experiment` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import LOANS, MODEL
from scorerisk.analyses.kind import Figures, Kind

if TYPE_CHECKING:
    from scorerisk.analyses.experiment.result import DesignResult, ExperimentResult


def best_design(result: "ExperimentResult") -> "DesignResult | None":
    """The best ranked of those that give more information than the first."""
    first = result.designs[0]
    gains = [design for design in result.designs if design.information > first.information]
    return min(gains, key=lambda design: design.rank or 0, default=None)


def _headline(result: "ExperimentResult") -> Figures:
    best = best_design(result)
    return {"best_added_expected_loss": best.added_expected_loss if best else None}


KIND = Kind(
    name="experiment",
    module=__name__,
    title="Lending experiment",
    question="What would lending past the cutoff teach, and cost?",
    summary="Compare lending experiments",
    description=(
        "What would lending beyond the cutoff teach you, and what would it cost? Give a "
        "`truth` and `designs`, or a portfolio and a model to build them from."
    ),
    docstring=(
        "Compare lending experiments, from a stated `truth` or from a portfolio and its model."
    ),
    example="loans.csv --outcome default --model model.json --cutoff 0.3",
    requests={
        "From a portfolio": LOANS | MODEL | {"cutoff": 0.3, "exposure": "amount", "loss": 0.45},
        "From an assumed truth": {
            "truth": {"coefficients": [-6, 0.9, -0.04]},
            "designs": [
                {"name": "as now", "x": [1, 2, 3, 4, 5], "loans": 1000},
                {"name": "one band more", "x": [1, 2, 3, 4, 5, 6], "loans": 1000},
            ],
        },
    },
    headline=_headline,
    needs=("outcome", "model", "cutoff"),
    needs_file=False,
)
