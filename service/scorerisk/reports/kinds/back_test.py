"""The Section of `back-test`."""

from scorerisk.analyses.back_test.request import BackTestOptions
from scorerisk.analyses.back_test.result import (
    P_LIMITS,
    P_LIMITS_BELOW,
    BackTestResult,
    DatedForecast,
)
from scorerisk.errors import counted
from scorerisk.reports.charts import Axis, Band, Chart, Line, Mark
from scorerisk.reports.kinds.forecasts import LOSS, left_out, loss_in_words, percentile
from scorerisk.reports.parts import LightCell, Section, Table
from scorerisk.text.figures import (
    NO_FIGURE,
    amount,
    fixed,
    p_value,
    rounded,
    series,
    stated,
)
from scorerisk.text.wording import plain

_VERDICTS = {
    "green": "The light is green.",
    "amber": "The light is amber: the back-test casts doubt on the forecast.",
    "red": "The forecast failed its back-test: the light is red.",
}
_FEW_HORIZONS = 5


def section(request: BackTestOptions, result: BackTestResult) -> Section:
    is_refitted = not getattr(request, "model_id", None)
    verdict = _verdict(request, result)
    is_bad = result.light != "green" or not result.tested
    bad_news = [" ".join(verdict)] if is_bad else []
    summary = [] if is_bad else verdict
    if result.median_var_ratio is not None:
        summary.append(f"The VaR was typically {fixed(result.median_var_ratio, 1)} times the mean.")
    if not is_bad and result.tested < _FEW_HORIZONS * request.horizon:
        summary.append("With so few dates, a VaR that is too low could well pass.")
    summary += [
        f"Each forecast covers the {counted(request.horizon, 'period')} after its date.",
        loss_in_words(request),
    ]
    return Section(
        title="Back-test",
        subject={"Model": "a hazard model, fitted anew at each date"} if is_refitted else {},
        bad_news=bad_news + left_out(request),
        summary=summary,
        charts=_charts(request, result),
        tables=[
            _counts(result),
            _dates(request, result),
            Table(
                "Dates without a forecast",
                ["Date", "Why"],
                [[str(date.as_of), plain(date.detail)] for date in result.skipped],
                words=(0, 1),
                brief=0,
            ),
        ],
        assumptions=[
            "Nothing after a date reaches its model or its forecast."
            if is_refitted
            else "One model serves every date. If it was fitted on later data, it is flattered.",
            "Horizons overlap, so one bad spell can breach several dates. The p-values allow for "
            "that.",
            _limits_in_words(),
            "A forecast can pass by being very wide, which the ratio of its VaR to its mean shows.",
        ],
    )


def _limits_in_words() -> str:
    (amber, red), (amber_below, _) = P_LIMITS, P_LIMITS_BELOW
    return (
        f"The light is red where breaches of the VaR have a p-value up to {red}. It is amber up "
        f"to {amber}, or where losses below the band have one up to {amber_below}."
    )


def _verdict(request: BackTestOptions, result: BackTestResult) -> list[str]:
    if not result.tested:
        return ["Nothing was tested: the data follows no date for a whole horizon."]
    sentences = [
        _VERDICTS[result.light],
        f"The actual loss was above the {stated(result.level)} value at risk (VaR) at "
        f"{result.breaches:,} of {counted(result.tested, 'date')}, and below the forecast's band "
        f"at {result.breaches_below:,}.",
        f"A right forecast would average {amount(result.expected_breaches, 2)} on each side.",
    ]
    whole = [date for date in result.dates if date.periods == request.horizon]
    above = [str(date.as_of) for date in whole if date.breach == "above"]
    if above:
        sentences.append(f"The VaR was too low when forecast in period {series(above, 10)}.")
    return sentences


def _counts(result: BackTestResult) -> Table:
    return Table(
        f"Breaches at {counted(result.tested, 'date')}",
        ["Actual loss", "Dates", "Expected", "p-value"],
        [
            [side, f"{count:,}", amount(result.expected_breaches, 2), p_value(chance)]
            for side, count, chance in (
                ("Above the VaR", result.breaches, result.breaches_p),
                ("Below the band", result.breaches_below, result.breaches_below_p),
            )
        ],
        "A p-value is the chance of at least so many from a forecast that is right.",
    )


def _outcome(request: BackTestOptions, date: DatedForecast) -> str:
    if date.periods < request.horizon:
        return "above so far" if date.breach == "above" else "unfinished"
    if date.breach is None:
        return "within"
    return LightCell("red" if date.breach == "above" else "amber", date.breach)


def _dates(request: BackTestOptions, result: BackTestResult) -> Table:
    return Table(
        "Each date",
        ["Date", "Mean", f"VaR {stated(result.level)}", "Actual", "Percentile", "Outcome"],
        [
            [
                str(date.as_of),
                rounded(date.mean, digits=3),
                rounded(date.var, date.var_error, 3),
                rounded(date.realised_loss),
                NO_FIGURE if date.percentile is None else percentile(date.percentile),
                _outcome(request, date),
            ]
            for date in result.dates
        ],
        "The percentile is the actual loss's place in the forecast: 50 is the middle.",
        brief=40,
    )


def _charts(request: BackTestOptions, result: BackTestResult) -> list[Chart]:
    dates, places = result.dates, range(len(result.dates))
    across = Axis("Date of the forecast", names=[str(date.as_of) for date in dates])
    band = f"{stated(1 - result.level)} to {stated(result.level)} (VaR)"
    low, high = ([date.middle_interval[end] for date in dates] for end in (0, 1))
    marks: list[Mark] = [
        Band(places, [date.lower for date in dates], [date.var for date in dates], band),
        Band(places, low, high, "5% to 95%"),
        Line(places, [date.mean for date in dates], "mean", colour="blue"),
    ]
    whole = [date.realised_loss if date.periods == request.horizon else None for date in dates]
    marks.append(Line(places, whole, "actual", "both", "black"))
    open_ones = [at for at in places if whole[at] is None]
    if open_ones:
        so_far = [dates[at].realised_loss for at in open_ones]
        marks.append(Line(open_ones, so_far, "actual so far", "points", "grey"))
    breached = [at for at in places if dates[at].breach]
    if breached:
        losses = [dates[at].realised_loss for at in breached]
        marks.append(Line(breached, losses, "breach", "rings", "red"))
    up = Axis(LOSS[result.unit], limits=(0, None))
    return [Chart("The forecast's band and the actual loss", marks, across, up, wide=True)]
