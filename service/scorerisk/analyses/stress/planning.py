"""From a panel and a model to shards of accounts that can be simulated anywhere."""

import math
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from scorerisk.analyses.base import Context, Plan
from scorerisk.analyses.inputs.amounts import locator, read_exposure, read_share
from scorerisk.analyses.inputs.panel import Panel, check_panel
from scorerisk.analyses.stress.live import LiveAccounts
from scorerisk.analyses.stress.macro import fit_macro
from scorerisk.analyses.stress.model_terms import ModelTerms
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.roles import Roles, read_roles
from scorerisk.analyses.stress.shards import Common, Overview, Run, Shard, rows_of
from scorerisk.analyses.stress.start import read_start
from scorerisk.errors import InputError, counted
from scorerisk.formats.models.hazard import HazardSpec
from scorerisk.formats.tables.portfolio import take_rows
from scorerisk.quant.arrays import Column, Floats, Ints, Levels
from scorerisk.quant.scoring.hazard import HazardModel
from scorerisk.quant.stress.forecast import Accounts, Source, Structure
from scorerisk.quant.stress.processes import Kind, pool, summarise
from scorerisk.quant.stress.simulation import CHUNK_ACCOUNTS, loss_scale

SHARD_WORK = 200_000_000
"""In account-periods simulated: a few seconds on one core."""

_MOST_SHARDS = 128
_MOST_SEGMENTS = 200
_MOST_SEGMENT_SIMULATIONS = 1_000_000
_KINDS: tuple[Kind, ...] = ("random_walk", "ar", "var")


def _hazard(context: Context) -> HazardSpec:
    if not isinstance(context.model, HazardSpec):
        raise InputError(
            "wrong_model_type", '`stress` needs a model of the type "hazard". `fit` can make one.'
        )
    return context.model


def check(options: StressOptions, context: Context) -> StressOptions:
    model = _hazard(context).to_model()
    check_panel(context, options.panel, options.outcome, options.as_of)
    for name in read_roles(options, context, model).moving:
        context.data.numbers(name)
    _extra_columns(options, context)
    return options


def _extra_columns(options: StressOptions, context: Context) -> dict[str, Column]:
    portfolio, columns = context.data, {}
    for field in ("segment", "exposure", "lgd"):
        if isinstance(given := getattr(options, field), str):
            name = portfolio.resolve(given, f"`{field}`")
            columns[name] = (
                portfolio.levels(name) if field == "segment" else portfolio.numbers(name)
            )
    return dict[str, Column](columns)


def plan(options: StressOptions, context: Context) -> Plan:
    spec = _hazard(context)
    model = spec.to_model()
    roles = read_roles(options, context, model)
    static = context.data.columns_for(
        each
        for each in model.main.effects
        if each.name not in map(roles.in_model.get, roles.moving)
    )
    moving = {name: context.data.numbers(name) for name in roles.moving}
    panel = Panel(
        context,
        options.panel,
        options.outcome,
        options.as_of,
        _extra_columns(options, context) | static | moving,
    )
    live = LiveAccounts(context, panel)
    _warn_of_setup(options, context, spec, panel, roles)

    names = roles.model_names
    terms = ModelTerms(model, names)
    lags = np.array([model.lags.get(name, 0) for name in names], np.int64)
    order = options.order if options.process == "var" or options.compare_processes else 1
    start = read_start(context, live, model, roles, (static, moving), order)

    weight, exposure = _weights(options, context, live.rows)
    segment_names, segment = _segments(options, context, live.rows)
    durations = _durations(options, context, model, live)
    accounts = Accounts(
        weight,
        segment,
        durations,
        terms.loadings(start.now, len(live), locator(live.rows)),
        start.recent,
    )
    behaviour = np.empty((len(panel.past.rows), len(roles.behavioural)))
    for position, name in enumerate(roles.behavioural):
        behaviour[:, position] = start.series[name][panel.past.rows]
    histories = summarise(behaviour, panel.past.period, live.first, live.last + 1, order)

    base, macro_process = np.full((options.horizon, len(names)), np.nan), None
    if options.macro:
        macro_process, forecast = fit_macro(
            options,
            options.macro,
            context,
            panel,
            {name: start.series[name] for name in roles.macro},
        )
        if options.macro.centre == "forecast":
            base[:, [roles.moving.index(name) for name in roles.macro]] = forecast
    basis = model.baseline.basis() if model.baseline else np.zeros((1, 0))
    spline = np.array(model.baseline.coefficients if model.baseline else [], float)
    structure = Structure(
        options.horizon,
        terms.coefficients,
        terms.factors,
        lags,
        len(roles.behavioural),
        roles.bounds,
        basis,
        spline,
    )
    common = Common(
        structure,
        pool(histories),
        terms.covariance_root(),
        macro_process,
        _runs(options, roles, model, base),
        len(segment_names),
        loss_scale(weight.sum()),
    )
    leaves, defaulted, closed = live.fates(options.horizon)
    table = {"account": take_rows(panel.account_ids, live.rows)}
    overview = Overview(
        common,
        pa.table(table),
        weight,
        segment,
        segment_names,
        roles.behavioural,
        [panel.label(period) for period in range(options.horizon + 1)],
        exposure,
        min(
            int(panel.future.period[~np.isnan(panel.outcome[panel.future.rows])].max(initial=0)),
            options.horizon,
        ),
        leaves,
        defaulted,
        closed,
    )
    context.limit_work(
        len(live) * options.simulations * options.horizon * len(common.runs),
        "accounts, simulations, horizon or scenarios",
    )
    size = _shard_size(options, common, len(live))

    def shards() -> Iterator[Shard]:
        for first in range(0, len(live), size):
            own = slice(first, first + size)
            yield Shard(
                common,
                first // CHUNK_ACCOUNTS,
                rows_of(accounts, own),
                rows_of(histories, own),
                leaves[own],
            )

    return Plan(overview, math.ceil(len(live) / size), shards())


def _shard_size(options: StressOptions, common: Common, accounts: int) -> int:
    per_account = (
        options.simulations
        * options.horizon
        * len(common.runs)
        * max(1, common.structure.behavioural / 4)
    )
    chunks = max(SHARD_WORK / per_account, accounts / _MOST_SHARDS) / CHUNK_ACCOUNTS
    return CHUNK_ACCOUNTS * 2 * math.ceil(chunks / 2)  # even, so that two threads end together


def _runs(options: StressOptions, roles: Roles, model: HazardModel, base: Floats) -> list[Run]:
    """The first is the main one."""
    sources = Source.BEHAVIOURAL
    sources |= Source.ESTIMATION if model.covariance else Source.NONE
    sources |= Source.MACRO if options.macro else Source.NONE
    every = [each for each in range(8) if Source(each) in sources]
    runs = [Run(None, options.process, base, every)]
    for title, paths in roles.scenarios.items():
        steered = base.copy()
        for name, path in paths.items():
            steered[:, roles.moving.index(name)] = path
        runs.append(Run(title, options.process, steered, every))
    if options.compare_processes:
        ends = sorted({int(Source.BEHAVIOURAL), int(sources)})
        runs += [Run(None, kind, base, ends) for kind in _KINDS if kind != options.process]
    return runs


def _weights(options: StressOptions, context: Context, rows: Ints) -> tuple[Floats, float | None]:
    weight, exposure = np.ones(len(rows)), None
    if options.exposure is not None:
        weight = read_exposure(context, options.exposure, rows)
        exposure = float(weight.sum())
    if options.lgd is not None:
        weight = weight * read_share(context, options.lgd, "lgd", rows)
    if not weight.sum() > 1e-20:
        raise InputError(
            "no_exposure",
            "Every live account's `exposure` or `lgd` is zero, so nothing can be lost.",
        )
    return weight, exposure


def _segments(options: StressOptions, context: Context, rows: Ints) -> tuple[list[str], Ints]:
    """Without `segment`, one unnamed segment holds everyone."""
    if options.segment is None:
        return [""], np.zeros(len(rows), np.int64)
    levels: Levels = context.data.levels(context.data.resolve(options.segment, "`segment`"))[rows]
    labels = [*levels.names, "(missing)"]
    names = sorted({labels[code] for code in np.unique(levels.codes)})
    if len(names) > min(_MOST_SEGMENTS, _MOST_SEGMENT_SIMULATIONS // options.simulations):
        raise InputError(
            "too_many_segments",
            f"`segment` has {len(names):,} values among the live accounts. The limit is "
            f"{_MOST_SEGMENTS}, and {_MOST_SEGMENT_SIMULATIONS:,} for segments x simulations. "
            "Group them first.",
        )
    position = {name: at for at, name in enumerate(names)}
    return names, np.array([position.get(label, 0) for label in labels])[levels.codes]


def _durations(
    options: StressOptions, context: Context, model: HazardModel, live: LiveAccounts
) -> Ints:
    if model.baseline is None:
        return np.zeros((len(live), options.horizon), np.int64)
    ages = live.panel.ages(context, live.last)
    ahead = np.maximum(ages[:, None] + np.arange(1, options.horizon + 1), 0)
    if outside := int(
        ((ahead[:, 0] < model.baseline.start) | (ahead[:, -1] > model.baseline.end)).sum()
    ):
        context.warn(
            "baseline_extended",
            f"For {counted(outside, 'account')} the forecast leaves the baseline's durations "
            f"({model.baseline.start} to {model.baseline.end}), and holds its nearest value.",
        )
    return model.baseline.rows(ahead)


def _require_same_period(context: Context, spec: HazardSpec, panel: Panel) -> None:
    """A model that was fitted on days or weeks has a day as its `fitted_through`."""
    by_day = not spec.period_months and re.fullmatch(r"\d{4}(-\d\d){2}", str(spec.fitted_through))
    period = counted(spec.period_months, "month") if spec.period_months else "a day or a week"
    if panel.time.calendar:
        differs = bool(by_day) or spec.period_months not in (None, panel.step)
    else:
        differs = panel.time.daily and spec.period_months is not None
    if differs:
        raise InputError(
            "period_mismatch",
            f"The model's hazard is for {period}, but the panel's rows are {panel.clock.period} "
            "apart.",
        )


def _warn_of_setup(
    options: StressOptions, context: Context, spec: HazardSpec, panel: Panel, roles: Roles
) -> None:
    _require_same_period(context, spec, panel)
    if spec.covariance is None:
        context.warn(
            "no_covariance",
            "The model has no `covariance`, so estimation risk is null, and `combined` leaves it "
            "out.",
        )
    if not roles.behavioural:
        context.warn(
            "no_behavioural_variables", "`behavioural` is empty, so that source adds no risk."
        )
    if (beyond := options.simulations * (1 - max(options.levels))) < 10 - 1e-9:
        context.warn(
            "few_simulations",
            f"Only {beyond:.3g} simulations lie beyond the highest level, so its figures and their "
            "errors are rough.",
        )
    seen = spec.fitted_through
    if (
        seen is not None
        and isinstance(seen, str) != panel.time.is_count
        and str(seen).zfill(12) > str(panel.label()).zfill(12)
    ):
        context.warn(
            "model_saw_the_future",
            f"The model was fitted on data up to {seen}, which is after `as_of` ({panel.label()}). "
            "The back-test flatters it.",
        )
