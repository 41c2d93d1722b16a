"""Fitting a scorecard to a portfolio, for `fit` and for every analysis that fits one on the way."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scorerisk.book.context import BookContext
from scorerisk.book.plain_rules import plain_bin
from scorerisk.errors import listed, quoted
from scorerisk.fitting.binning import Binning as Binning  # its released import path
from scorerisk.fitting.leakage import warn_of_leaks
from scorerisk.fitting.logit import (
    FittedLogit,
    Selection,
    describe_ranges,
    warn_of_fit,
)
from scorerisk.formats.models.logit import CovarianceSpec, ScalingSpec
from scorerisk.formats.models.scorecard import Errors, ScorecardSpec, checksum_of, variable_of
from scorerisk.quant.arrays import Column, Floats, Ints
from scorerisk.quant.compute import in_parallel, one_blas_thread
from scorerisk.quant.scoring.coarse import coarsen
from scorerisk.quant.scoring.effects import INTERCEPT, Binned, Categorical
from scorerisk.quant.scoring.estimation import Estimator, require_both_classes
from scorerisk.quant.scoring.evidence import Evidence, bin_covariance, evidence_terms
from scorerisk.quant.scoring.misfit import misfits
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.scoring.selection import VariableTest, select_backward
from scorerisk.quant.scoring.significance import Contrasts, binned_tests
from scorerisk.quant.scoring.terms import NumericTerms
from scorerisk.text.messages import Message

_SLOPES_APART = 0.8
"""The prior's standard deviation of each shrunk WOE's coefficient around a common one, which has
one of 1. Without it the logit would blow the shrunk WOE of a useless variable up again."""


@dataclass(frozen=True)
class FittedScorecard:
    binning: Binning
    evidence: dict[str, Evidence]
    logit: FittedLogit
    """On the weights of evidence."""
    contrasts: dict[str, Contrasts]
    """With each variable's fine bins."""
    bins: dict[str, Ints]
    """The bin of each of those."""

    @classmethod
    def on(
        cls,
        columns: Mapping[str, Column],
        outcome: Floats,
        weight: Floats,
        binning: Binning,
        selection: Selection | None,
    ) -> "FittedScorecard":
        contrasts = in_parallel(
            lambda name: Contrasts.of(binning.fine_bins(name, columns[name], weight)),
            list(columns),
            len(weight),
        )
        by_name = dict(zip(columns, contrasts, strict=True))
        return cls._fitted(by_name, outcome, weight, binning, selection)

    def refitted(
        self, outcome: Floats, weight: Floats, selection: Selection | None
    ) -> "FittedScorecard":
        """To the same rows, of which some may now have no weight. Only the fine bins are kept."""
        near = self.logit.model().terms()
        return self._fitted(self.contrasts, outcome, weight, self.binning, selection, near)

    @classmethod
    def _fitted(
        cls,
        contrasts: dict[str, Contrasts],
        outcome: Floats,
        weight: Floats,
        binning: Binning,
        selection: Selection | None,
        near: Mapping[str, float] | None = None,
    ) -> "FittedScorecard":
        """`near` has coefficients to start from."""
        require_both_classes(outcome, weight)
        limits = binning.limits(weight)
        with one_blas_thread():
            binned = list(
                in_parallel(
                    lambda name: coarsen(
                        contrasts[name].fine, outcome, weight, limits, binning.rules_for(name)
                    ),
                    list(contrasts),
                    len(weight),
                )
            )
            evidence = {each.name: each for each, _ in binned}
            estimator = _estimator(evidence, outcome, weight, binning.min_information_value)
            logit = _selected(estimator, contrasts, selection, near)
        return cls(binning, evidence, logit, contrasts, {each.name: own for each, own in binned})

    def tests(self) -> list[VariableTest]:
        with one_blas_thread():
            return binned_tests(self.contrasts, self.logit.estimator, self.logit.estimate)

    def _effects(self) -> tuple[float, dict[str, float], list[Binned | Categorical]]:
        values = self.logit.model().terms()
        slopes = {name: values[name] for name in self.logit.estimate.variables}
        effects = [self.evidence[name].effect(slope) for name, slope in slopes.items()]
        for at, effect in enumerate(effects):
            if isinstance(effect, Categorical) and (rule := self.binning.unseen_levels) != "refuse":
                effects[at] = replace(
                    effect,
                    other=effect.average if rule == "average" else max(effect.levels.values()),
                )
        return values["intercept"], slopes, effects

    def model(self) -> Model:
        intercept, _, effects = self._effects()
        return Model(intercept, tuple(effects))

    def spec(
        self, name: str | None, columns: Mapping[str, Column], scaling: ScalingSpec
    ) -> ScorecardSpec:
        intercept, slopes, effects = self._effects()
        estimator = self.logit.estimator
        used = [self.evidence[each] for each in slopes]
        fine = {name: each.fine for name, each in self.contrasts.items()}
        points = {
            each.name: slopes[each.name] * each.used_woe[self.bins[each.name]] for each in used
        }
        with one_blas_thread():
            covariance = bin_covariance(
                used, intercept, list(slopes.values()), estimator.outcome, estimator.weight
            )
            found = misfits(
                fine, points, self.logit.log_odds(), estimator.outcome, estimator.weight
            )
        checksum = checksum_of(intercept, effects)
        return ScorecardSpec(
            type="scorecard",
            name=name,
            intercept=intercept,
            variables=[
                variable_of(each, Errors.of(fine[each.name], found[each.name], checksum))
                for each in effects
            ],
            scaling=scaling,
            covariance=CovarianceSpec.of(covariance),
            fitted_on=describe_ranges(effects, columns),
        )


def _estimator(
    evidence: Mapping[str, Evidence], outcome: Floats, weight: Floats, least_information: float
) -> Estimator:
    useful = [
        each
        for each in evidence.values()
        if np.count_nonzero(each.counts[:, 0]) > 1 and each.information.sum() >= least_information
    ]
    terms = evidence_terms(useful, len(weight))
    spreads = np.zeros(terms.design.terms)
    for name, each in terms.variables.items():
        if evidence[name].shrunk is not None and isinstance(each, NumericTerms):
            spreads[each.positions[0]] = each.spread
    prior = np.outer(spreads, spreads) + np.diag((_SLOPES_APART * spreads) ** 2)
    return Estimator(terms, outcome, weight).with_prior(prior)


def _selected(
    estimator: Estimator,
    contrasts: Mapping[str, Contrasts],
    selection: Selection | None,
    near: Mapping[str, float] | None,
) -> FittedLogit:
    names = list(estimator.terms.variables)
    if selection is None:
        start = None if near is None else _start(estimator, near)
        return FittedLogit(estimator, estimator.estimate(names, start), [])
    tests = partial(binned_tests, contrasts, estimator)
    return FittedLogit(estimator, *select_backward(estimator, names, selection.alpha, tests))


def _bins_in_words(labels: list[str]) -> str:
    noun = "bin" if len(labels) == 1 else "bins"
    return f"the {noun} {listed(map(plain_bin, labels))}"


def _start(estimator: Estimator, near: Mapping[str, float]) -> Floats:
    start = np.append(near[INTERCEPT], np.zeros(len(estimator.terms.variables)))
    for name, each in estimator.terms.variables.items():
        assert isinstance(each, NumericTerms)
        start[[0, each.positions[0]]] += near.get(name, 0) * np.array([each.centre, each.spread])
    return start


def fit_scorecard(
    context: BookContext,
    binning: Binning,
    selection: Selection | None,
    columns: Mapping[str, Column],
    outcome: Floats,
    weight: Floats,
) -> FittedScorecard:
    fitted = FittedScorecard.on(
        columns, outcome, weight, binning.resolved(context, list(columns)), selection
    )
    warn_of_leaks(context, columns, outcome, weight)
    warn_of_fit(context, fitted.logit)
    if weak := [name for name in columns if name not in fitted.logit.estimator.terms.variables]:
        context.warn(
            "weak_variables",
            Message(
                "Left out {weak}, with a single bin or too little information value.",
                weak=listed(weak),
            ),
        )
    if fixed := [
        name for name in fitted.binning.edges if binning.monotone or name in fitted.binning.trends
    ]:
        context.warn(
            "trend_not_applied",
            Message("{fixed} keeps your `edges`, whatever its trend.", fixed=listed(fixed)),
        )
    slopes = fitted.logit.model().terms()
    if reverse := [name for name in fitted.logit.estimate.variables if slopes[name] > 0]:
        context.warn(
            "reversed_sign",
            Message(
                "Given the other variables, {reverse} gives more points to its riskier bins. "
                "Consider leaving it out.",
                reverse=listed(reverse),
            ),
        )
    for name in fitted.logit.estimate.variables:
        each = fitted.evidence[name]
        has_rows = each.counts[:, 0] > 0
        if pure := [each.labels[at] for at in np.flatnonzero(each.one_class & has_rows)]:
            context.warn(
                "one_class_bin",
                Message(
                    "{name} has only goods or only bads in {pure}, whose WOE was smoothed.",
                    plain="{name} has only goods or only bads in {bins}, so the weight of evidence "
                    "there was smoothed.",
                    name=quoted(name),
                    pure=listed(pure),
                    bins=_bins_in_words(pure),
                ),
            )
        if empty := [each.labels[at] for at in np.flatnonzero(~has_rows[:-1])]:
            context.warn(
                "empty_bin",
                Message(
                    "{name} has no rows in {empty}, whose WOE was set to 0.",
                    plain="{name} has no rows in {bins}, so the weight of evidence there was set "
                    "to 0.",
                    name=quoted(name),
                    empty=listed(empty),
                    bins=_bins_in_words(empty),
                ),
            )
    return fitted
