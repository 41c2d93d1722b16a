"""From the shards' sums to the result."""

from collections.abc import Iterable
from functools import reduce

import numpy as np
import pyarrow as pa

from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.back_test import back_test
from scorerisk.analyses.stress.losses import Losses
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.result import (
    ProcessCounts,
    ProcessResult,
    ScenarioResult,
    StressResult,
    Term,
)
from scorerisk.analyses.stress.shards import Output, Overview, joined
from scorerisk.errors import counted
from scorerisk.quant.stress.forecast import Source
from scorerisk.quant.stress.processes import METHODS


def gather(
    options: StressOptions, overview: Overview, shards: Iterable[list[Output]], context: Context
) -> StressResult:
    outputs = reduce(
        lambda done, more: [joined(list(pair)) for pair in zip(done, more, strict=True)], shards
    )
    runs = list(zip(overview.common.runs, outputs, strict=True))
    main, output = Losses(options, overview, *runs[0]), outputs[0]
    counts = _counts(overview, output)
    _warn_of_processes(options, context, counts, overview)
    segments = {}
    if options.segment is not None:
        segments = {
            name: Losses(options, overview, *runs[0], at).decomposition()
            for at, name in enumerate(overview.segment_names)
        }
    scenarios, processes = {}, {}
    for run, own in runs:
        losses = main if own is output else Losses(options, overview, run, own)
        if run.scenario is not None:
            scenarios[run.scenario] = ScenarioResult(
                **dict(losses.decomposition()), term_structure=_term_structure(overview, own)
            )
        elif options.compare_processes:
            processes[run.process] = ProcessResult(
                expected_loss=losses.expected,
                behavioural=losses.figures(Source.BEHAVIOURAL),
                combined=losses.figures(losses.combined),
                counts=_counts(overview, own),
            )
    context.tables["accounts"] = _account_table(options, overview, output)
    result = StressResult(
        **dict(main.decomposition()),
        term_structure=_term_structure(overview, output),
        as_of=overview.times[0],
        unit="money" if options.exposure else "defaults" if options.lgd is None else "exposures",
        exposure=overview.exposure,
        segments=segments,
        process=counts,
        processes=processes or None,
        scenarios=scenarios,
        back_test=back_test(context, overview, output, main.distribution(main.combined)),
    )
    parts = (result, *segments.values(), *scenarios.values())
    if any(
        each.attribution[-1].var_capital == 0 or each.sources.combined.mean == 0 for each in parts
    ):
        context.warn(
            "ratio_undefined", "Where a mean or a combined capital is zero, ratios to it are null."
        )
    return result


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
    if short := sum(counts.fitted_as.values()) - counts.fitted_as.get(options.process, 0):
        context.warn(
            "short_histories",
            f"The history of {counted(short, 'account')} is too short for the process, so a "
            "simpler one was used. `process.fitted_as` has the counts.",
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
            f"Some accounts' processes are explosive. Their roots were {treatment}; "
            "`process.explosive` has the counts.",
        )


def _term_structure(overview: Overview, output: Output) -> list[Term]:
    sums = output.by_period.sum(axis=0)
    cumulative = np.append(0, sums[0] / len(output.pds))
    return [
        Term(
            period=period,
            time=overview.times[period],
            hazard=step / (1 - cumulative[period - 1]) if cumulative[period - 1] < 1 else 1.0,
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
