"""Fitting a logit to a portfolio, for `fit` and for every analysis that fits one on the way."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr

from scorerisk.book.amounts import locator
from scorerisk.book.context import BookContext
from scorerisk.book.special_codes import declared_codes
from scorerisk.book.variables import VariableOptions
from scorerisk.errors import InputError, counted, listed, quoted
from scorerisk.fitting.leakage import warn_of_leaks
from scorerisk.formats.models.logit import FittedRange, LogitSpec, ScalingSpec
from scorerisk.formats.schema import Level, Shape
from scorerisk.quant.arrays import Bools, Column, Floats, Ints, Levels, is_missing
from scorerisk.quant.scoring.effects import Effect
from scorerisk.quant.scoring.estimation import Estimate, Estimator, require_both_classes
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.scoring.selection import Test, VariableTest, select_backward, variable_tests
from scorerisk.quant.scoring.terms import NumericTerms, Terms, build_terms
from scorerisk.text.messages import Message


class Selection(Shape):
    """Drops the least significant variable, as a whole, until all are significant."""

    method: Literal["backward"] = "backward"
    """`backward` starts with all the variables."""
    alpha: Level = 0.05
    """A variable stays if its p-value is at most this."""
    test: Test = "wald"
    """The test that gives each variable its p-value."""


class LogitOptions(VariableOptions):
    selection: Selection | None = None
    """Drops variables that are not significant. Without it, all stay."""
    missing: Literal["indicator", "drop", "error"] = "indicator"
    """`indicator` gives each variable's missing values their own coefficient. `drop` leaves
    incomplete rows out, as a hazard does by default, and `error` refuses them."""


class Coefficient(Shape):
    term: str
    """`intercept`, a variable, or a level such as `housing=rent`."""
    estimate: float
    """What one unit of the term adds to the log-odds of default."""
    standard_error: float | None
    """The estimate's standard error."""
    p_value: float | None
    """Small if the true coefficient is unlikely to be zero."""


def complete_rows(
    context: BookContext, options: LogitOptions, columns: Mapping[str, Column], rows: Ints
) -> Ints:
    """The rows to fit on, once the stated treatment of missing values is applied."""
    gaps = {name: is_missing(values)[rows] for name, values in columns.items()}
    gaps = {name: missing for name, missing in gaps.items() if missing.any()}
    if not gaps:
        return rows
    incomplete: Bools = np.logical_or.reduce(list(gaps.values()))
    count = counted(int(incomplete.sum()), "row")
    if options.missing == "indicator":
        context.warn(
            "missing_values",
            Message(
                "{gaps}: missing in {count}. Missing has its own coefficient in each.",
                gaps=listed(gaps),
                count=count,
            ),
        )
        return rows
    if options.missing == "error" or incomplete.all():
        name, missing = next(iter(gaps.items()))
        raise InputError(
            "missing_value",
            Message(
                "{name} in {place} is missing, and {count} of {total:,} have a gap. Fill "
                'them in, or set `missing` to "indicator".',
                name=quoted(name),
                place=locator(rows)(int(missing.argmax())),
                count=count,
                total=len(rows),
            ),
        )
    context.warn(
        "dropped_rows",
        Message("Left out {count} with a missing value in {gaps}.", count=count, gaps=listed(gaps)),
    )
    return rows[~incomplete]


def take(columns: Mapping[str, Column], rows: Ints) -> dict[str, Column]:
    """`rows` must rise, so that all rows need no copy."""
    return {name: each if len(each) == len(rows) else each[rows] for name, each in columns.items()}


@dataclass(frozen=True)
class FittedLogit:
    estimator: Estimator
    estimate: Estimate
    dropped: list[VariableTest]

    @classmethod
    def on(
        cls, terms: Terms, outcome: Floats, weight: Floats, selection: Selection | None
    ) -> "FittedLogit":
        estimator = Estimator(terms, outcome, weight)
        names = list(terms.variables)
        if selection is None:
            return cls(estimator, estimator.estimate(names), [])
        return cls(estimator, *select_backward(estimator, names, selection.alpha, selection.test))

    def refitted(
        self, outcome: Floats, weight: Floats, selection: Selection | None
    ) -> "FittedLogit":
        """To the same rows, of which some may now have no weight."""
        return self.on(self.estimator.terms, outcome, weight, selection)

    def log_odds(self) -> Floats:
        return self.estimator.terms.design.log_odds(self.estimate.solution.coefficients)

    def model(self) -> Model:
        return self.estimator.model(self.estimate)

    def spec(
        self, name: str | None, columns: Mapping[str, Column], scaling: ScalingSpec | None = None
    ) -> LogitSpec:
        model = self.model()
        ranges = describe_ranges(model.effects, columns)
        return LogitSpec(
            type="logit",
            name=name,
            scaling=scaling or ScalingSpec(),
            fitted_on=ranges,
            **LogitSpec.fields_of(model),
        )

    def coefficients(self) -> list[Coefficient]:
        labels = self.estimator.terms.labels
        return coefficient_table(
            self.model(), {labels[at] for at in np.flatnonzero(self.estimate.separating)}
        )

    def tests(self, selection: Selection | None) -> list[VariableTest]:
        return variable_tests(
            self.estimator, self.estimate, selection.test if selection else "wald"
        )


def describe_ranges(
    effects: Iterable[Effect], columns: Mapping[str, Column]
) -> dict[str, FittedRange]:
    """The suggested radius is a twentieth of the span of the middle 90%, to one digit."""
    ranges = {}
    for effect in effects:
        values, codes = columns[effect.name], list(getattr(effect, "special", ()))
        if isinstance(values, Levels) or not len(
            values := values[~(np.isnan(values) | np.isin(values, codes))]
        ):
            continue
        sample = values[:: len(values) // 50_000 + 1]
        integer, span = (
            bool((sample == np.rint(sample)).all()),
            np.ptp(np.quantile(sample, [0.05, 0.95])),
        )
        radius = float(
            f"{max(span / 20, integer and span > 4):.0e}"
        )  # one step of a short scale is no small change
        ranges[effect.name] = FittedRange(
            minimum=values.min(),
            maximum=values.max(),
            integer=integer,
            suggested_radius=radius if integer <= radius <= 1e30 and radius else None,
            codes=codes,
        )
    return ranges


def coefficient_table(model: Model, untestable: set[str]) -> list[Coefficient]:
    assert model.covariance is not None
    values = model.terms()
    return [
        wald_coefficient(term, values[term], variance, testable=term not in untestable)
        for term, variance in zip(
            model.covariance.terms, np.diag(model.covariance.matrix), strict=True
        )
    ]


def wald_coefficient(
    term: str, estimate: float, variance: float, *, testable: bool = True
) -> Coefficient:
    error = math.sqrt(variance) if variance > 0 else None
    p_value = 2 * float(ndtr(-abs(estimate) / error)) if error and testable else None
    return Coefficient(term=term, estimate=estimate, standard_error=error, p_value=p_value)


def fit_logit(
    context: BookContext,
    options: LogitOptions,
    columns: Mapping[str, Column],
    outcome: Floats,
    weight: Floats,
) -> FittedLogit:
    require_both_classes(outcome, weight)
    terms = build_terms(columns, weight, declared_codes(context, options.special_codes, columns))
    fitted = FittedLogit.on(terms, outcome, weight, options.selection)
    warn_of_leaks(context, columns, outcome, weight)
    warn_of_fit(context, fitted)
    return fitted


def warn_of_fit(context: BookContext, fitted: FittedLogit) -> None:
    context.note(fitted.estimate.notices)
    outcome, weight = fitted.estimator.outcome, fitted.estimator.weight
    if fitted.estimator.terms.variables and not fitted.estimate.variables:
        context.warn("no_variables", "No variable is left in the model, so every PD is the same.")
    if absent := [
        fitted.estimator.terms.labels[at]
        for name in fitted.estimate.variables
        if isinstance(each := fitted.estimator.terms.variables[name], NumericTerms)
        for at in each.positions[1 + each.has_missing :]
        if not fitted.estimator.has_rows(at)
    ]:
        context.warn(
            "special_code_absent",
            Message(
                "No fitted row has {absent}, so the model scores it as the median value.",
                absent=listed(absent),
            ),
        )
    rarer = min(float(weight @ outcome), float(weight @ (1 - outcome)))
    terms = int(fitted.estimate.free.sum()) - 1
    if rarer < 5 * terms:
        context.warn(
            "few_events",
            Message(
                "The model has {terms} but the rarer class has only {rarer:,.6g} cases. Expect it "
                "to fit new data worse than these.",
                terms=counted(terms, "term"),
                rarer=rarer,
            ),
        )
