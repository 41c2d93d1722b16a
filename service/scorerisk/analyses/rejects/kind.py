"""`reject-inference` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import LOANS, VARIABLES
from scorerisk.analyses.kind import Figures, Flag, Kind

if TYPE_CHECKING:
    from scorerisk.analyses.rejects.result import RejectResult


def _headline(result: "RejectResult") -> Figures:
    return {
        "accepted_default_rate": result.accepted_default_rate,
        "lower_bound": result.bounds.lower,
        "upper_bound": result.bounds.upper,
    }


KIND = Kind(
    name="reject-inference",
    module=__name__,
    title="Reject inference",
    question="What do the rejects' unknown outcomes hide?",
    summary="Reject inference, with honest errors",
    description=(
        "What do you not know because only accepted loans have outcomes? This infers those of "
        "the rejects in several ways, and says what the data alone allow."
    ),
    docstring=(
        "Infer the rejects' defaults by several methods, whose fits are the result's `models`."
    ),
    example="loans.csv --outcome default --accepted approved=yes --variables age,duration",
    requests={
        "By three methods": LOANS
        | {
            "accepted": {"column": "approved", "values": ["yes"]},
            "variables": VARIABLES,
            "methods": ["accepts_only", "imputation", "reweighting"],
            "cutoff": 0.3,
        }
    },
    headline=_headline,
    needs=("outcome",),
    makes="models",
    flags=(Flag("methods", "list", "Such as accepts_only,heckman. By default all."),),
)
