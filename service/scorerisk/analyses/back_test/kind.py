"""`back-test` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import HAZARD_VARIABLES, PANEL, PANEL_FLAGS
from scorerisk.analyses.kind import Figures, Flag, Kind
from scorerisk.analyses.stress.kind import KIND as STRESS

if TYPE_CHECKING:
    from scorerisk.analyses.back_test.result import BackTestResult


def _headline(result: "BackTestResult") -> Figures:
    return {
        "level": result.level,
        "tested": result.tested,
        "breaches": result.breaches,
        "breaches_below": result.breaches_below,
        "expected_breaches": result.expected_breaches,
        "breaches_p": result.breaches_p,
    }


KIND = Kind(
    name="back-test",
    module=__name__,
    title="Back-test",
    question="Would the stress forecast have held in the past?",
    summary="Test the stress forecast against the losses at many past dates",
    description=(
        "Would the stress forecast have held in the past? This makes it at many past dates, "
        "and compares each with the loss that followed."
    ),
    docstring=(
        "Test the stress forecast against the losses at many past `dates`.\n\n"
        "Without a `model`, a hazard is fitted at each date, with the options in `fit`."
    ),
    example=f"{PANEL_FLAGS} --variables drawn,unemployment --horizon 3",
    requests={
        "At three dates": PANEL
        | {
            "method": "full",
            "fit": {"variables": HAZARD_VARIABLES},
            "dates": [15, 18, 21],
            "horizon": 3,
            "precision": 0.05,
        }
    },
    headline=_headline,
    needs=("outcome", "account", "time"),
    main_fields=STRESS.main_fields,
    takes_hazard=True,
    flags=(Flag("dates", "periods", "The periods to forecast from."), *STRESS.flags),
    without_flags=("segment", "asset-class"),
    refused_fields=("as_of",),
)
