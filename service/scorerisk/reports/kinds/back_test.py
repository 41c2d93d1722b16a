"""The Section of `back-test`."""

from scorerisk.analyses.back_test.request import BackTestOptions
from scorerisk.analyses.back_test.result import BackTestResult, DatedForecast
from scorerisk.errors import counted
from scorerisk.reports.charts import Axis, Band, Chart, Line, Mark
from scorerisk.reports.kinds.forecasts import LOSS, left_out, loss_in_words, percentile
from scorerisk.reports.parts import Light, Section, Table
from scorerisk.reports.wording import plain
from scorerisk.text.figures import (
    NO_FIGURE,
    amount,
    fixed,
    p_value,
    rounded,
    series,
    stated,
)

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
        bad_news=[" ".join(verdict)] * is_bad + left_out(request),
        summary=summary,
        charts=_charts(request, result),
        tables=[
            _counts(result),
            _dates(request, result),
            Table(
                "Dates without a forecast",
                ["Date", "Why"],
                [[str(each.as_of), plain(each.detail)] for each in result.skipped],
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
            "The light is red where breaches of the VaR have a p-value up to 0.01. It is amber up "
            "to 0.05, or where losses below the band have one up to 0.025.",
            "A forecast can pass by being very wide, which the ratio of its VaR to its mean shows.",
        ],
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
    whole = [each for each in result.dates if each.periods == request.horizon]
    if above := [str(each.as_of) for each in whole if each.breach == "above"]:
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
    return Light("red" if date.breach == "above" else "amber", date.breach)


def _dates(request: BackTestOptions, result: BackTestResult) -> Table:
    return Table(
        "Each date",
        ["Date", "Mean", f"VaR {stated(result.level)}", "Actual", "Percentile", "Outcome"],
        [
            [
                str(each.as_of),
                rounded(each.mean, digits=3),
                rounded(each.var, each.var_error, 3),
                rounded(each.realised_loss),
                NO_FIGURE if each.percentile is None else percentile(each.percentile),
                _outcome(request, each),
            ]
            for each in result.dates
        ],
        "The percentile is the actual loss's place in the forecast: 50 is the middle.",
        brief=40,
    )


def _charts(request: BackTestOptions, result: BackTestResult) -> list[Chart]:
    dates, places = result.dates, range(len(result.dates))
    across = Axis("Date of the forecast", names=[str(each.as_of) for each in dates])
    band = f"{stated(1 - result.level)} to {stated(result.level)} (VaR)"
    low, high = ([each.middle_interval[end] for each in dates] for end in (0, 1))
    marks: list[Mark] = [
        Band(places, [each.lower for each in dates], [each.var for each in dates], band),
        Band(places, low, high, "5% to 95%"),
        Line(places, [each.mean for each in dates], "mean", colour="blue"),
    ]
    whole = [each.realised_loss if each.periods == request.horizon else None for each in dates]
    marks.append(Line(places, whole, "actual", "both", "black"))
    if open_ones := [at for at in places if whole[at] is None]:
        so_far = [dates[at].realised_loss for at in open_ones]
        marks.append(Line(open_ones, so_far, "actual so far", "points", "grey"))
    if breached := [at for at in places if dates[at].breach]:
        losses = [dates[at].realised_loss for at in breached]
        marks.append(Line(breached, losses, "breach", "rings", "red"))
    up = Axis(LOSS[result.unit], limits=(0, None))
    return [Chart("The forecast's band and the actual loss", marks, across, up, wide=True)]
