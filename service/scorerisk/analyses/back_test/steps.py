"""The steps of `back-test`. Each date is a shard, which reads the panel for itself."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from scorerisk.analyses import fit
from scorerisk.analyses.back_test.request import BackTestOptions
from scorerisk.analyses.back_test.result import BackTestResult, DatedForecast, SkippedDate
from scorerisk.analyses.base import Context, Plan, Progress
from scorerisk.analyses.stress import planning
from scorerisk.analyses.stress.back_test import back_test
from scorerisk.analyses.stress.book import extra_columns
from scorerisk.analyses.stress.combined import combined_forecast
from scorerisk.analyses.stress.figures import unit_of
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.shards import Output
from scorerisk.book.panel import AsOf, Panel, check_panel
from scorerisk.errors import InputError, counted, listed
from scorerisk.quant.arrays import spread_indices
from scorerisk.quant.stress.breaches import breach_chances

_USUAL_DATES = 36
_MOST_LOST = 0.25  # of the accounts, to follow-up
_RED, _AMBER, _AMBER_BELOW = 0.01, 0.05, 0.025
_SAID_BY_THE_RESULT = {"back_test_breached", "back_test_partial", "shared_variable"}


def check(options: BackTestOptions, context: Context) -> BackTestOptions:
    if context.model is None:
        fit.check(options.fit_at(None), context)
        for name in options.behavioural:
            context.data.resolve(name, "`behavioural`")
        extra_columns(options, context)
    elif options.fit:
        raise InputError("invalid_request", "Give `fit` or `model_id`, not both.")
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
        times = {panel.time.parse(each, "dates") for each in options.dates}
        periods = sorted((time - panel.as_of) // panel.step for time in times)
        if strays := [
            panel.time.label(each) for each in times if (each - panel.as_of) % panel.step
        ]:
            raise InputError(
                "invalid_period",
                f"`dates` has {listed(sorted(strays))}, but the panel's periods are "
                f"{panel.clock.period} apart, such as {panel.label()}.",
            )
    if not any(first <= period <= last for period in periods):
        raise InputError(
            "no_dates_to_test",
            f"The panel runs from {panel.label(first)} to {panel.label()}, so no date has both a "
            f"history and {counted(options.horizon, 'period')} after it. Choose other `dates`, or "
            "a shorter `horizon`.",
        )
    context.limit_fits(20 * len(periods), "`dates`")
    names = ("segment", "scenarios", "compare_processes", "asset_class")
    if unused := [f"`{name}`" for name in names if getattr(options, name)]:
        context.warn(
            "options_unused",
            f"A back-test is of the whole book as it was, so {', '.join(unused)} had no effect.",
        )
    return Plan(
        periods, len(periods), iter([[panel.label(each), len(periods)] for each in periods])
    )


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
    try:
        if context.model is None:
            model_id = fit.run(options.fit_at(as_of), context).model_id
            context.model = context.models[model_id]
        progress(0.5)
        found = {"date": _compared(options.stress_at(as_of), context).model_dump()}
    except InputError as error:
        if error.code == "too_much_work":
            raise
        found = {"skipped": {"as_of": as_of, "code": error.code, "detail": error.detail}}
    return found | {"as_of": as_of, "warnings": [asdict(each) for each in context.warnings]}


def _compared(options: StressOptions, context: Context) -> DatedForecast:
    (combined, overview, output), level = combined_forecast(options, context), max(options.levels)
    if (seen := back_test(context, overview, output, combined, level)) is None:
        raise InputError("nothing_after_date", "The panel has no outcome after this date.")
    closing = 0.0 if options.panel.closed else _expected_closures(output)
    if overview.periods_whole < seen.periods or seen.vanished > closing + _MOST_LOST * len(
        output.pds
    ):
        raise InputError(
            "outcomes_missing",
            "Within the horizon a period has no outcomes, or many accounts leave the panel with "
            "neither a default nor a closure. The realised loss would be too low.",
        )
    var, lower = combined.var(level), combined.quantile(1 - level)
    is_below = seen.periods == options.horizon and seen.realised_loss < lower * (1 - 1e-6)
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
        breach="above" if seen.breached else "below" if is_below else None,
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
    found = list(outputs)
    dates = {
        period: DatedForecast(**each["date"])
        for period, each in zip(periods, found, strict=True)
        if "date" in each
    }
    skipped = [SkippedDate(**each["skipped"]) for each in found if "skipped" in each]
    tested = {period: each for period, each in dates.items() if each.periods == options.horizon}
    if not tested and skipped:
        raise InputError(skipped[0].code, f"At {skipped[0].as_of}: {skipped[0].detail}")
    if not tested:
        raise InputError("no_dates_to_test", "No date has outcomes for a whole `horizon` after it.")
    _warn(context, found, skipped, len(dates) - len(tested))
    level, sides = max(options.levels), [each.breach for each in tested.values()]
    chances = breach_chances(np.array(list(tested)), options.horizon, 1 - level)
    above, below = (float(chances[sides.count(side)]) for side in ("above", "below"))
    ratios = [each.var / each.mean for each in dates.values() if each.mean]
    return BackTestResult(
        light="red"
        if above <= _RED
        else "amber"
        if above <= _AMBER or below <= _AMBER_BELOW
        else "green",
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
        skipped=skipped,
    )


def _warn(
    context: Context, found: list[dict[str, Any]], skipped: list[SkippedDate], partial: int
) -> None:
    if skipped:
        context.warn(
            "dates_skipped",
            f"No forecast could be made at {listed(each.as_of for each in skipped)}. At the "
            f"first: {skipped[0].detail}",
        )
    if partial:
        context.warn(
            "back_test_partial",
            f"The panel ends within the horizon of {counted(partial, 'date')}, which the light "
            "does not count.",
        )
    by_code: dict[str, dict[Any, str]] = {}
    for each in found:
        for warning in each["warnings"]:
            by_code.setdefault(warning["code"], {}).setdefault(each["as_of"], warning["detail"])
    for code, details in by_code.items():
        if code in _SAID_BY_THE_RESULT:
            continue
        *_, (as_of, detail) = details.items()
        if len(details) < len(found) or len(set(details.values())) > 1:
            detail = f"At {len(details)} of the {len(found)} dates, last at {as_of}: {detail}"
        context.warn(code, detail)
