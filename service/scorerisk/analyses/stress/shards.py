"""One shard of accounts: fitting its processes and simulating its losses."""

import threading
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from scipy.special import expit

from scorerisk.analyses.base import Progress
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.quant.arrays import Bools, Floats, Ints
from scorerisk.quant.compute import in_parallel, random_stream
from scorerisk.quant.stress.forecast import (
    Accounts,
    Shocks,
    Source,
    Structure,
    central_paths,
    cumulative_pds,
)
from scorerisk.quant.stress.processes import (
    METHODS,
    Histories,
    Kind,
    Moments,
    Pool,
    Process,
    fit_processes,
    simulate_deviations,
)
from scorerisk.quant.stress.simulation import CHUNK_ACCOUNTS, Simulator

Table = TypeVar("Table")


@dataclass(frozen=True)
class Run:
    """One pass over the accounts. All runs of a job use the same random numbers."""

    scenario: str | None
    process: Kind
    paths: Floats
    variants: list[int]


@dataclass(frozen=True)
class Common:
    structure: Structure
    pooled: Pool
    covariance_root: Floats | None
    macro: Process | None
    runs: list[Run]
    segments: int
    scale: float


@dataclass(frozen=True)
class Shard:
    common: Common
    first_chunk: int
    accounts: Accounts
    histories: Histories
    leaves: Ints
    """The last period that each account was seen in after `as_of`, for the back-test alone."""


@dataclass(frozen=True)
class Overview:
    """What the last step needs beside the shards' outputs."""

    common: Common
    ids: pa.Table
    weight: Floats
    segment: Ints
    segment_names: list[str]
    behavioural: list[str]
    times: list[int | str]
    exposure: float | None
    periods_seen: int
    leaves: Ints
    defaulted: Bools
    closed: Bools


@dataclass(frozen=True)
class Output:
    """Of one run. Floats are kept by chunk, so that they are summed alike under any split."""

    totals: Ints
    pds: Floats
    by_period: Floats
    """Chunks by three sums by periods: of PDs, of losses, and of hazards while seen."""
    methods: Ints
    constant: Ints
    explosive: Ints


PACKED = (
    Run,
    Common,
    Shard,
    Overview,
    Output,
    Structure,
    Pool,
    Process,
    Accounts,
    Histories,
    Moments,
)


def rows_of(table: Table, rows: slice) -> Table:
    """The same rows of every array in a dataclass."""
    whole: Any = table
    if not is_dataclass(whole):
        return whole[rows]  # type: ignore[no-any-return]
    parts = {each.name: rows_of(getattr(table, each.name), rows) for each in fields(whole)}
    return type(table)(**parts)


def draw_shocks(options: StressOptions, common: Common) -> Shocks:
    structure, count = common.structure, options.simulations
    errors = np.zeros((count, len(structure.coefficients) + len(structure.baseline_coefficients)))
    if (root := common.covariance_root) is not None:
        errors = (
            random_stream(options.seed, "parameters").standard_normal((count, root.shape[1]))
            @ root.T
        )
    macro = np.zeros((count, options.horizon, 0))
    if common.macro is not None:
        shape = count, options.horizon, common.macro.intercept.shape[1]
        macro = simulate_deviations(
            common.macro, random_stream(options.seed, "macro").standard_normal(shape)
        )
    return Shocks(errors, macro)


def simulate_shard(options: StressOptions, shard: Shard, progress: Progress) -> list[Output]:
    shocks, runs = draw_shocks(options, shard.common), shard.common.runs
    outputs: list[Output] = []

    def advance(share: float) -> None:
        progress((len(outputs) + share) / len(runs))

    for run in runs:
        outputs.append(_simulate_run(options, shard, run, shocks, advance))
    return outputs


def _simulate_run(
    options: StressOptions, shard: Shard, run: Run, shocks: Shocks, progress: Progress
) -> Output:
    common = shard.common
    variants = [Source(each) for each in run.variants]
    simulator = Simulator(
        common.structure, shocks, variants, common.segments, common.scale, options.seed
    )
    totals_of_thread: dict[int, Ints] = {}

    def simulate(first: int) -> Output:
        own = slice(first, first + CHUNK_ACCOUNTS)
        accounts, histories = rows_of(shard.accounts, own), rows_of(shard.histories, own)
        fit = fit_processes(histories, common.pooled, run.process, options.cap_roots)
        central = central_paths(common.structure, accounts, fit.process, run.paths)
        if (thread := threading.get_ident()) not in totals_of_thread:
            totals_of_thread[thread] = simulator.new_totals()
        number = shard.first_chunk + first // CHUNK_ACCOUNTS
        simulator.add_chunk(totals_of_thread[thread], number, accounts, fit.process, central)
        pds = cumulative_pds(central.log_odds)
        seen = np.arange(options.horizon) < shard.leaves[own, None]
        parts = (
            pds,
            pds * accounts.weight[:, None],
            expit(central.log_odds) * seen * accounts.weight[:, None],
        )
        return Output(
            np.zeros((), np.int64),
            pds[:, -1],
            np.sum(parts, axis=1)[None],
            np.bincount(fit.method, minlength=len(METHODS)),
            histories.constant.sum(axis=0),
            fit.explosive.sum(axis=0),
        )

    starts, chunks = range(0, len(shard.leaves), CHUNK_ACCOUNTS), []
    for chunk in in_parallel(simulate, starts):
        chunks.append(chunk)
        progress(len(chunks) / len(starts))
    totals = np.sum(list(totals_of_thread.values()), axis=0)[:, :, : options.simulations]
    return replace(joined(chunks), totals=totals)


def joined(outputs: list[Output]) -> Output:
    """Of consecutive accounts."""
    return Output(
        np.sum([each.totals for each in outputs], axis=0),
        np.concatenate([each.pds for each in outputs]),
        np.concatenate([each.by_period for each in outputs]),
        np.sum([each.methods for each in outputs], axis=0),
        np.sum([each.constant for each in outputs], axis=0),
        np.sum([each.explosive for each in outputs], axis=0),
    )
