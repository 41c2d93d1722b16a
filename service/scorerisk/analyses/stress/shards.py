"""One shard of accounts: fitting its processes and simulating its losses."""

import threading
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np
import pyarrow as pa
from scipy.special import expit

from scorerisk.analyses.base import Progress
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.rounds import Drawing, Round
from scorerisk.quant.arrays import Bools, Floats, Ints
from scorerisk.quant.compute import in_parallel, random_stream
from scorerisk.quant.stress.forecast import (
    Accounts,
    Shocks,
    Source,
    Structure,
    central_paths,
    cumulative_pds,
    open_shares,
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
from scorerisk.quant.stress.sampling import RoughLoss, Sample, SharedSources
from scorerisk.quant.stress.shrinkage import Shrinkage
from scorerisk.quant.stress.simulation import CHUNK_ACCOUNTS, Simulator
from scorerisk.quant.stress.systematic import Factor
from scorerisk.quant.stress.tally import Effort, Tally

Table = TypeVar("Table")


@dataclass(frozen=True)
class Run:
    """One pass over the accounts. All runs of a job use the same random numbers."""

    scenario: str | None
    process: Kind
    paths: Floats
    variants: list[int]
    step: Literal["paper", "pooled"] | None = None
    """A step from the paper's method: nobody closes, and only the first round runs it."""


@dataclass(frozen=True)
class Common:
    structure: Structure
    pooled: Pool
    covariance_root: Floats | None
    macro: Process | None
    runs: list[Run]
    segments: int
    scale: float
    chunk: int = CHUNK_ACCOUNTS
    """How many accounts share a random stream, and are laid out together."""
    year: int | None = None
    """The period of the horizon that is nearest to the end of the first year, if that is wanted."""


@dataclass(frozen=True)
class Shard:
    common: Common
    first_chunk: int
    accounts: Accounts
    histories: Histories
    leaves: Ints
    """The last period that each account was seen in after `as_of`, for the back-test alone."""
    round: Round | None = None
    """The shared draws, unless the simulations are plain."""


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
    drawing: Drawing | None = None
    rounds: list[Round] = field(default_factory=list)
    earlier: list[list[Ints]] = field(default_factory=list)
    """The totals of each run in each round but the last."""
    described: dict[str, Any] = field(default_factory=dict)
    adverse: list[str] = field(default_factory=list)
    periods_a_year: float | None = None
    periods_whole: int = 0
    """How many periods in a row after `as_of` have outcomes."""
    fitted: str | None = None
    """The spec of the hazard that the job has fitted, as JSON. The last step has it stored."""
    fit_result: str | None = None
    """The result of that fit, as JSON."""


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
    open_by_period: Floats | None = None
    """Where accounts close: chunks by how many are open at each period's start, and at the end."""
    yearly_pds: Floats | None = None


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
    Shrinkage,
    Round,
    Effort,
    Sample,
    Shocks,
    Drawing,
    SharedSources,
    RoughLoss,
    Factor,
)


def rows_of(table: Table, rows: slice | Ints) -> Table:
    """The same rows of every array in a dataclass."""
    whole: Any = table
    if not is_dataclass(whole):
        return table if table is None else whole[rows]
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
    shocks = shard.round.shocks if shard.round else draw_shocks(options, shard.common)
    is_later = shard.round is not None and shard.round.effort.number > 0
    runs = [run for run in shard.common.runs if not (is_later and run.step)]
    outputs: list[Output] = []

    def advance(share: float) -> None:
        progress((len(outputs) + share) / len(runs))

    for run in runs:
        outputs.append(_simulate_run(options, shard, run, shocks, advance))
    return outputs


def _simulate_run(
    options: StressOptions, shard: Shard, run: Run, shocks: Shocks, progress: Progress
) -> Output:
    common, structure = shard.common, shard.common.structure
    variants = [Source(each) for each in run.variants]
    if run.step and shard.round:
        errors = shard.round.paper_errors
        shocks = shocks if errors is None else replace(shocks, coefficients=errors)
        structure = replace(structure, closing=None)
    simulator = (
        Tally(structure, shocks, variants, shard.round.effort, common.scale, options.seed)
        if shard.round
        else Simulator(structure, shocks, variants, common.segments, common.scale, options.seed)
    )
    totals_of_thread: dict[int, Ints] = {}

    def simulate(first: int) -> Output:
        own = slice(first, first + common.chunk)
        accounts, histories = rows_of(shard.accounts, own), rows_of(shard.histories, own)
        fit = fit_processes(histories, common.pooled, run.process, options.cap_roots)
        central = central_paths(structure, accounts, fit.process, run.paths)
        if (thread := threading.get_ident()) not in totals_of_thread:
            totals_of_thread[thread] = simulator.new_totals()
        number = shard.first_chunk + first // common.chunk
        simulator.add_chunk(totals_of_thread[thread], number, accounts, fit.process, central)
        pds = cumulative_pds(central.log_odds, central.staying)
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
            None if central.staying is None else open_shares(central).sum(axis=0)[None],
            None if common.year is None else pds[:, common.year - 1],
        )

    starts, chunks = range(0, len(shard.leaves), common.chunk), []
    for chunk in in_parallel(simulate, starts):
        chunks.append(chunk)
        progress(len(chunks) / len(starts))
    totals = np.sum(list(totals_of_thread.values()), axis=0)
    return replace(
        joined(chunks), totals=totals if shard.round else totals[..., : options.simulations]
    )


def in_round(shard: Shard, round: Round) -> Shard:
    return replace(shard, round=round)


def joined(outputs: list[Output]) -> Output:
    """Of consecutive accounts."""
    open_parts = [each.open_by_period for each in outputs if each.open_by_period is not None]
    yearly = [each.yearly_pds for each in outputs if each.yearly_pds is not None]
    return Output(
        np.sum([each.totals for each in outputs], axis=0),
        np.concatenate([each.pds for each in outputs]),
        np.concatenate([each.by_period for each in outputs]),
        np.sum([each.methods for each in outputs], axis=0),
        np.sum([each.constant for each in outputs], axis=0),
        np.sum([each.explosive for each in outputs], axis=0),
        np.concatenate(open_parts) if open_parts else None,
        np.concatenate(yearly) if yearly else None,
    )
