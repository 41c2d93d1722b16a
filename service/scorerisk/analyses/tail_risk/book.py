"""The loans of a `tail-risk` request, with PDs from a column, a stored model or a fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

from scorerisk.analyses.base import Context
from scorerisk.analyses.tail_risk.request import InlineFit, TailRiskOptions
from scorerisk.book.costs import Costs, ProfitOptions, read_realised_costs
from scorerisk.book.pds import read_pds
from scorerisk.book.special_codes import declared_codes
from scorerisk.book.variables import choose_variables, read_variables
from scorerisk.errors import InputError
from scorerisk.fitting.binning import Binning
from scorerisk.fitting.logit import FittedLogit, complete_rows, fit_logit, take
from scorerisk.fitting.scorecard import fit_scorecard
from scorerisk.formats.models.logit import ScalingSpec
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.quant.arrays import Column, Floats, Ints
from scorerisk.quant.scoring.folds import HeldOut, held_out
from scorerisk.quant.tail.loss_curve import Stakes
from scorerisk.quant.tail.sampling import Fitted, StandardError, curve_errors
from scorerisk.quant.validation.sampling import PLAIN
from scorerisk.text.messages import Message


@dataclass(frozen=True)
class InlineModel:
    """The model that a request's `fit` describes, and the data that it is fitted on."""

    options: InlineFit
    columns: Mapping[str, Column]
    outcome: Floats
    logit: FittedLogit
    make_spec: Callable[[], ModelSpec]
    refit: Callable[[Floats, Floats], FittedLogit]
    """To other outcomes or weights, binning and selection included."""
    has_real_outcomes: bool = True

    def pds(self) -> Floats:
        return expit(self.logit.log_odds())

    @property
    def spec(self) -> ModelSpec:
        """A fit to imputed outcomes keeps no covariance, which would be falsely precise."""
        if self.has_real_outcomes:
            return self.make_spec()
        return self.make_spec().model_copy(update={"covariance": None})

    @classmethod
    def fit(
        cls, options: InlineFit, context: Context, columns: Mapping[str, Column], outcome: Floats
    ) -> "InlineModel":
        weight = np.ones(len(outcome))
        if options.type == "logit":
            logit = fit_logit(context, options, columns, outcome, weight)
            refit = partial(logit.refitted, selection=options.selection)
            return cls(options, columns, outcome, logit, lambda: logit.spec(None, columns), refit)
        codes = declared_codes(context, options.special_codes, columns)
        binning = (options.binning or Binning()).with_codes(context, codes)
        card = fit_scorecard(context, binning, options.selection, columns, outcome, weight)
        options = options.model_copy(update={"binning": card.binning})
        return cls(
            options,
            columns,
            outcome,
            card.logit,
            lambda: card.spec(None, columns, ScalingSpec()),
            lambda outcome, weight: card.refitted(outcome, weight, options.selection).logit,
        )

    def refitted(self, outcome: Floats, weight: Floats) -> Floats:
        return expit(self.refit(outcome, weight).log_odds())

    def held_out(self, seed: int) -> HeldOut | None:
        ones = np.ones(len(self.outcome))
        return held_out(
            lambda kept: self.refit(self.outcome, kept).log_odds(), self.outcome, ones, seed
        )


@dataclass(frozen=True)
class Book:
    loans: Stakes
    fitted: InlineModel | None = None

    def __post_init__(self) -> None:
        if not self.loans.exposure.any():
            raise InputError(
                "no_exposure", Message("Every `exposure` is zero, so nothing can be lost.")
            )

    @property
    def break_even(self) -> float:
        loans = self.loans
        shares = np.broadcast_arrays(loans.exposure, loans.bad_accept_cost, loans.good_reject_cost)
        return Costs(*shares).break_even(loans.bad.astype(float), PLAIN)

    def standard_errors(
        self, options: TailRiskOptions
    ) -> list[tuple[StandardError, StandardError]]:
        """Of the VaR and the ES at each level."""
        fitted = None
        if self.fitted:
            logit = self.fitted.logit
            fitted = Fitted(logit.estimator.terms.design, logit.estimate.solution.covariance)
        return curve_errors(self.loans, options.weighting, options.levels, options.seed, fitted)

    def resampled(self, repeats: Ints) -> Stakes:
        """The loans with the PDs that a fit to this resample would have given."""
        if self.fitted is None:
            return self.loans
        return replace(
            self.loans, pd=self.fitted.refitted(self.fitted.outcome, repeats.astype(float))
        )


def fit_variables(options: TailRiskOptions, context: Context) -> list[str]:
    """A loan's own costs are often known only after its outcome, so are no default candidates."""
    assert options.fit is not None
    assert options.outcome is not None
    reserved = [options.outcome.column, options.accepted.column if options.accepted else None]
    if options.fit.variables is None:
        costs = (options.bad_accept_cost, options.good_reject_cost)
        reserved += [cost for cost in costs if isinstance(cost, str)]
    return choose_variables(context, options.fit, reserved)


def given_pds(options: TailRiskOptions, context: Context, rows: Ints) -> Floats:
    return read_pds(context, context.data, options.pd, context.model, rows).pds


def read_loans(
    options: TailRiskOptions, context: Context, outcome: Floats, rows: Ints, pd: Floats
) -> Stakes:
    amounts = ProfitOptions(
        exposure=options.exposure, lgd=options.bad_accept_cost, income=options.good_reject_cost
    )
    costs = read_realised_costs(
        context,
        amounts,
        rows,
        outcome[rows],
        lgd_field="bad_accept_cost",
        income_field="good_reject_cost",
    )
    return stakes_of(pd, outcome[rows], costs)


def stakes_of(pds: Floats, outcome: Floats, costs: Costs) -> Stakes:
    bad = outcome == 1
    lgd, income = np.where(bad, costs.lgd, 0), np.where(bad, 0, costs.income)
    return Stakes(pds, bad, costs.exposure, lgd, income)


def read_book(options: TailRiskOptions, context: Context, outcome: Floats) -> Book:
    rows = np.flatnonzero(~np.isnan(outcome))
    if options.fit is None:
        return Book(read_loans(options, context, outcome, rows, given_pds(options, context, rows)))
    columns = read_variables(context, options.fit, fit_variables(options, context))
    rows = complete_rows(context, options.fit, columns, rows)
    unscored = read_loans(options, context, outcome, rows, np.empty(0))
    context.progress(0.1)
    fitted = InlineModel.fit(options.fit, context, take(columns, rows), outcome[rows])
    return Book(replace(unscored, pd=fitted.pds()), fitted)
