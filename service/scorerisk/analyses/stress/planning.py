"""From a panel and a model to shards of accounts that can be simulated anywhere."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from scorerisk.analyses.base import Context, Plan
from scorerisk.analyses.stress.additions import Additions, add_to_paper
from scorerisk.analyses.stress.book import Book, extra_columns, read_book
from scorerisk.analyses.stress.hazard import check_fit, fitted_hazard
from scorerisk.analyses.stress.request import HazardFit, StressOptions, StressRequest
from scorerisk.analyses.stress.roles import Roles as Roles  # its released import path
from scorerisk.analyses.stress.roles import read_roles
from scorerisk.analyses.stress.rounds import Round, first_effort
from scorerisk.analyses.stress.shards import Common, Overview, Run, Shard, rows_of
from scorerisk.book.panel import check_panel
from scorerisk.errors import InputError
from scorerisk.formats.models.hazard import HazardSpec
from scorerisk.formats.models.specs import document_of
from scorerisk.formats.tables.portfolio import take_rows
from scorerisk.quant.compute import one_blas_thread
from scorerisk.quant.stress.forecast import Source
from scorerisk.quant.stress.processes import Kind
from scorerisk.quant.stress.simulation import CHUNK_ACCOUNTS, loss_scale
from scorerisk.text.messages import Message

SHARD_WORK = 200_000_000
"""In account-periods simulated: a few seconds on one core."""

_MOST_SHARDS = 128
_CHUNK_CELLS = 500_000
_KINDS: tuple[Kind, ...] = ("random_walk", "ar", "var")


def _hazard(context: Context) -> HazardSpec:
    if not isinstance(context.model, HazardSpec):
        raise InputError(
            "wrong_model_type",
            Message('``stress`` needs a model of the type "hazard". `fit` can make one.'),
        )
    return context.model


def _fit_of(options: StressOptions) -> HazardFit | None:
    return options.fit if isinstance(options, StressRequest) else None


def check(options: StressOptions, context: Context) -> StressOptions:
    fit = _fit_of(options)
    if fit:
        check_fit(fit, options, context)
        return options
    model = _hazard(context).to_model()
    check_panel(context, options.panel, options.outcome, options.as_of)
    for name in read_roles(options, context, model).moving:
        context.data.numbers(name)
    extra_columns(options, context)
    return options


def plan(options: StressOptions, context: Context, *, combined_only: bool = False) -> Plan:
    """`combined_only` leaves the single sources, and the steps from the paper's method, out."""
    fit = _fit_of(options)
    if fit is None:
        return _plan(options, context, combined_only)
    hazard, fit_result = fitted_hazard(fit, options, context)
    planned = _plan(options, replace(context, model=hazard), combined_only)
    overview = replace(
        planned.overview,
        fitted=json.dumps(document_of(hazard)),
        fit_result=fit_result.model_dump_json(),
    )
    return replace(planned, overview=overview)


def _plan(options: StressOptions, context: Context, combined_only: bool) -> Plan:
    with one_blas_thread():
        book = read_book(options, context, _hazard(context))
        additions = add_to_paper(options, context, book)
    year = min(round(book.periods_a_year or options.horizon), options.horizon)
    common = Common(
        structure=additions.structure,
        pooled=book.pooled,
        covariance_root=additions.covariance_root,
        macro=book.macro,
        runs=_runs(options, book, additions, combined_only),
        segments=len(book.segment_names),
        scale=loss_scale(book.accounts.weight.sum()),
        chunk=CHUNK_ACCOUNTS if options.is_plain else _chunk_size(book),
        year=max(year, 1) if options.asset_class else None,
    )
    live, rounds = book.live, []
    simulations = options.simulations
    if additions.drawing:
        effort = first_effort(options, len(live), common.segments)
        simulations = 2 * effort.simulations
    context.limit_work(
        len(live) * simulations * options.horizon * len(common.runs),
        "accounts, simulations, horizon or scenarios",
    )
    if additions.drawing:
        rounds.append(additions.drawing.round(options, effort))
    overview = _overview(options, book, common, additions, rounds)
    size = _shard_size(options, common, len(live), simulations)

    def shards() -> Iterator[Shard]:
        for first in range(0, len(live), size):
            part = slice(first, first + size)
            yield Shard(
                common=common,
                first_chunk=first // common.chunk,
                accounts=rows_of(additions.accounts, part),
                histories=rows_of(book.histories, part),
                leaves=overview.leaves[part],
                round=rounds[0] if rounds else None,
            )

    return Plan(overview, math.ceil(len(live) / size), shards())


def _overview(
    options: StressOptions, book: Book, common: Common, additions: Additions, rounds: list[Round]
) -> Overview:
    live, panel = book.live, book.live.panel
    leaves, defaulted, closed = live.fates(options.horizon)
    followed = panel.future.period[~np.isnan(panel.outcome[panel.future.rows])]
    return Overview(
        common=common,
        ids=pa.table({"account": take_rows(panel.account_ids, live.rows)}),
        weight=book.accounts.weight,
        segment=book.accounts.segment,
        segment_names=book.segment_names,
        behavioural=book.roles.behavioural,
        times=[panel.label(period) for period in range(options.horizon + 1)],
        exposure=book.exposure,
        periods_seen=min(int(followed.max(initial=0)), options.horizon),
        leaves=leaves,
        defaulted=defaulted,
        closed=closed,
        drawing=additions.drawing,
        rounds=rounds,
        described=additions.described | ({"macro": book.macro_result} if book.macro_result else {}),
        adverse=book.adverse,
        periods_a_year=book.periods_a_year,
        periods_whole=int(
            np.isin(
                np.arange(1, options.horizon + 2), followed[followed <= options.horizon]
            ).argmin()
        ),
    )


def _chunk_size(book: Book) -> int:
    """With few simulations, laying small chunks out would take longer than simulating them."""
    cells = book.structure.horizon * len(book.structure.coefficients)
    most = min(len(book.live) // 16, _CHUNK_CELLS // cells, 2_048)
    return CHUNK_ACCOUNTS * max(most // CHUNK_ACCOUNTS, 1)


def _shard_size(options: StressOptions, common: Common, accounts: int, simulations: int) -> int:
    width = max(1, common.structure.behavioural / 4)
    per_account = simulations * options.horizon * len(common.runs) * width
    chunks = max(SHARD_WORK / per_account, accounts / _MOST_SHARDS) / common.chunk
    return common.chunk * 2 * math.ceil(chunks / 2)  # even, so that two threads end together


def _runs(
    options: StressOptions, book: Book, additions: Additions, combined_only: bool
) -> list[Run]:
    """The first is the main one, and the steps from the paper's method come last."""
    sources = Source.BEHAVIOURAL
    sources |= Source.NONE if book.covariance_root is None else Source.ESTIMATION
    sources |= Source.MACRO if options.macro else Source.NONE
    unshocked, base = int(sources), book.paths
    sources |= Source.SYSTEMATIC if options.systematic else Source.NONE
    if combined_only:
        return [Run(None, options.process, base, [int(sources)])]
    every = [subset for subset in range(32) if Source(subset) in sources]
    runs = [Run(None, options.process, base, every)]
    for title, paths in book.roles.scenarios.items():
        steered = base.copy()
        for name, path in paths.items():
            steered[:, book.roles.moving.index(name)] = path
        runs.append(Run(title, options.process, steered, every))
    if options.compare_processes:
        ends = sorted({int(Source.BEHAVIOURAL), int(sources)})
        runs += [Run(None, kind, base, ends) for kind in _KINDS if kind != options.process]
    if options.method == "full" and not options.is_plain:
        pools = options.process == "pooled" and bool(book.roles.behavioural)
        runs.append(Run(None, "ar" if pools else options.process, base, [unshocked], "paper"))
        if pools:
            runs.append(Run(None, "pooled", base, [unshocked], "pooled"))
    return runs
