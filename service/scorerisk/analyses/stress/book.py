"""The live accounts and their model, read from the panel as the simulation takes them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.cautions import warn_of_method, warn_of_scenarios, warn_of_setup
from scorerisk.analyses.stress.history import History
from scorerisk.analyses.stress.live import LiveAccounts
from scorerisk.analyses.stress.macro import fit_macro
from scorerisk.analyses.stress.model_terms import ModelTerms
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.roles import Roles, read_roles
from scorerisk.analyses.stress.start import Start, read_start
from scorerisk.book.amounts import locator, read_exposure, read_share
from scorerisk.book.panel import Panel
from scorerisk.errors import InputError, counted
from scorerisk.fitting.leakage import warn_of_leaks
from scorerisk.formats.models.hazard import HazardSpec
from scorerisk.quant.arrays import Column, Floats, Ints, Levels, spread_indices
from scorerisk.quant.scoring.hazard import HazardModel
from scorerisk.quant.stress.forecast import Accounts, Structure
from scorerisk.quant.stress.processes import Histories, Pool, Process, pool, shrinkage_of, summarise
from scorerisk.text.messages import Message

_MOST_SEGMENTS = 200
_MOST_SEGMENT_SIMULATIONS = 1_000_000
_MOST_POOLED_ACCOUNTS = 50_000


@dataclass(frozen=True)
class Book:
    live: LiveAccounts
    history: History
    roles: Roles
    structure: Structure
    covariance_root: Floats | None
    accounts: Accounts
    exposure: float | None
    segment_names: list[str]
    histories: Histories
    pooled: Pool
    paths: Floats
    """Periods by moving variables, with NaN where a variable keeps its value."""
    macro: Process | None
    macro_result: dict[str, Any] | None
    adverse: list[str]
    """The scenarios that look so."""
    periods_a_year: float | None


def extra_columns(options: StressOptions, context: Context) -> dict[str, Column]:
    portfolio, columns = context.data, {}
    for field in ("segment", "exposure", "lgd"):
        column = getattr(options, field)
        if isinstance(column, str):
            name = portfolio.resolve(column, Message("`{field}`", field=field))
            columns[name] = (
                portfolio.levels(name) if field == "segment" else portfolio.numbers(name)
            )
    return dict[str, Column](columns)


def read_book(options: StressOptions, context: Context, spec: HazardSpec) -> Book:
    model = spec.to_model()
    roles = read_roles(options, context, model)
    names = roles.model_names
    fixed = context.data.columns_for(
        effect for effect in model.main.effects if effect.name not in names
    )
    moving = {name: context.data.numbers(name) for name in roles.moving}
    used = extra_columns(options, context) | fixed | moving
    panel = Panel(context, options.panel, options.outcome, options.as_of, used)
    pa.default_memory_pool().release_unused()  # what reading the columns left behind
    live = LiveAccounts(context, panel)
    warn_of_method(options, context)
    warn_of_setup(options, context, spec, panel, roles)
    by_model = {
        name: moving[column] for name, column in zip(names, roles.moving, strict=True) if name
    }
    history = History(context, panel, model, fixed | by_model)
    warn_of_leaks(context, history.columns, history.outcome)

    terms = ModelTerms(model, names)
    order = options.order if options.process == "var" or options.compare_processes else 1
    start = read_start(context, live, model, roles, (fixed, moving), order)
    histories, pooled = _behaviour(options, live, roles, start, order)
    weight, exposure = _weights(options, context, live.rows)
    segment_names, segment = _segments(options, context, live.rows)
    accounts = Accounts(
        weight=weight,
        segment=segment,
        durations=_durations(options, context, model, live),
        loadings=terms.loadings(start.now, len(live), locator(live.rows)),
        recent=start.recent,
    )
    paths, macro = np.full((options.horizon, len(names)), np.nan), None
    if options.macro:
        series = {name: start.series[name] for name in roles.macro}
        macro = fit_macro(options, options.macro, context, panel, series)
        if options.macro.centre == "forecast":
            paths[:, [roles.moving.index(name) for name in roles.macro]] = macro.forecast
    return Book(
        live=live,
        history=history,
        roles=roles,
        structure=_structure(options, model, roles, terms),
        covariance_root=terms.covariance_root(),
        accounts=accounts,
        exposure=exposure,
        segment_names=segment_names,
        histories=histories,
        pooled=pooled,
        paths=paths,
        macro=macro.process if macro else None,
        macro_result=macro.result.model_dump() if macro else None,
        adverse=warn_of_scenarios(
            context, roles, panel, start.series, start.recent[:, -1].mean(axis=0)
        ),
        periods_a_year=_periods_a_year(options, spec, panel),
    )


def _structure(
    options: StressOptions, model: HazardModel, roles: Roles, terms: ModelTerms
) -> Structure:
    return Structure(
        horizon=options.horizon,
        coefficients=terms.coefficients,
        factors=terms.factors,
        lags=np.array([model.lags.get(name, 0) for name in roles.model_names], np.int64),
        behavioural=len(roles.behavioural),
        bounds=roles.bounds,
        baseline_basis=model.baseline.basis() if model.baseline else np.zeros((1, 0)),
        baseline_coefficients=np.array(
            model.baseline.coefficients if model.baseline else [], float
        ),
    )


def _behaviour(
    options: StressOptions, live: LiveAccounts, roles: Roles, start: Start, order: int
) -> tuple[Histories, Pool]:
    past = live.panel.past
    values = np.empty((len(past.rows), len(roles.behavioural)))
    for position, name in enumerate(roles.behavioural):
        values[:, position] = start.series[name][past.rows]
    histories = summarise(values, past.period, live.first, live.last + 1, order)
    if options.process != "pooled":
        return histories, pool(histories)
    # Accounts that have ended count too: the survivors alone have had the kinder shocks.
    starts = np.flatnonzero(np.append(True, np.diff(past.account) != 0))
    chosen = spread_indices(len(starts), _MOST_POOLED_ACCOUNTS)
    ends = np.append(starts[1:], len(past.rows))
    everyone = summarise(values, past.period, starts[chosen], ends[chosen], 1)
    return histories, replace(pool(histories), shrinkage=shrinkage_of(everyone, options.cap_roots))


def _periods_a_year(options: StressOptions, spec: HazardSpec, panel: Panel) -> float | None:
    if options.periods_a_year:
        return options.periods_a_year
    if not panel.time.is_count:
        return (365.25 if panel.time.daily else 12) / panel.step
    return 12 / spec.period_months if spec.period_months else None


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
            Message("Every live account's `exposure` or `lgd` is zero, so nothing can be lost."),
        )
    return weight, exposure


def _segments(options: StressOptions, context: Context, rows: Ints) -> tuple[list[str], Ints]:
    """Without `segment`, one unnamed segment holds everyone."""
    if options.segment is None:
        return [""], np.zeros(len(rows), np.int64)
    column = context.data.resolve(options.segment, Message("`segment`"))
    levels: Levels = context.data.levels(column)[rows]
    labels = [*levels.names, "(missing)"]
    names = sorted({labels[code] for code in np.unique(levels.codes)})
    simulations = options.simulations if options.precision is None else 1
    if len(names) > min(_MOST_SEGMENTS, _MOST_SEGMENT_SIMULATIONS // simulations):
        raise InputError(
            "too_many_segments",
            Message(
                "`segment` has {count:,} values among the live accounts. The limit is "
                "{most_segments}, and {most_segment_simulations:,} for segments x simulations. "
                "Group them first.",
                count=len(names),
                most_segments=_MOST_SEGMENTS,
                most_segment_simulations=_MOST_SEGMENT_SIMULATIONS,
            ),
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
    is_outside = (ahead[:, 0] < model.baseline.start) | (ahead[:, -1] > model.baseline.end)
    outside = int(is_outside.sum())
    if outside:
        context.warn(
            "baseline_extended",
            Message(
                "For {accounts} the forecast leaves the baseline's durations ({start} to {end}), "
                "and holds its nearest value.",
                accounts=counted(outside, "account"),
                start=model.baseline.start,
                end=model.baseline.end,
            ),
        )
    return model.baseline.rows(ahead)
