"""What every type of fit does with its rows: weigh them, hold some out, and report on both."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.fit.request import FitOptions
from scorerisk.analyses.fit.result import FitResult, Holdout
from scorerisk.analyses.fit.sampled import warn_of_rough_errors
from scorerisk.book.amounts import read_amounts
from scorerisk.book.outcomes import known_outcomes
from scorerisk.book.variables import choose_variables, read_variables
from scorerisk.errors import counted
from scorerisk.fitting.cross_validation import cross_validated
from scorerisk.fitting.logit import FittedLogit, complete_rows
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.quant.arrays import Bools, Column, Floats, Ints
from scorerisk.quant.compute import random_stream
from scorerisk.quant.scoring.estimation import require_both_classes
from scorerisk.quant.scoring.folds import FOLDS, counts_loans, held_out
from scorerisk.quant.scoring.selection import VariableTest
from scorerisk.quant.validation.discrimination import discrimination
from scorerisk.quant.validation.sampling import Sampling
from scorerisk.text.messages import Message


def variable_names(options: FitOptions, context: Context) -> list[str]:
    reserved = [options.outcome.column, options.weight]
    reserved += [options.accepted.column] if options.accepted else []
    if options.panel and options.variables is None:
        reserved += options.panel.names(context.data).values()
    return choose_variables(context, options, reserved)


def read_weights(options: FitOptions, context: Context, outcome: Floats) -> Floats:
    """As so many copies of each row. Zero where the outcome is unknown."""
    return as_copies(_stated_weights(options, context, outcome), outcome, options)


def _stated_weights(options: FitOptions, context: Context, outcome: Floats) -> Floats:
    weight = np.where(np.isnan(outcome), 0.0, 1.0)
    if options.weight is not None:
        rows = np.flatnonzero(weight)
        weight[rows] = read_amounts(context.data, options.weight, "weight", rows)
    return weight


def as_copies(weight: Floats, outcome: Floats, options: FitOptions) -> Floats:
    if options.weight_is != "sampling":
        return weight
    drawn, copies = weight > 0, np.zeros(len(weight))
    copies[drawn] = Sampling(weight[drawn]).evidence_weights(outcome[drawn])
    return copies


def hold_out(outcome: Floats, options: FitOptions) -> Bools:
    held = np.zeros(len(outcome), bool)
    if options.holdout:
        random = random_stream(options.seed, "holdout")
        for value in (0, 1):
            members = np.flatnonzero(outcome == value)
            size = round(options.holdout * len(members))
            held[random.choice(members, size, replace=False)] = True
    return held


@dataclass(frozen=True)
class Rows:
    columns: Mapping[str, Column]
    outcome: Floats
    weight: Floats
    """How many copies of each row the fit counts."""
    loans_per_copy: float = 1.0
    """In the population that a sample was drawn from."""

    @classmethod
    def of(
        cls, columns: Mapping[str, Column], outcome: Floats, weight: Floats, options: FitOptions
    ) -> "Rows":
        """From the weights as the portfolio has them."""
        copies = as_copies(weight, outcome, options)
        return cls(columns, outcome, copies, float(weight.sum() / (copies.sum() or 1)))

    def given_pds(self, pds: Floats) -> "Rows":
        """With its sampling weights scaled anew, by the PDs of a first fit."""
        copies = Sampling(self.weight).evidence_weights(self.outcome, pds)
        loans_per_copy = self.loans_per_copy * float(self.weight.sum() / copies.sum())
        return Rows(self.columns, self.outcome, copies, loans_per_copy)

    def __getitem__(self, rows: Ints) -> "Rows":
        """`rows` must rise, so that all rows need no copy."""
        if len(rows) == len(self.outcome):
            return self
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Rows(columns, self.outcome[rows], self.weight[rows], self.loans_per_copy)


def split_sample(options: FitOptions, context: Context) -> tuple[Rows, Rows]:
    """The rows to fit on, and those held out."""
    outcome = known_outcomes(context, options.outcome, options.accepted)
    weight = _stated_weights(options, context, outcome)
    columns = read_variables(context, options, variable_names(options, context))
    data = Rows.of(columns, outcome, weight, options)
    rows = complete_rows(context, options, data.columns, np.flatnonzero(weight))
    held = hold_out(outcome[rows], options)
    train = data[rows[~held]]
    require_both_classes(train.outcome, train.weight)
    context.progress(0.2)
    return train, data[rows[held]]


def report(
    options: FitOptions,
    context: Context,
    fitted: FittedLogit,
    spec: ModelSpec,
    test: Rows,
    risk: Floats,
    refit: Callable[[Floats], FittedLogit] | None = None,
    tests: list[VariableTest] | None = None,
    accounts: Ints | None = None,
) -> FitResult:
    """`risk` is the log-odds of the `test` rows, with NaN where the model has no rule.

    `refit` redoes the whole fit with other weights.
    """
    outcome, weight = fitted.estimator.outcome, fitted.estimator.weight
    warn_of_rough_errors(options, context, outcome, weight)
    fitted_log_odds = fitted.log_odds()
    ranking = discrimination(fitted_log_odds, outcome, weight)
    assert ranking is not None
    fresh = None
    if refit and options.cross_validate:
        progress, done = context.stage(0.5, 1), count(1)

        def log_odds(kept: Floats) -> Floats:
            progress(next(done) / (FOLDS + 1))
            return refit(kept).log_odds()

        may_count = accounts is None and options.weight_is != "sampling"
        is_counted = may_count and counts_loans(outcome, weight, fitted_log_odds)
        held = held_out(log_odds, outcome, weight, options.seed, accounts, splits_rows=is_counted)
        fresh = cross_validated(context, fitted, held, ranking.auc)
    log_likelihood = fitted.estimate.solution.log_likelihood
    return FitResult(
        model_id=context.keep(spec),
        variables=fitted.estimate.variables,
        observations=len(outcome),
        defaults=int(outcome.sum()),
        coefficients=fitted.coefficients(),
        variable_tests=fitted.tests(options.selection) if tests is None else tests,
        dropped=fitted.dropped,
        log_likelihood=log_likelihood,
        aic=2 * (int(fitted.estimate.free.sum()) - log_likelihood),
        auc=ranking.auc,
        gini=ranking.gini,
        ks=ranking.ks,
        holdout=_held_out(context, test, risk) if options.holdout else None,
        cross_validated=fresh,
    )


def _held_out(context: Context, test: Rows, risk: Floats) -> Holdout:
    scored = ~np.isnan(risk)
    if not scored.all():
        context.warn(
            "holdout_rows_unscored",
            Message(
                "The held-out figures leave out {rows} with a level or a missing value that the "
                "training rows lack.",
                rows=counted(int((~scored).sum()), "row"),
            ),
        )
    ranking = discrimination(risk[scored], test.outcome[scored], test.weight[scored])
    if ranking is None:
        context.warn("holdout_one_class", "The held-out rows lack goods or bads, so have no AUC.")
    return Holdout(
        observations=int(scored.sum()),
        defaults=int(test.outcome[scored].sum()),
        auc=ranking and ranking.auc,
        gini=ranking and ranking.gini,
        ks=ranking and ranking.ks,
    )
