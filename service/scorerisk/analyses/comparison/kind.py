"""`comparison` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import LOANS, MODEL
from scorerisk.analyses.kind import Figures, Kind

if TYPE_CHECKING:
    from scorerisk.analyses.comparison.result import ComparisonResult


def _headline(result: "ComparisonResult") -> Figures:
    return {
        "auc": result.auc,
        "challenger_auc": result.challenger_auc,
        "auc_p": result.auc_p,
        "money_difference": result.money.difference,
    }


KIND = Kind(
    name="comparison",
    module=__name__,
    title="Compare two models",
    question="Is another model better, and by how much money?",
    summary="Compare a model with a challenger",
    description=(
        "Is another model better on the same loans? This tests the two against each other, and "
        "says whom the challenger would accept instead and what that is worth."
    ),
    docstring=(
        "Is the challenger better than the model on the same loans, and by how much money?\n\n"
        "Either may be a column of PDs instead: `pd` or `challenger_pd`."
    ),
    example=(
        "loans.csv --outcome default --model model.json --challenger new.json --exposure amount"
    ),
    requests={
        "Two stored models": LOANS
        | MODEL
        | {"challenger_model_id": "CHALLENGER_ID", "exposure": "amount", "cutoff": 0.3}
    },
    headline=_headline,
    needs=("outcome", "model|pd", "challenger|challenger-pd"),
)
