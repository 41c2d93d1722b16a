"""From the shards' sums to the result."""

import json
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

import numpy as np
import pyarrow as pa

from scorerisk.analyses.base import Context, NextRound
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.stress.back_test import back_test
from scorerisk.analyses.stress.cautions import warn_of_relief
from scorerisk.analyses.stress.losses import Losses
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.result import (
    Basel,
    ClosureResult,
    ProcessCounts,
    ProcessResult,
    ScenarioResult,
    Step,
    StressResult,
    Term,
    Unit,
)
from scorerisk.analyses.stress.rounds import next_effort, relative_error
from scorerisk.analyses.stress.shards import Output, Overview, joined
from scorerisk.errors import counted
from scorerisk.formats.models.specs import SPECS
from scorerisk.quant.irb import RISK_WEIGHT_PER_CAPITAL, capital_shares
from scorerisk.quant.stress.forecast import Source
from scorerisk.quant.stress.processes import METHODS
from scorerisk.text.messages import Message


def summed(shards: Iterable[list[Output]]) -> list[Output]:
    return reduce(
        lambda done, more: [joined(list(pair)) for pair in zip(done, more, strict=True)], shards
    )


def losses_of(
    options: StressOptions,
    overview: Overview,
    outputs: list[Output],
    run: int,
    segment: int | None = None,
) -> Losses:
    setup = overview.common.runs[run]
    earlier = [totals[run] for totals in overview.earlier if run < len(totals)]
    if run < len(outputs):
        return Losses(options, overview, setup, outputs[run], segment, earlier)
    return Losses(options, overview, setup, replace(outputs[0], totals=earlier[0]), segment)


def next_round(
    options: StressOptions,
    overview: Overview,
    outputs: list[Output],
    main: Losses,
    context: Context,
) -> NextRound | None:
    """Unless the combined capital is precise enough, or no more may be spent on it."""
    if overview.drawing is None or options.precision is None:
        return None
    capital, rounds = main.capital(max(options.levels)), overview.rounds
    if capital.error < 1e-6 * main.expected:  # only rounding is left, as where all default
        return None
    effort = next_effort(options, rounds, capital)
    if effort:
        simulations = 2 * (effort.simulations + sum(done.effort.simulations for done in rounds))
        if simulations * len(overview.weight) * options.horizon * len(outputs) <= context.max_work:
            drawn = overview.drawing.round(options, effort)
            earlier = [*overview.earlier, [output.totals for output in outputs]]
            return NextRound(replace(overview, rounds=[*rounds, drawn], earlier=earlier), drawn)
    error = relative_error(capital)
    if error > options.precision:
        context.warn(
            "precision_not_reached",
            Message(
                "The simulations stopped at their limit, with an error of {error:.2%} of the "
                "combined capital. That happens when the VaR sits on a jump, as between two "
                "counts of defaults.",
                error=min(error, 1),
            ),
        )
    return None


def gather(
    options: StressOptions, overview: Overview, shards: Iterable[list[Output]], context: Context
) -> StressResult | NextRound:
    outputs = summed(shards)
    main, output = losses_of(options, overview, outputs, 0), outputs[0]
    more = next_round(options, overview, outputs, main, context)
    if more:
        return more
    counts = _counts(overview, output)
    _warn_of_processes(options, context, counts, overview)
    segments = {
        name: losses_of(options, overview, outputs, 0, at).decomposition()
        for at, name in enumerate(overview.segment_names if options.segment else ())
    }
    scenarios, processes = {}, {}
    for at, (run, run_output) in enumerate(zip(overview.common.runs, outputs, strict=False)):
        if run.scenario is not None:
            scenarios[run.scenario] = ScenarioResult(
                **dict(losses_of(options, overview, outputs, at).decomposition()),
                term_structure=_term_structure(overview, run_output),
            )
        elif options.compare_processes and not run.step:
            losses = losses_of(options, overview, outputs, at) if at else main
            processes[run.process] = ProcessResult(
                expected_loss=losses.expected,
                behavioural=losses.figures(Source.BEHAVIOURAL),
                combined=losses.figures(losses.combined),
                counts=_counts(overview, run_output),
            )
    adverse = {title: scenarios[title].expected_loss for title in overview.adverse}
    warn_of_relief(context, main.expected, adverse)
    context.tables["accounts"] = _account_table(options, overview, output)
    error = relative_error(main.capital(max(options.levels)))
    fit = _keep_fitted(overview, context)
    result = StressResult(
        **dict(main.decomposition()),
        term_structure=_term_structure(overview, output),
        as_of=overview.times[0],
        unit=unit_of(options),
        exposure=overview.exposure,
        segments=segments,
        process=counts,
        processes=processes or None,
        scenarios=scenarios,
        back_test=back_test(
            context, overview, output, main.distribution(main.combined), max(options.levels)
        ),
        simulations=2 * sum(done.effort.simulations for done in overview.rounds)
        or options.simulations,
        precision=error if math.isfinite(error) else None,
        systematic=overview.described.get("systematic"),
        closures=_closures(overview, output),
        macro=overview.described.get("macro"),
        steps=_steps(options, overview, outputs, main),
        basel=_basel(options, context, overview, output),
        model_id=fit.model_id if fit else None,
        fit=fit,
    )
    parts = (result, *segments.values(), *scenarios.values())
    if any(
        part.attribution[-1].var_capital == 0 or part.sources.combined.mean == 0 for part in parts
    ):
        context.warn(
            "ratio_undefined", "Where a mean or a combined capital is zero, ratios to it are null."
        )
    return result


def unit_of(options: StressOptions) -> Unit:
    if options.exposure:
        return "money"
    return "defaults" if options.lgd is None else "exposures"


def _steps(
    options: StressOptions, overview: Overview, outputs: list[Output], main: Losses
) -> list[Step]:
    distributions = {}
    for at, run in enumerate(overview.common.runs):
        if run.step:
            losses = losses_of(options, overview, outputs, at)
            distributions[str(run.step)] = losses.distribution(losses.combined)
    if not distributions:
        return []
    unshocked = main.distribution(Source(main.combined & ~int(Source.SYSTEMATIC)))
    if overview.common.structure.closing is not None:
        distributions["closures"] = unshocked
    elif not options.systematic:  # so that the last step is the result itself
        distributions[list(distributions)[-1]] = unshocked
    if options.systematic:
        distributions["systematic"] = main.distribution(main.combined)
    steps = []
    for step, distribution in distributions.items():
        var = distribution.var(max(options.levels))
        capital = var - distribution.mean
        steps.append(
            Step(
                step=step,
                mean=distribution.mean.value,
                var=var.value,
                var_capital=capital.value,
                var_capital_error=capital.error,
            )
        )
    return steps


def _closures(overview: Overview, output: Output) -> ClosureResult | None:
    if output.open_by_period is None:
        return None
    share = 1 - (output.open_by_period[:, -1].sum() + output.pds.sum()) / len(output.pds)
    return ClosureResult(seen=overview.described.get("closures_seen"), share=max(share, 0))


def _basel(
    options: StressOptions, context: Context, overview: Overview, output: Output
) -> Basel | None:
    if options.asset_class is None or overview.common.year is None or output.yearly_pds is None:
        return None
    if overview.periods_a_year is None:
        context.warn(
            "year_assumed",
            Message(
                "The panel's time is a count, so the Basel formula took the horizon as one year. "
                "`periods_a_year` overrides this.",
                plain="The panel's time is a count, so the Basel formula took the horizon as one "
                "year. Give the number of periods in a year to change that.",
            ),
        )
    years = overview.common.year / (overview.periods_a_year or options.horizon)
    pds, weight = 1 - (1 - np.minimum(output.yearly_pds, 1)) ** (1 / years), overview.weight
    capital = float((weight * capital_shares(pds, options.asset_class)).sum())
    expected = float((weight * pds).sum())
    return Basel(
        asset_class=options.asset_class,
        pd=expected / weight.sum(),
        expected_loss=expected,
        capital=capital,
        rwa=RISK_WEIGHT_PER_CAPITAL * capital,
    )


def _keep_fitted(overview: Overview, context: Context) -> FitResult | None:
    if overview.fitted is None or overview.fit_result is None:
        return None
    model_id = context.keep(SPECS.validate_python(json.loads(overview.fitted)))
    return FitResult.model_validate(json.loads(overview.fit_result) | {"model_id": model_id})


def _counts(overview: Overview, output: Output) -> ProcessCounts:
    names = overview.behavioural
    return ProcessCounts(
        fitted_as=dict(zip(METHODS, output.methods.tolist(), strict=True)) if names else {},
        constant=dict(zip(names, output.constant.tolist(), strict=True)),
        explosive=dict(zip(names, output.explosive.tolist(), strict=True)),
    )


def _warn_of_processes(
    options: StressOptions, context: Context, counts: ProcessCounts, overview: Overview
) -> None:
    short = sum(counts.fitted_as.values()) - counts.fitted_as.get(options.process, 0)
    if short:
        context.warn(
            "short_histories",
            Message(
                "The history of {accounts} is too short for the process, so a simpler one was "
                "used. `process.fitted_as` has the counts.",
                plain="The history of {accounts} is too short for the process, so a simpler one "
                "was used.",
                accounts=counted(short, "account"),
            ),
        )
    if overview.behavioural and not overview.common.pooled.covariance.any():
        context.warn(
            "no_behaviour_seen",
            "No live account's history shows a behavioural variable varying, so that source adds "
            "no risk.",
        )
    if any(counts.explosive.values()):
        treatment = "capped at 1" if options.cap_roots else "left as they are"
        context.warn(
            "explosive_roots",
            Message(
                "Some accounts' processes are explosive. Their roots were {treatment}; "
                "`process.explosive` has the counts.",
                plain="Some accounts' processes are explosive. Their roots were {treatment}.",
                treatment=treatment,
            ),
        )


def _term_structure(overview: Overview, output: Output) -> list[Term]:
    sums = output.by_period.sum(axis=0)
    cumulative = np.append(0, sums[0] / len(output.pds))
    at_risk = 1 - cumulative
    if output.open_by_period is not None:
        at_risk = output.open_by_period.sum(axis=0) / len(output.pds)
    return [
        Term(
            period=period,
            time=overview.times[period],
            hazard=step / at_risk[period - 1] if at_risk[period - 1] > 0 else 1.0,
            marginal_pd=step,
            cumulative_pd=cumulative[period],
            cumulative_loss=sums[1, period - 1],
        )
        for period, step in enumerate(np.diff(cumulative), 1)
    ]


def _account_table(options: StressOptions, overview: Overview, output: Output) -> pa.Table:
    columns = {"account": overview.ids["account"]}
    if options.segment is not None:
        columns["segment"] = pa.array(overview.segment_names).take(overview.segment)
    losses = {
        "pd": output.pds,
        "loss_if_default": overview.weight,
        "expected_loss": output.pds * overview.weight,
    }
    return pa.table(columns | losses)
