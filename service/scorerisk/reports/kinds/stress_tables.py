"""The tables of `stress`. A simulated figure is rounded to its error."""

from collections.abc import Mapping

from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.result import (
    Contribution,
    Decomposition,
    SourceFigures,
    StressMeasure,
    StressResult,
)
from scorerisk.errors import counted
from scorerisk.reports.kinds.forecasts import highest
from scorerisk.reports.parts import Table
from scorerisk.text.figures import (
    NO_FIGURE,
    amount,
    fixed,
    margin,
    percent,
    rounded,
    stated,
)

SOURCES = {
    "behavioural": "behaviour",
    "estimation": "estimation error",
    "volatility": "chance",
    "macro": "the economy",
    "systematic": "systematic shocks",
    "combined": "all combined",
}
PROCESSES = {
    "random_walk": "a random walk",
    "ar": "an autoregression for each account",
    "var": "a vector autoregression for each account",
    "pooled": "an autoregression pooled over the accounts",
}
STEPS = {
    "paper": "The paper's method",
    "pooled": "+ pooled behaviour",
    "closures": "+ closures",
    "systematic": "+ systematic shocks",
}
_MEANINGS = {
    "behavioural": "Behaviour is how the accounts' own variables may move.",
    "estimation": "Estimation error is that of the model's coefficients.",
    "volatility": "Chance (volatility) is which accounts happen to default.",
    "systematic": "Systematic shocks hit all accounts at once.",
}
_MOST_VALUES = 24


def sources_of(part: Decomposition) -> dict[str, SourceFigures]:
    return {name: each for name, each in part.sources if each}


def stress_tables(request: StressOptions, result: StressResult) -> list[Table]:
    level = stated(max(request.levels))
    processes = result.processes or {}
    return [
        _by_source(result, level),
        Table(
            "At each level, all sources combined",
            ["Level", "VaR", "ES", "Capital", "Error"],
            [[stated(each.level), *_tail(each)] for each in result.sources.combined.measures]
            * (len(request.levels) > 1),
        ),
        _steps(result),
        _parts(f"Scenarios, at {level}", "Scenario", result.scenarios, base=result),
        _scenario_values(request),
        _parts(f"Segments of {request.segment}, at {level}", "Segment", result.segments),
        Table(
            f"With each process for behaviour, at {level}",
            ["Process", "Mean", "VaR", "ES", "Capital", "Error"],
            [
                [PROCESSES[name].capitalize(), *_figures(each.combined)]
                for name, each in processes.items()
            ],
        ),
        _shocks(result),
        _basel(request, result),
        _back_test(result),
    ]


def _tail(measure: StressMeasure) -> list[str]:
    return [
        rounded(measure.var, measure.var_error),
        rounded(measure.es, measure.es_error),
        rounded(measure.var_capital, measure.var_capital_error),
        margin(measure.var_capital_error),
    ]


def _figures(source: SourceFigures) -> list[str]:
    return [rounded(source.mean, source.mean_error), *_tail(highest(source))]


def _share(part: Contribution | None) -> str:
    return percent(part.var_share, 0) if part else NO_FIGURE


def _by_source(result: StressResult, level: str) -> Table:
    split, sources = max(result.attribution, key=lambda each: each.level), sources_of(result)
    rows = [
        [
            SOURCES[name].capitalize(),
            *_figures(each),
            "100%" if name == "combined" else _share(split.sources.get(name)),
        ]
        for name, each in sources.items()
    ]
    meanings = " ".join(text for name, text in _MEANINGS.items() if name in sources)
    return Table(
        f"Each source of risk alone, at {level}",
        ["Source", "Mean", "VaR", "ES", "Capital", "Error", "Share"],
        rows,
        f"{meanings} ES is the mean loss beyond the VaR. The error is the capital's, from "
        "simulation. A share is of the combined capital, by Shapley's rule.",
    )


def _steps(result: StressResult) -> Table:
    return Table(
        "From the paper's capital to the full one",
        ["Step", "Mean", "VaR", "Capital", "Error"],
        [
            [
                STEPS[each.step],
                *(
                    rounded(one, each.var_capital_error)
                    for one in (each.mean, each.var, each.var_capital)
                ),
                margin(each.var_capital_error),
            ]
            for each in result.steps
        ],
        "The paper is Djeundje and Crook's. Each row keeps the additions above it.",
    )


def _parts(
    title: str, noun: str, parts: Mapping[str, Decomposition], base: Decomposition | None = None
) -> Table:
    named = [*([("No scenario", base)] if base and parts else []), *parts.items()]
    return Table(
        title,
        [noun, *["Accounts"] * (not base), "Mean", "VaR", "ES", "Capital", "Error"],
        [
            [name, *[f"{each.accounts:,}"] * (not base), *_figures(each.sources.combined)]
            for name, each in named
        ],
        brief=11 if base else 6,
    )


def _path(values: list[float]) -> str:
    if len(set(values)) == 1:
        return f"{amount(values[0], 6)} throughout"
    if len(values) <= _MOST_VALUES:
        return "; ".join(amount(each, 6) for each in values)
    first, last, low, high = (
        amount(each, 6) for each in (values[0], values[-1], min(values), max(values))
    )
    return f"from {first} to {last}, with a low of {low} and a high of {high}"


def _scenario_values(request: StressOptions) -> Table:
    return Table(
        "What the scenarios assume",
        ["Scenario", "Variable", "Value in each period"],
        [
            [name, variable, _path(values[: request.horizon])]
            for name, scenario in request.scenarios.items()
            for variable, values in scenario.items()
        ],
        words=(0, 1, 2),
        brief=6,
    )


def _shocks(result: StressResult) -> Table:
    rows = []
    if shocks := result.systematic:
        rows = [
            [name, fixed(value, 2), " to ".join(fixed(end, 2) for end in ends or ()) or NO_FIGURE]
            for name, value, ends in (
                ("Size of a shock (standard deviation, log-odds)", shocks.sd, shocks.sd_interval),
                (
                    "Persistence into the next period",
                    shocks.persistence,
                    shocks.persistence_interval,
                ),
                ("Mean shock expected over the horizon", shocks.mean_shock, None),
            )
            if value is not None
        ]
    if result.closures:
        closing = percent(result.closures.share, 1)
        rows.append(["Accounts that close within the horizon", closing, NO_FIGURE])
    return Table("Systematic shocks and closures", ["Figure", "Value", "90% interval"], rows)


def _basel(request: StressOptions, result: StressResult) -> Table:
    title, headers = "Beside the Basel formula", ["Method", "Horizon", "Level", "Mean", "Capital"]
    if not (basel := result.basel):
        return Table(title, headers, [])
    mean, _, _, capital, _ = _figures(result.sources.combined)
    horizon, level = counted(request.horizon, "period"), stated(max(request.levels))
    return Table(
        title,
        headers,
        [
            ["This forecast", horizon, level, mean, capital],
            [
                f"Basel, {basel.asset_class.replace('_', ' ')}",
                "1 year",
                "99.9%",
                rounded(basel.expected_loss),
                rounded(basel.capital),
            ],
        ],
        f"The formula takes the model's one-year PDs, which average {percent(basel.pd)}, as right. "
        "It uses the regulator's correlation for an endless number of small loans, and no floor. "
        f"Its risk-weighted assets are {rounded(basel.rwa)}.",
        brief=0,
    )


def _back_test(result: StressResult) -> Table:
    return Table(
        "What then happened, summed from the start",
        ["After period", "Defaults", "Closures", "Actual loss", "Expected by the model"],
        [
            [
                str(each.period),
                f"{each.defaults:,}",
                f"{each.closures:,}",
                rounded(each.realised_loss),
                rounded(each.expected_loss, digits=3),
            ]
            for each in (result.back_test.by_period if result.back_test else [])
        ],
        "The model's expected loss is before any source of risk, so it can differ from the mean.",
        brief=0,
    )
