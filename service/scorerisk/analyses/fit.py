"""`fit`: estimate a model on a portfolio and store it."""

from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from scorerisk.analyses.amounts import read_amounts
from scorerisk.analyses.base import Analysis, Context, Id, Seed
from scorerisk.analyses.logit_fit import Coefficient, LogitOptions, complete_rows, fit_logit, take
from scorerisk.analyses.outcomes import Accepted, Outcome, known_outcomes, read_outcome
from scorerisk.analyses.variables import choose_variables, read_variables
from scorerisk.errors import counted
from scorerisk.formats.schema import ColumnName, Name, Shape
from scorerisk.quant.arrays import Bools, Column, Floats, Ints
from scorerisk.quant.compute import random_stream
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.scoring.selection import VariableTest
from scorerisk.quant.validation.discrimination import discrimination


class FitOptions(LogitOptions):
    type: Literal["logit"] = "logit"
    name: Name | None = None
    """For the stored model."""
    outcome: Outcome
    accepted: Accepted | None = None
    weight: ColumnName | None = None
    """A column of frequency weights: a weight of 3 equals three copies of the row."""
    holdout: Annotated[float, Field(ge=0, le=0.9)] = 0
    """The share of the goods and of the bads to keep out of the fit and test on."""
    seed: Seed = 0


class FitRequest(FitOptions):
    portfolio_id: Id


class Holdout(Shape):
    observations: int
    defaults: int
    auc: float | None
    gini: float | None
    ks: float | None


class FitResult(Shape):
    model_id: str
    variables: list[str]
    observations: int
    defaults: int
    coefficients: list[Coefficient]
    """A categorical variable's reference level has no entry."""
    variable_tests: list[VariableTest]
    dropped: list[VariableTest]
    """What backward selection removed, in order, each with its test at that step."""
    log_likelihood: float
    aic: float
    auc: float
    gini: float
    ks: float
    holdout: Holdout | None


def _variables(options: FitOptions, context: Context) -> list[str]:
    accepted = options.accepted.column if options.accepted else None
    return choose_variables(context, options, [options.outcome.column, accepted, options.weight])


def _weights(options: FitOptions, context: Context, outcome: Floats) -> Floats:
    """Zero where the outcome is unknown."""
    weight = np.where(np.isnan(outcome), 0.0, 1.0)
    if options.weight is not None:
        rows = np.flatnonzero(weight)
        weight[rows] = read_amounts(context.data, options.weight, "weight", rows)
    return weight


def check(options: FitOptions, context: Context) -> FitOptions:
    _weights(options, context, read_outcome(context, options.outcome, options.accepted))
    _variables(options, context)
    return options


def run(options: FitOptions, context: Context) -> FitResult:
    outcome = known_outcomes(context, options.outcome, options.accepted)
    weight = _weights(options, context, outcome)
    columns = read_variables(context, options, _variables(options, context))
    rows = complete_rows(context, options, columns, np.flatnonzero(weight))
    held = _hold_out(outcome[rows], options.holdout, options.seed)
    train, test = rows[~held], rows[held]
    context.progress(0.2)

    fitted = fit_logit(context, options, take(columns, train), outcome[train], weight[train])
    context.progress(0.9)
    ranking = discrimination(fitted.log_odds(), outcome[train], weight[train])
    assert ranking is not None
    log_likelihood = fitted.estimate.solution.log_likelihood
    holdout = None
    if options.holdout:
        holdout = _test(context, fitted.model(), columns, outcome, weight, test)
    return FitResult(
        model_id=context.keep(fitted.spec(options.name)),
        variables=fitted.estimate.variables,
        observations=len(train),
        defaults=int(outcome[train].sum()),
        coefficients=fitted.coefficients(),
        variable_tests=fitted.tests(options.selection),
        dropped=fitted.dropped,
        log_likelihood=log_likelihood,
        aic=2 * (int(fitted.estimate.free.sum()) - log_likelihood),
        auc=ranking.auc,
        gini=ranking.gini,
        ks=ranking.ks,
        holdout=holdout,
    )


def _hold_out(outcome: Floats, share: float, seed: int) -> Bools:
    held = np.zeros(len(outcome), bool)
    if share:
        random = random_stream(seed, "holdout")
        for value in (0, 1):
            members = np.flatnonzero(outcome == value)
            held[random.choice(members, round(share * len(members)), replace=False)] = True
    return held


def _test(
    context: Context,
    model: Model,
    columns: Mapping[str, Column],
    outcome: Floats,
    weight: Floats,
    rows: Ints,
) -> Holdout:
    risk = sum(
        (each.log_odds(columns[each.name][rows]) for each in model.effects), np.zeros(len(rows))
    )
    scored = ~np.isnan(risk)
    if not scored.all():
        context.warn(
            "holdout_rows_unscored",
            f"The held-out figures leave out {counted(int((~scored).sum()), 'row')} with a level "
            "or a missing value that the training rows lack.",
        )
    rows = rows[scored]
    ranking = discrimination(risk[scored], outcome[rows], weight[rows])
    if ranking is None:
        context.warn("holdout_one_class", "The held-out rows lack goods or bads, so have no AUC.")
    return Holdout(
        observations=len(rows),
        defaults=int(outcome[rows].sum()),
        auc=ranking and ranking.auc,
        gini=ranking and ranking.gini,
        ks=ranking and ranking.ks,
    )


ANALYSIS = Analysis[FitOptions, FitResult](
    "fit", "Fit a model and store it", FitRequest, FitResult, check, run
)
