"""The table of how much each variable matters."""

from collections.abc import Mapping

from scorerisk.reports.parts import Table
from scorerisk.text.figures import fixed, percent

_MOST_VARIABLES = 20


def importance_table(points: Mapping[str, float]) -> Table:
    total = sum(points.values()) or 1
    return Table(
        "What moves the score most",
        ["Variable", "Points", "Share"],
        [[name, fixed(each, 1), percent(each / total, 0)] for name, each in points.items()][
            :_MOST_VARIABLES
        ],
        "How far each variable moves an applicant's score, up or down, on average.",
        brief=0,
    )
