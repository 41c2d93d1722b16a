"""`validation` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import LOANS, MODEL
from scorerisk.analyses.kind import Figures, Flag, Kind

if TYPE_CHECKING:
    from scorerisk.analyses.validation.result import ValidationResult


def _headline(result: "ValidationResult") -> Figures:
    lights = [light for _, _, light in result.single_lights()]
    return {
        "count": result.count,
        "auc": result.auc,
        "gini": result.gini,
        "ks": result.ks,
        "brier": result.brier,
        "jeffreys_p": result.jeffreys_p,
        "auc_test_p": result.auc_test_p,
        "psi": result.psi,
        "red_lights": lights.count("red"),
    }


KIND = Kind(
    name="validation",
    module=__name__,
    title="Validation",
    question="Does the model still rank, and do its PDs hold?",
    summary="Validate a model's PDs",
    description=(
        "Does the model still rank, and do its PDs and its population still hold? The result's "
        "`light` sums up all the tests. Give one of `model_id`, `pd` and `score`."
    ),
    docstring=(
        "Test how well the PDs rank and are calibrated. The result's `light` sums it up.\n\n"
        "The PDs come from `model` or from the column `pd`, and a `score` only ranks. "
        "`reference` is an earlier portfolio, against which drift is measured."
    ),
    example="loans.csv --outcome default --model model.json",
    requests={
        "By segment": LOANS | MODEL | {"segment": "housing", "initial_auc": 0.72},
        "By group, with defaults that move together": LOANS
        | MODEL
        | {"asset_correlation": 0.04, "group": "housing", "cutoff": 0.3, "exposure": "amount"},
        "With an outcome in words": LOANS
        | MODEL
        | {"outcome": {"column": "status", "bad": ["written off"], "good": ["repaid"]}},
    },
    headline=_headline,
    needs=("outcome|reference|previous-grade|cutoff", "model|pd|score"),
    flags=(Flag("variables", "list", "The columns to search for weak segments."),),
)
