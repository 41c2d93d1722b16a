"""`fit` with the type `hazard`: a logit on each account's periods at risk."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.fit.request import FitOptions
from scorerisk.analyses.fit.result import BaselinePoint, FitResult, FittedBaseline
from scorerisk.analyses.fit.sample import Rows, hold_out, read_weights, report, variable_names
from scorerisk.book.panel import Panel, check_panel
from scorerisk.book.special_codes import declared_codes
from scorerisk.book.variables import read_variables
from scorerisk.errors import InputError, counted, quoted
from scorerisk.fitting.leakage import warn_of_leaks
from scorerisk.fitting.logit import FittedLogit, complete_rows, warn_of_fit
from scorerisk.fitting.shared_variables import warn_of_shared
from scorerisk.formats.models.hazard import LONGEST_BASELINE, HazardSpec
from scorerisk.quant.arrays import Column, Floats, Ints, Levels
from scorerisk.quant.scoring.effects import Linear
from scorerisk.quant.scoring.estimation import Estimator, require_both_classes
from scorerisk.quant.scoring.hazard import Factor, HazardModel, Interaction, interaction_term
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.scoring.selection import select_backward
from scorerisk.quant.scoring.smoothing import Smoothed, Spline, smooth
from scorerisk.quant.scoring.terms import SpecialCodes, build_terms
from scorerisk.text.messages import Message

Products = dict[str, tuple[Factor, Factor]]


def _member(context: Context, name: str, field: str, variables: list[str]) -> str:
    column = context.data.resolve(name, Message("`{field}`", field=field))
    if column not in variables:
        raise InputError(
            "not_a_variable",
            Message(
                "`{field}` names {name}. Add it to `variables` too.", field=field, name=quoted(name)
            ),
        )
    return column


def _lags_and_pairs(
    options: FitOptions, context: Context, variables: list[str]
) -> tuple[dict[str, int], list[list[str]]]:
    lags = {_member(context, name, "lags", variables): lag for name, lag in options.lags.items()}
    pairs = [
        [_member(context, name, "interactions", variables) for name in pair]
        for pair in options.interactions
    ]
    return {name: lag for name, lag in lags.items() if lag}, pairs


def check_hazard(options: FitOptions, context: Context) -> None:
    assert options.panel is not None
    check_panel(context, options.panel, options.outcome, options.as_of)
    _lags_and_pairs(options, context, variable_names(options, context))


def fit_hazard(options: FitOptions, context: Context) -> FitResult:
    assert options.panel is not None
    raw = read_variables(context, options, variable_names(options, context))
    lags, pairs = _lags_and_pairs(options, context, list(raw))
    panel = Panel(context, options.panel, options.outcome, options.as_of, raw)
    data, positions = _at_risk(options, context, panel, raw, lags)
    accounts = np.unique(panel.past.account[positions], return_inverse=True)[1]
    held = hold_out(np.bincount(accounts, data.outcome).astype(float), options)[accounts]
    train = data[np.flatnonzero(~held)]
    require_both_classes(train.outcome, train.weight)
    context.progress(0.15)

    codes = declared_codes(context, options.special_codes, raw)
    products = _products(pairs, train.columns, codes)
    durations = spline = None
    if options.baseline and options.baseline.type == "pspline":
        durations = panel.durations(context, positions)
        spline = _spline(options, context, durations[~held], train.weight)
    columns = _with_products(train.columns, products) | (spline.columns() if spline else {})
    estimator = Estimator(build_terms(columns, train.weight, codes), train.outcome, train.weight)
    del columns
    context.progress(0.3)
    interacting = {name for pair in pairs for name in pair}
    smoothing = options.baseline.smoothing if options.baseline else None
    fitted, smoothed = _estimate(options, estimator, spline, interacting, smoothing)
    warn_of_fit(context, fitted)
    warn_of_shared(context, fitted, train.columns, panel.past.period[positions[~held]])
    context.progress(0.5)

    def refit(weight: Floats) -> FittedLogit:
        reweighted = Estimator(estimator.terms, train.outcome, weight)
        chosen = smoothed.smoothing if smoothed else None
        return _estimate(options, reweighted, spline, interacting, chosen)[0]

    flat, baseline = spline.split(fitted.model()) if spline else (fitted.model(), None)
    test = data[np.flatnonzero(held)]
    risk = flat.unchecked_log_odds(_with_products(test.columns, products), len(test.outcome))
    if baseline and durations is not None:
        risk += (baseline.basis() @ baseline.coefficients)[baseline.rows(durations[held])]
    main, interactions = _separate(flat, products)
    used = {effect.name for effect in main.effects} | {
        factor.variable for interaction in interactions for factor in interaction.factors
    }
    model = HazardModel(
        main, interactions, baseline, {name: lags[name] for name in lags if name in used}
    )
    result = report(
        options,
        context,
        fitted,
        HazardSpec.of(
            model, options.name, panel.label(), panel.step if panel.time.calendar else None
        ),
        test,
        risk,
        refit,
        accounts=accounts[~held],
    )

    spline_terms = set(spline.names) if spline else set()
    changes = {
        "variables": [effect.name for effect in main.effects],
        "coefficients": [row for row in result.coefficients if row.term not in spline_terms],
        "variable_tests": [
            test for test in result.variable_tests if test.variable not in spline_terms
        ],
        "accounts": len(np.unique(accounts[~held])),
        "as_of": panel.label(),
    }
    if smoothed and spline:
        changes["aic"] = 2 * (smoothed.degrees_of_freedom.sum() - result.log_likelihood)
        changes["baseline"] = _describe_baseline(model, smoothed, spline)
    return result.model_copy(update=changes)


def _at_risk(
    options: FitOptions,
    context: Context,
    panel: Panel,
    raw: Mapping[str, Column],
    lags: Mapping[str, int],
) -> tuple[Rows, Ints]:
    """The usable records with their lags applied, and their positions in `panel.past`."""
    rows = panel.past.rows
    outcome = np.full(context.data.rows, np.nan)
    outcome[rows] = panel.outcome[rows]
    unknown = int(np.isnan(outcome[rows]).sum())
    if unknown:
        context.warn(
            "unknown_outcomes",
            Message("Left out {rows} with an unknown outcome.", rows=counted(unknown, "row")),
        )
    weight = read_weights(options, context, outcome)
    columns, has_history = dict(raw), weight > 0
    for name, lag in lags.items():
        values = raw[name]
        if isinstance(values, Levels):
            raise InputError(
                "categorical_lag",
                Message("`lags` names {name}, which is not numeric.", name=quoted(name)),
            )
        columns[name] = lagged = np.full(len(values), np.nan)
        lagged[rows] = panel.lagged(values, lag)
        has_history[rows] &= ~np.isnan(panel.lagged(weight, lag))
    early = int((weight > 0).sum() - has_history.sum())
    if early:
        detail = Message(
            "Left out {rows} at the start of a history or after a gap, for want of a lag.",
            rows=counted(early, "row"),
        )
        context.warn("rows_without_lag", detail)
    warn_of_leaks(context, columns, np.where(has_history, outcome, np.nan))
    usable = np.zeros(len(weight), bool)
    usable[complete_rows(context, options, columns, np.flatnonzero(has_history))] = True
    positions = np.flatnonzero(usable[rows])
    kept = rows[positions]
    return Rows(
        {name: column[kept] for name, column in columns.items()}, outcome[kept], weight[kept]
    ), positions


def _products(
    pairs: list[list[str]], columns: Mapping[str, Column], codes: SpecialCodes
) -> Products:
    def factors(name: str) -> list[Factor]:
        values = columns[name]
        if not isinstance(values, Levels):
            return [Factor(name, special=tuple(codes.get(name, ())))]
        seen = sorted(values.names[code] for code in np.unique(values.codes) if code >= 0)
        return [Factor(name, level) for level in seen[1:]]

    return {
        interaction_term(both): both
        for one, other in pairs
        for both in product(factors(one), factors(other))
    }


def _with_products(columns: Mapping[str, Column], products: Products) -> dict[str, Column]:
    clash = set(columns) & set(products)
    if clash:
        raise InputError(
            "ambiguous_term",
            f"The column {quoted(min(clash))} has an interaction's name. Rename it.",
        )
    return dict(columns) | {
        name: one.values(columns) * other.values(columns) for name, (one, other) in products.items()
    }


def _spline(
    options: FitOptions, context: Context, durations: Ints, weight: Floats
) -> Spline | None:
    assert options.baseline is not None
    if np.ptp(durations) > LONGEST_BASELINE:
        raise InputError(
            "duration_too_long",
            f"The durations run from {durations.min()} to {durations.max()}, which is more than "
            f"{LONGEST_BASELINE} periods. Give them in the panel's periods, not in days.",
        )
    distinct = len(np.unique(durations))
    if distinct < 4:
        context.warn(
            "constant_baseline",
            "A spline needs four distinct durations, so the baseline is constant.",
        )
        return None
    return Spline(durations, weight, min(options.baseline.size, distinct))


def _estimate(
    options: FitOptions,
    estimator: Estimator,
    spline: Spline | None,
    interacting: set[str],
    smoothing: float | None,
) -> tuple[FittedLogit, Smoothed | None]:
    """Selection holds the smoothing of the full model, and spares the parts of interactions."""
    names, smoothed, dropped = list(estimator.terms.variables), None, []

    def smoothed_on(variables: list[str]) -> Smoothed:
        assert spline is not None
        return smooth(estimator, variables, spline.ridge(estimator), smoothing)

    selection = options.selection
    if selection:
        full = smoothed_on(names).estimator if spline else estimator
        keep = interacting | set(spline.names if spline else ())
        dropped = select_backward(full, names, selection.alpha, selection.test, keep)[1]
        names = [name for name in names if name not in {drop.variable for drop in dropped}]
    if spline is None:
        return FittedLogit(estimator, estimator.estimate(names), dropped), None
    smoothed = smoothed_on(names)
    return FittedLogit(smoothed.estimator, smoothed.estimate, dropped), smoothed


def _separate(model: Model, products: Products) -> tuple[Model, tuple[Interaction, ...]]:
    interactions = tuple(
        Interaction(products[effect.name], effect.slope)
        for effect in model.effects
        if effect.name in products and isinstance(effect, Linear)
    )
    return replace(
        model, effects=tuple(effect for effect in model.effects if effect.name not in products)
    ), interactions


def _describe_baseline(model: HazardModel, smoothed: Smoothed, spline: Spline) -> FittedBaseline:
    assert model.baseline is not None
    assert model.covariance is not None
    basis, size = model.baseline.basis(), len(model.baseline.coefficients)
    variances = np.einsum("ij,jk,ik->i", basis, model.covariance.matrix[-size:, -size:], basis)
    positions = [smoothed.estimator.terms.variables[name].positions[0] for name in spline.names]
    points = zip(
        basis @ model.baseline.coefficients, np.sqrt(np.maximum(variances, 0)), strict=True
    )
    return FittedBaseline(
        smoothing=smoothed.smoothing,
        degrees_of_freedom=smoothed.degrees_of_freedom[positions].sum(),
        curve=[
            BaselinePoint(duration=duration, log_odds=value, standard_error=error)
            for duration, (value, error) in enumerate(points, model.baseline.start)
        ],
    )
