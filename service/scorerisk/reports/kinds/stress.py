"""The Section of `stress`."""

from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.result import Basel, StressResult, SystematicResult
from scorerisk.errors import counted
from scorerisk.reports.kinds.forecasts import highest, left_out, loss_in_words, percentile
from scorerisk.reports.kinds.stress_charts import stress_charts
from scorerisk.reports.kinds.stress_tables import PROCESSES, SOURCES, stress_tables
from scorerisk.reports.parts import Section
from scorerisk.text.figures import fixed, percent, series, spoken, stated, told_apart

_BASES = {
    "history": "as estimated from the panel",
    "given": "as given",
    "asset_correlation": "from the asset correlation given",
    "fallback": "by a default, since the history is too short",
}


def section(request: StressOptions, result: StressResult) -> Section:
    failure = _failure(result)
    return Section(
        title="Stress",
        subject={"Model": "a hazard model fitted to this data"} if result.model_id else {},
        bad_news=failure + left_out(request),
        summary=_capital(request, result),
        details=[
            *([] if failure else _back_test(request, result)),
            *_scenarios(result),
            *(_basel(request, result.basel) if result.basel else []),
            loss_in_words(request),
        ],
        charts=stress_charts(result),
        tables=stress_tables(request, result),
        assumptions=_assumptions(request, result),
        stored={"Model": result.model_id} if result.model_id else {},
    )


def _failure(result: StressResult) -> list[str]:
    test, top = result.back_test, highest(result.sources.combined)
    if test is None:
        return []
    # Earlier releases did not say. The kernel adds losses in single precision.
    is_above = test.realised_loss > top.var * (1 + 1e-6)
    if not (is_above if test.breached is None else test.breached):
        return []
    actual, var = told_apart(test.realised_loss, top.var)
    return [
        f"The forecast failed its back-test. The actual loss was {actual}, above the "
        f"{stated(top.level)} VaR of {var}."
    ]


def _capital(request: StressOptions, result: StressResult) -> list[str]:
    combined = result.sources.combined
    top, unit = highest(combined), " defaults" * (result.unit == "defaults")
    error = ""
    if top.var_capital > 0 and top.var_capital_error > 0:
        error = (
            f", with a simulation error of {percent(top.var_capital_error / top.var_capital, 1)}"
        )
    sentences = [
        f"Over the {counted(request.horizon, 'period')} after period {result.as_of}, the mean loss "
        f"on {counted(result.accounts, 'account')} is "
        f"{spoken(combined.mean, combined.mean_error)}{unit}, and the value at risk (VaR) at "
        f"{stated(top.level)} is {spoken(top.var, top.var_error)}.",
        "Capital, the VaR less the mean, is "
        f"{spoken(top.var_capital, top.var_capital_error)}{error}.",
    ]
    split = max(result.attribution, key=lambda each: each.level)
    shares = {name: each.var_share for name, each in split.sources.items() if each.var_share}
    if shares:
        largest = max(shares, key=shares.__getitem__)
        sentences.append(
            f"The largest part of it, {percent(shares[largest], 0)}, comes from {SOURCES[largest]}."
        )
    if len(result.steps) > 1:
        paper = result.steps[0]
        sentences.append(
            "The paper's method alone would call for "
            f"{spoken(paper.var_capital, paper.var_capital_error)}."
        )
    return sentences


def _back_test(request: StressOptions, result: StressResult) -> list[str]:
    test = result.back_test
    if test is None:
        return ["The data ends at that period, so the forecast has not been back-tested."]
    actual = spoken(test.realised_loss)
    if test.periods < request.horizon:
        return [
            f"The data covers only {counted(test.periods, 'period')} of the horizon, with an "
            f"actual loss of {actual} so far, so the back-test is still open."
        ]
    if test.percentile is None:
        return [f"The actual loss was {actual}, within the VaR."]
    sentences = [
        f"The actual loss was {actual}, within the VaR, at percentile "
        f"{percentile(test.percentile)} of the forecast."
    ]
    if test.percentile < 1 - max(request.levels):
        sentences.append("That is so far below the forecast that it was probably too high.")
    return sentences


def _scenarios(result: StressResult) -> list[str]:
    if not result.scenarios:
        return []
    name, worst = max(result.scenarios.items(), key=lambda each: each[1].expected_loss)
    top = highest(worst.sources.combined)
    which = f"The scenario “{name}”"
    if len(result.scenarios) > 1:
        which = f"The scenario with the highest expected loss, “{name}”,"
    return [f"{which} has a VaR of {spoken(top.var, top.var_error)}."]


def _basel(request: StressOptions, basel: Basel) -> list[str]:
    return [
        f"The Basel formula gives capital of {spoken(basel.capital)}, but for one year at 99.9%, "
        f"where this forecast is for {counted(request.horizon, 'period')} at "
        f"{stated(max(request.levels))}."
    ]


def _shocks(shocks: SystematicResult) -> str:
    return (
        f"Shocks move every account's log-odds of default at once, {_BASES[shocks.basis]}. Their "
        f"standard deviation is {fixed(shocks.sd, 2)}, and {percent(shocks.persistence, 0)} of a "
        "shock lasts into the next period. Otherwise accounts default independently."
    )


def _assumptions(request: StressOptions, result: StressResult) -> list[str]:
    sentences = [
        _shocks(result.systematic)
        if result.systematic
        else "Accounts default independently, given the coefficients and the economy."
    ]
    if closures := result.closures:
        basis = "the rate given"
        if closures.seen is not None:
            basis = f"the {counted(closures.seen, 'closure')} in the panel"
        sentences.append(
            f"By {basis}, {percent(closures.share, 1)} of the accounts close within the horizon, "
            "and cannot default after that."
        )
    else:
        sentences.append("No account closes.")
    if request.behavioural:
        sentences.append(
            f"The behaviour in {series(request.behavioural)} moves by {PROCESSES[request.process]}."
        )
    if request.macro:
        sentences.append(
            f"The economy, in {series(request.macro.variables)}, gets shocks like those of its own "
            "history."
        )
    sentences.append("Any other variable keeps its last value, unless a scenario sets it.")
    asked = f", to reach an error of {stated(request.precision)}" if request.precision else ""
    sentences.append(
        f"Each account was simulated {result.simulations or request.simulations:,} times{asked}. "
        "Figures are rounded to their simulation error, which says nothing of the model's own."
    )
    return sentences
