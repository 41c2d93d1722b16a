"""The steps of `back-test`. Each date is a shard, which reads the panel for itself."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from scorerisk.analyses.back_test.request import BackTestOptions
from scorerisk.analyses.back_test.result import (
    P_LIMITS,
    P_LIMITS_BELOW,
    BackTestResult,
    DatedForecast,
    SkippedDate,
)
from scorerisk.analyses.base import Context, Plan, Progress
from scorerisk.analyses.stress import planning
from scorerisk.analyses.stress.back_test import back_test
from scorerisk.analyses.stress.combined import combined_forecast
from scorerisk.analyses.stress.figures import unit_of
from scorerisk.analyses.stress.hazard import check_fit, fitted_hazard
from scorerisk.analyses.stress.request import HazardFit, StressOptions
from scorerisk.analyses.stress.shards import Output
from scorerisk.book.panel import AsOf, Panel, check_panel
from scorerisk.errors import InputError, Notice, counted, listed
from scorerisk.quant.arrays import spread_indices
from scorerisk.quant.stress.breaches import breach_chances
from scorerisk.text.messages import Message, listed_fields
from scorerisk.verdicts.lights import light, worst

_USUAL_DATES = 36
_MOST_LOST = 0.25  # of the accounts, to follow-up
_SAID_BY_THE_RESULT = {"back_test_breached", "back_test_partial", "shared_variable"}


def check(options: BackTestOptions, context: Context) -> BackTestOptions:
    if context.model is None:
        check_fit(options.fit or HazardFit(), options.stress_at(None), context)
    elif options.fit:
        raise InputError("invalid_request", Message("Give `fit` or `model_id`, not both."))
    else:
        planning.check(options.stress_at(None), context)
    for as_of in (options.dates or [])[:1]:
        check_panel(context, options.panel, options.outcome, as_of)
    return options


def plan(options: BackTestOptions, context: Context) -> Plan:
    panel = Panel(Context(context.portfolio), options.panel, options.outcome, None, {})
    first, last = int(panel.past.period.min()), -options.horizon
    if options.dates is None:
        every = np.arange(first - first // 3, last + 1)
        periods = every[spread_indices(len(every), _USUAL_DATES)].tolist()
    else:
        periods = _periods_of(options.dates, panel)
    if not any(first <= period <= last for period in periods):
        raise InputError(
            "no_dates_to_test",
            Message(
                "The panel runs from {first} to {last}, so no date has both a history and "
                "{horizon} after it. Choose other `dates`, or a shorter `horizon`.",
                first=str(panel.label(first)),
                last=str(panel.label()),
                horizon=counted(options.horizon, "period"),
            ),
        )
    context.limit_fits(20 * len(periods), Message("`dates`"))
    names = ("segment", "scenarios", "compare_processes", "asset_class")
    unused = [name for name in names if getattr(options, name)]
    if unused:
        detail = Message(
            "A back-test is of the whole book as it was, so {fields} had no effect.",
            fields=listed_fields(unused),
        )
        context.warn("options_unused", detail)
    shards = [[panel.label(period), len(periods)] for period in periods]
    return Plan(periods, len(periods), iter(shards))


def _periods_of(dates: list[AsOf], panel: Panel) -> list[int]:
    times = {panel.time.parse(date, "dates") for date in dates}
    strays = [panel.time.label(time) for time in times if (time - panel.as_of) % panel.step]
    if strays:
        detail = Message(
            "`dates` has {strays}, but the panel's periods are {step} apart, such as {example}.",
            strays=listed(sorted(strays)),
            step=panel.clock.period,
            example=str(panel.label()),
        )
        raise InputError("invalid_period", detail)
    return sorted((time - panel.as_of) // panel.step for time in times)


def with_inputs(shard: list[Any], context: Context) -> tuple[AsOf, Context]:
    """Each date has its own warnings, and its share of the limit on work."""
    as_of, dates = shard
    return as_of, Context(
        context.portfolio, context.model, rows=context.rows, max_work=context.max_work / dates
    )


def forecast(
    options: BackTestOptions, shard: tuple[AsOf, Context], progress: Progress
) -> dict[str, Any]:
    as_of, context = shard
    at_date = options.stress_at(as_of)
    output: dict[str, Any] = {"as_of": as_of}
    try:
        if context.model is None:
            context.model, _ = fitted_hazard(options.fit or HazardFit(), at_date, context)
        progress(0.5)
        output["date"] = _compared(at_date, context).model_dump()
    except InputError as error:
        if error.code == "too_much_work":
            raise
        output["skipped"] = error.notice.to_json()
    return output | {"warnings": [notice.to_json() for notice in context.warnings]}


def _compared(options: StressOptions, context: Context) -> DatedForecast:
    combined, overview, output = combined_forecast(options, context)
    level = max(options.levels)
    seen = back_test(context, overview, output, combined, level)
    if seen is None:
        raise InputError("nothing_after_date", "The panel has no outcome after this date.")
    closing = 0.0 if options.panel.closed else _expected_closures(output)
    most_vanished = closing + _MOST_LOST * len(output.pds)
    if overview.periods_whole < seen.periods or seen.vanished > most_vanished:
        raise InputError(
            "outcomes_missing",
            "Within the horizon a period has no outcomes, or many accounts leave the panel with "
            "neither a default nor a closure. The realised loss would be too low.",
        )
    var, lower = combined.var(level), combined.quantile(1 - level)
    breach: Literal["above", "below"] | None = None
    if seen.breached:
        breach = "above"
    elif seen.periods == options.horizon and seen.realised_loss < lower * (1 - 1e-6):
        breach = "below"
    return DatedForecast(
        as_of=overview.times[0],
        accounts=len(overview.weight),
        mean=combined.mean.value,
        var=var.value,
        var_error=var.error,
        lower=lower,
        middle_interval=(combined.quantile(0.05), combined.quantile(0.95)),
        realised_loss=seen.realised_loss,
        periods=seen.periods,
        percentile=seen.percentile,
        breach=breach,
    )


def _expected_closures(output: Output) -> float:
    """Where the forecast has none, any number of the accounts that leave may have closed."""
    if output.open_by_period is None:
        return len(output.pds)
    return float(len(output.pds) - output.open_by_period[:, -1].sum() - output.pds.sum())


def gather(
    options: BackTestOptions,
    periods: list[int],
    outputs: Iterable[dict[str, Any]],
    context: Context,
) -> BackTestResult:
    shards = list(outputs)
    dates = {
        period: DatedForecast(**shard["date"])
        for period, shard in zip(periods, shards, strict=True)
        if "date" in shard
    }
    causes = {
        shard["as_of"]: Notice.from_json(shard["skipped"]) for shard in shards if "skipped" in shard
    }
    tested = {period: date for period, date in dates.items() if date.periods == options.horizon}
    if not tested:
        raise _nothing_tested(causes)
    _warn_of_dates(context, causes, len(dates) - len(tested))
    _repeat_warnings(context, shards)
    level, sides = max(options.levels), [date.breach for date in tested.values()]
    chances = breach_chances(np.array(list(tested)), options.horizon, 1 - level)
    above, below = (float(chances[sides.count(side)]) for side in ("above", "below"))
    ratios = [date.var / date.mean for date in dates.values() if date.mean]
    return BackTestResult(
        light=worst([light(above, P_LIMITS), light(below, P_LIMITS_BELOW)]),
        level=level,
        unit=unit_of(options),
        tested=len(tested),
        breaches=sides.count("above"),
        breaches_below=sides.count("below"),
        expected_breaches=len(tested) * (1 - level),
        breaches_p=above,
        breaches_below_p=below,
        median_var_ratio=np.median(ratios) if ratios else None,
        dates=list(dates.values()),
        skipped=[
            SkippedDate(as_of=as_of, code=cause.code, detail=cause.detail)
            for as_of, cause in causes.items()
        ],
    )


def _nothing_tested(causes: dict[AsOf, Notice]) -> InputError:
    if not causes:
        detail = Message("No date has outcomes for a whole `horizon` after it.")
        return InputError("no_dates_to_test", detail)
    as_of, cause = next(iter(causes.items()))
    return InputError(cause.code, Message("At {as_of}: ", as_of=str(as_of)) + cause.detail)


def _warn_of_dates(context: Context, causes: dict[AsOf, Notice], partial: int) -> None:
    if causes:
        opening = Message(
            "No forecast could be made at {dates}. At the first: ", dates=listed(causes)
        )
        context.warn("dates_skipped", opening + next(iter(causes.values())).detail)
    if partial:
        detail = Message(
            "The panel ends within the horizon of {dates}, which the light does not count.",
            dates=counted(partial, "date"),
        )
        context.warn("back_test_partial", detail)


def _repeat_warnings(context: Context, shards: list[dict[str, Any]]) -> None:
    """Each code once, in the words of the last date that gave it."""
    by_code: dict[str, dict[AsOf, str]] = {}
    for shard in shards:
        for notice in map(Notice.from_json, shard["warnings"]):
            by_code.setdefault(notice.code, {}).setdefault(shard["as_of"], notice.detail)
    for code, details in by_code.items():
        if code in _SAID_BY_THE_RESULT:
            continue
        *_, (as_of, detail) = details.items()
        if len(details) < len(shards) or len(set(details.values())) > 1:
            opening = Message(
                "At {count} of the {dates} dates, last at {as_of}: ",
                count=len(details),
                dates=len(shards),
                as_of=str(as_of),
            )
            detail = opening + detail
        context.warn(code, detail)
