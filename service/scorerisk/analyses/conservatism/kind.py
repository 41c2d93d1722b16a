"""`conservatism` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import LOANS, MODEL
from scorerisk.analyses.kind import Figures, Flag, Kind

if TYPE_CHECKING:
    from scorerisk.analyses.conservatism.result import ConservatismResult


def _headline(result: "ConservatismResult") -> Figures:
    return {
        "long_run_default_rate": result.long_run_default_rate,
        "prudent_default_rate": result.prudent_default_rate,
        "added_expected_loss": result.model_risk.expected_loss,
        "added_rwa": result.model_risk.rwa,
    }


KIND = Kind(
    name="conservatism",
    module=__name__,
    title="Margin of conservatism",
    question="What margin do the PDs need, in money?",
    summary="Find the margin of conservatism",
    description=(
        "What margin do the PDs need? This moves them to the long-run default rate and then to "
        "a prudent one, and gives the expected loss and risk-weighted assets of each."
    ),
    docstring=(
        "What margin do the PDs need, and what is that in expected loss and in capital?\n\n"
        "`period` is each row's year. With only one, the margin rests on an asset correlation."
    ),
    example="loans.csv --outcome default --model model.json --exposure amount",
    requests={
        "With a margin of your own": LOANS
        | MODEL
        | {"exposure": "amount", "asset_class": "other_retail", "margins": {"data": 0.002}}
    },
    headline=_headline,
    needs=("outcome", "model|pd"),
    flags=(Flag("book", "name", "The rows to count money on: all, latest or open."),),
)
