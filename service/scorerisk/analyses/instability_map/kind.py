"""`instability-map` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import MODEL
from scorerisk.analyses.kind import Figures, Flag, Kind

if TYPE_CHECKING:
    from scorerisk.analyses.instability_map.result import MapResult


def _headline(result: "MapResult") -> Figures:
    return {"points": result.points, "unstable_share": result.unstable_share}


KIND = Kind(
    name="instability-map",
    module=__name__,
    title="Instability map",
    question="Where do like applicants get unlike PDs?",
    summary="Map where a model's PDs are unstable",
    description=(
        "Where do nearly identical applicants get very different PDs? This checks every point "
        "of a `grid`, or every applicant of a portfolio."
    ),
    docstring="Map where a model's PDs are unstable, over the rows of `data` or over a `grid`.",
    example="loans.csv --model model.json --radii age=3,duration=6",
    requests={
        "Of a portfolio": {"portfolio_id": "LOANS_ID"}
        | MODEL
        | {"radii": {"age": 3, "duration": 6}, "exposure": "amount"},
        "Of a grid": MODEL
        | {
            "grid": {
                "age": {"min": 18, "max": 70, "step": 1},
                "duration": [12, 24, 36],
                "housing": "rent",
            },
            "radii": {"age": 3, "duration": 6},
        },
    },
    headline=_headline,
    needs=("model",),
    needs_file=False,
    flags=(Flag("max-difference", "number", "The most that their PDs should differ."),),
)
