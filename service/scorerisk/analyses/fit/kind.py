"""`fit` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import HAZARD_VARIABLES, LOANS, PANEL, VARIABLES
from scorerisk.analyses.kind import Figures, Flag, Kind

if TYPE_CHECKING:
    from scorerisk.analyses.fit.result import FitResult


def _headline(result: "FitResult") -> Figures:
    figures: Figures = {
        "observations": result.observations,
        "auc": result.auc,
        "gini": result.gini,
        "ks": result.ks,
    }
    if result.cross_validated:
        figures["cross_validated_auc"] = result.cross_validated.auc
    return figures


KIND = Kind(
    name="fit",
    module=__name__,
    title="Fit a model",
    question="Fit a logit, a scorecard or a hazard model.",
    summary="Fit a model and store it",
    description="Fit a logit, a scorecard or a hazard model to a portfolio, and store it.",
    docstring=(
        "Fit a logit, a scorecard or a hazard model, which is the result's `model`.\n\n"
        "`outcome` is the column of defaults. Without `variables`, every other column is "
        "tried. A hazard model needs `panel`."
    ),
    example="loans.csv --outcome default --type scorecard --output model.json",
    requests={
        "A scorecard": LOANS | {"type": "scorecard", "variables": VARIABLES, "holdout": 0.3},
        "A hazard model": PANEL | {"type": "hazard", "variables": HAZARD_VARIABLES, "as_of": 18},
    },
    headline=_headline,
    needs=("outcome",),
    main_fields=("type",),
    makes="model",
    flags=(
        Flag("type", "name", "The model to fit: logit or scorecard. `fit` also has hazard."),
        Flag("holdout", "number", "The share of rows to test on, not fit."),
    ),
    form_starts_with={"type": "scorecard"},
)
