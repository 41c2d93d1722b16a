"""`score` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import MODEL
from scorerisk.analyses.kind import Figures, Flag, Kind

if TYPE_CHECKING:
    from scorerisk.analyses.score.result import ScoreResult


def _headline(result: "ScoreResult") -> Figures:
    return {"scored": result.scored, "mean_pd": result.mean_pd}


KIND = Kind(
    name="score",
    module=__name__,
    title="Score the loans",
    question="Give every row its PD, score and reasons.",
    summary="Score a stored portfolio",
    description=(
        "Give every row of a portfolio its PD, score and reasons, in the job's table `scores`."
    ),
    docstring="Score every row. The result's `pd` has the PDs, and `scores` adds the reasons.",
    example="loans.csv --model model.json --output scores.csv",
    requests={"With account numbers": {"portfolio_id": "LOANS_ID"} | MODEL | {"keep": ["account"]}},
    headline=_headline,
    needs=("model",),
    makes="scores",
    flags=(
        Flag("keep", "list", "Columns to copy beside the scores."),
        Flag("unscorable", "name", "blank lets a row that cannot be scored pass."),
    ),
)
