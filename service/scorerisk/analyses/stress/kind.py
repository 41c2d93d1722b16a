"""`stress` as the API, the command, the console and the library offer it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.examples import PANEL, PANEL_FLAGS
from scorerisk.analyses.kind import Figures, Flag, Kind

if TYPE_CHECKING:
    from scorerisk.analyses.stress.result import StressResult


def _headline(result: "StressResult") -> Figures:
    combined = max(result.sources.combined.measures, key=lambda measure: measure.level)
    return {
        "accounts": result.accounts,
        "expected_loss": result.expected_loss,
        "level": combined.level,
        "var": combined.var,
        "es": combined.es,
        "var_capital": combined.var_capital,
        "es_capital": combined.es_capital,
    }


KIND = Kind(
    name="stress",
    module=__name__,
    title="Stress test",
    question="How much could a book lose, and what capital covers it?",
    summary="Forecast losses, and split the capital by source of risk",
    description=(
        "How much could a book lose, and how much capital does each source of risk call for? "
        "It needs a panel, and a hazard model or the options to `fit` one. "
        'Send `"method": "full"` to set capital.'
    ),
    docstring="Forecast a panel's losses with a hazard model, and split the capital by source.",
    example=f"{PANEL_FLAGS} --variables drawn,unemployment --method full",
    requests={
        "Capital for six months": PANEL
        | {
            "model_id": "HAZARD_ID",
            "method": "full",
            "as_of": 18,
            "horizon": 6,
            "behavioural": ["drawn", "delinquency"],
            "exposure": "balance",
            "lgd": 0.6,
            "precision": 0.05,
            "scenarios": {"recession": {"unemployment": [6, 7, 8, 9, 9, 9]}},
        }
    },
    headline=_headline,
    needs=("outcome", "account", "time", "model|variables"),
    main_fields=("horizon", "method"),
    makes="model_if_needed",
    takes_hazard=True,
    flags=(
        Flag("method", "name", "full, which capital needs, or paper."),
        Flag("behavioural", "list", "Variables that move for each account."),
        Flag("precision", "number", "The capital's relative simulation error."),
        Flag("simulations", "whole", "How many, in place of --precision."),
    ),
    form_starts_with={"method": "full"},
)
