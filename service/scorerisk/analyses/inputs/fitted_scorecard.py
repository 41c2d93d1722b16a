"""Fitting a scorecard to a portfolio, for `fit` and for every analysis that fits one on the way."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from scorerisk.analyses.base import Context
from scorerisk.analyses.inputs.fitted_logit import (
    FittedLogit,
    Selection,
    describe_ranges,
    warn_of_fit,
)
from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.models.logit import CovarianceSpec, ScalingSpec
from scorerisk.formats.models.scorecard import Edges, ScorecardSpec, require_rising, variable_of
from scorerisk.formats.schema import ColumnName, Shape
from scorerisk.quant.arrays import Column, Floats, Levels, is_missing
from scorerisk.quant.compute import in_parallel
from scorerisk.quant.scoring.binning import Limits, Trend, best_edges, best_groups
from scorerisk.quant.scoring.effects import Binned, Categorical
from scorerisk.quant.scoring.evidence import (
    Evidence,
    bin_covariance,
    grouped_numbering,
    numeric_numbering,
    weigh,
)
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.scoring.terms import SpecialCodes, build_terms


class Binning(Shape):
    monotone: bool = False
    """Make each numeric variable's default rate only rise or only fall."""
    trends: dict[ColumnName, Trend] = Field(default_factory=dict)
    """The direction of the default rate for single variables."""
    min_bin_size: Annotated[float, Field(ge=0, le=0.5)] | None = None
    """The smallest share of the weight and of the rows that a bin may hold. By default 5% of the
    weight and 1% of the rows."""
    max_bins: Annotated[int, Field(ge=2, le=30)] = 12
    """The most bins that a variable may have."""
    edges: dict[ColumnName, Edges] = Field(default_factory=dict)
    """Your own edges for some variables. The bins are closed on the left."""
    special: dict[ColumnName, Annotated[list[float], Field(max_length=100)]] = Field(
        default_factory=dict
    )
    """Codes such as -9, each of which gets its own bin."""
    min_information_value: Annotated[float, Field(ge=0)] = 0
    """A variable with a lower information value is left out."""
    unseen_levels: Literal["refuse", "average", "worst"] = "refuse"
    """Whether a level that the fit never saw is refused, or scored as the average or the worst."""

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        for edges in self.edges.values():
            require_rising(edges)
        return self

    def resolved(self, context: Context, variables: list[str]) -> Self:
        """With the portfolio's own spelling of each name."""
        changes = {}
        for field in ("trends", "edges", "special"):
            given = getattr(self, field).items()
            changes[field] = {
                context.data.resolve(name, f"`binning.{field}`"): each for name, each in given
            }
            if strays := [name for name in changes[field] if name not in variables]:
                raise InputError(
                    "not_a_variable",
                    f"`binning.{field}` names {listed(strays)}. Add it to `variables` too.",
                )
        return self.model_copy(update=changes)

    def with_codes(self, context: Context, codes: SpecialCodes) -> Self:
        """Those that were declared outside `binning`, for the variables that have none here."""
        own = {context.data.resolve(name, "`binning.special`") for name in self.special}
        more = {name: list(each) for name, each in codes.items() if name not in own}
        return self.model_copy(update={"special": more | self.special})


def _bin(name: str, values: Column, outcome: Floats, weight: Floats, binning: Binning) -> Evidence:
    shares = (0.05, 0.01) if binning.min_bin_size is None else (binning.min_bin_size,) * 2
    limits = Limits(shares[0] * weight.sum(), shares[1] * len(weight), binning.max_bins)
    ordinary = ~is_missing(values)
    if isinstance(values, Levels):
        if name in binning.edges | binning.special | binning.trends:
            raise InputError(
                "not_a_number",
                f"`binning` treats {quoted(name)} as numeric, but it is categorical.",
            )
        groups = best_groups(values[ordinary], outcome[ordinary], weight[ordinary], limits)
        return weigh(*grouped_numbering(name, groups), values, outcome, weight)
    special = list(dict.fromkeys(binning.special.get(name, [])))
    edges = binning.edges.get(name)
    if edges is None:
        ordinary &= ~np.isin(values, special) if special else True
        rows = slice(None) if ordinary.all() else ordinary
        trend = binning.trends.get(name, "monotone" if binning.monotone else "free")
        edges = best_edges(values[rows], outcome[rows], weight[rows], limits, trend)
    return weigh(*numeric_numbering(name, edges, special), values, outcome, weight)


@dataclass(frozen=True)
class FittedScorecard:
    binning: Binning
    evidence: dict[str, Evidence]
    logit: FittedLogit
    """On the weights of evidence."""

    @classmethod
    def on(
        cls,
        columns: Mapping[str, Column],
        outcome: Floats,
        weight: Floats,
        binning: Binning,
        selection: Selection | None,
    ) -> "FittedScorecard":
        binned = in_parallel(
            lambda name: _bin(name, columns[name], outcome, weight, binning),
            list(columns),
            len(weight),
        )
        evidence = {each.name: each for each in binned}
        woe = {
            name: each.woe[each.slots]
            for name, each in evidence.items()
            if np.count_nonzero(each.counts[:, 0]) > 1
            and each.information.sum() >= binning.min_information_value
        }
        return cls(
            binning, evidence, FittedLogit.on(build_terms(woe, weight), outcome, weight, selection)
        )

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
        covariance = bin_covariance(
            used, intercept, list(slopes.values()), estimator.outcome, estimator.weight
        )
        return ScorecardSpec(
            type="scorecard",
            name=name,
            intercept=intercept,
            variables=[variable_of(effect) for effect in effects],
            scaling=scaling,
            covariance=CovarianceSpec.of(covariance),
            fitted_on=describe_ranges(effects, columns),
        )


def fit_scorecard(
    context: Context,
    binning: Binning,
    selection: Selection | None,
    columns: Mapping[str, Column],
    outcome: Floats,
    weight: Floats,
) -> FittedScorecard:
    fitted = FittedScorecard.on(
        columns, outcome, weight, binning.resolved(context, list(columns)), selection
    )
    warn_of_fit(context, fitted.logit)
    if weak := [name for name in columns if name not in fitted.logit.estimator.terms.variables]:
        context.warn(
            "weak_variables",
            f"Left out {listed(weak)}, with a single bin or too little information value.",
        )
    if fixed := [
        name for name in fitted.binning.edges if binning.monotone or name in fitted.binning.trends
    ]:
        context.warn(
            "trend_not_applied", f"{listed(fixed)} keeps your `edges`, whatever its trend."
        )
    slopes = fitted.logit.model().terms()
    if reverse := [name for name in fitted.logit.estimate.variables if slopes[name] > 0]:
        context.warn(
            "reversed_sign",
            f"Given the other variables, {listed(reverse)} gives more points to its riskier bins. "
            "Consider leaving it out.",
        )
    for name in fitted.logit.estimate.variables:
        each = fitted.evidence[name]
        has_rows = each.counts[:, 0] > 0
        if pure := [each.labels[at] for at in np.flatnonzero(each.one_class & has_rows)]:
            context.warn(
                "one_class_bin",
                f"{quoted(name)} has only goods or only bads in {listed(pure)}, whose WOE was "
                "smoothed.",
            )
        if empty := [each.labels[at] for at in np.flatnonzero(~has_rows[:-1])]:
            context.warn(
                "empty_bin",
                f"{quoted(name)} has no rows in {listed(empty)}, whose WOE was set to 0.",
            )
    return fitted
