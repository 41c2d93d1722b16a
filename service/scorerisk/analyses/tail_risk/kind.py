"""`tail-risk` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import LOANS, MODEL, VARIABLES
from scorerisk.analyses.kind import Figures, Flag, Kind

if TYPE_CHECKING:
    from scorerisk.analyses.tail_risk.result import TailRiskResult


def _headline(result: "TailRiskResult") -> Figures:
    top = max(result.measures, key=lambda measure: measure.level)
    return {
        "level": top.level,
        "var": top.var,
        "es": top.es,
        "var_share": top.var_share,
        "es_share": top.es_share,
    }


KIND = Kind(
    name="tail-risk",
    module=__name__,
    title="Tail risk",
    question="What could a badly placed cutoff cost?",
    summary="VaR and ES of misclassification losses",
    description=(
        "What could a badly placed cutoff cost? This prices the model's wrong decisions at "
        "every cutoff, and gives the value at risk of those losses. It is no forecast of "
        "credit losses. The PDs come from one of `model_id`, `pd` and `fit`. With none of them, "
        "it fits a logit."
    ),
    docstring=(
        "The VaR and expected shortfall of what a model's wrong decisions cost.\n\n"
        "The PDs come from `model`, from the column `pd` or from a `fit`. With none of them, "
        "it fits a logit. `losses` names a column of losses to use as they are."
    ),
    example="loans.csv --outcome default --exposure amount",
    requests={
        "With a stored model": LOANS | MODEL | {"exposure": "amount", "cutoff": 0.3},
        "With a model fitted here": LOANS
        | {"exposure": "amount", "fit": {"variables": VARIABLES}, "bad_accept_cost": 0.6},
    },
    headline=_headline,
    needs=("outcome|losses", "exposure|losses"),
    makes="model_within",
    flags=(
        Flag("losses", "column", "Losses to take as they are."),
        Flag(
            "type",
            "name",
            "The model to fit: logit or scorecard. `fit` also has hazard.",
            "fit.type",
        ),
        Flag("threshold", "amount", "The loss at which the tail starts."),
        Flag(
            "bootstrap",
            "whole",
            "Add intervals from this many resamples.",
            "bootstrap.replications",
        ),
    ),
)
