"""Fitting a model, scoring with it, and checking how stable its PDs are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, cast

from scorerisk.library.keywords import DEFAULT, Options, given, with_hints
from scorerisk.library.runner import Runner

if TYPE_CHECKING:
    from scorerisk.library import typed
    from scorerisk.library.typed import (
        AnyModel,
        Bounds,
        Moment,
        Names,
        Numbers,
        Portfolio,
        SpecialCodes,
    )


class ScoringKinds(Runner):
    @with_hints
    def fit(
        self,
        data: Portfolio,
        *,
        outcome: str | Options,
        type: Literal["logit", "scorecard", "hazard"] = DEFAULT,
        name: str | None = DEFAULT,
        variables: Names | None = DEFAULT,
        categorical: Names = DEFAULT,
        numeric: Names = DEFAULT,
        special_codes: SpecialCodes = DEFAULT,
        selection: Options | None = DEFAULT,
        missing: Literal["indicator", "drop", "error"] = DEFAULT,
        accepted: Options | None = DEFAULT,
        weight: str | None = DEFAULT,
        holdout: float = DEFAULT,
        cross_validate: bool = DEFAULT,
        scaling: Options | None = DEFAULT,
        binning: Options | None = DEFAULT,
        panel: Options | None = DEFAULT,
        as_of: Moment | None = DEFAULT,
        baseline: Options | None = DEFAULT,
        interactions: Sequence[Names] = DEFAULT,
        lags: Mapping[str, int] = DEFAULT,
        seed: int = DEFAULT,
    ) -> typed.Fit:
        """Fit a logit, a scorecard or a hazard model, which is the result's `model`.

        `outcome` is the column of defaults. Without `variables`, every other column is tried.
        A hazard model needs `panel`.
        """
        return cast("typed.Fit", self._analyse("fit", given(locals())))

    @with_hints
    def score(
        self,
        data: Portfolio,
        model: AnyModel,
        *,
        keep: Names = DEFAULT,
        unscorable: Literal["error", "blank"] = DEFAULT,
    ) -> typed.Score:
        """Score every row. The result's `pd` has the PDs, and `scores` adds the reasons."""
        return cast("typed.Score", self._analyse("score", given(locals())))

    @with_hints
    def check(
        self,
        model: AnyModel,
        application: Any,
        *,
        radii: Mapping[str, float] | None = DEFAULT,
        shape: Literal["ellipsoid", "box"] = DEFAULT,
        integer: Names = DEFAULT,
        bounds: Bounds = DEFAULT,
        max_difference: float = DEFAULT,
        neighbours: int = DEFAULT,
        min_outliers: int = DEFAULT,
        cutoff: float | None = DEFAULT,
        reference: str | None = DEFAULT,
    ) -> typed.Check:
        """Would a nearly identical applicant get a very different PD?

        `application` is a dict or one row of a frame, and `radii` say how far each numeric variable
        may differ. A server stores the check under `reference`, such as the application's number.
        """
        return cast("typed.Check", self._check_with(given(locals())))

    @with_hints
    def instability_map(
        self,
        data: Portfolio = None,
        model: AnyModel = None,
        *,
        radii: Mapping[str, float] | None = DEFAULT,
        shape: Literal["ellipsoid", "box"] = DEFAULT,
        integer: Names = DEFAULT,
        bounds: Bounds = DEFAULT,
        max_difference: float = DEFAULT,
        neighbours: int = DEFAULT,
        min_outliers: int = DEFAULT,
        cutoff: float | None = DEFAULT,
        grid: Options = DEFAULT,
        differences: Numbers = DEFAULT,
        exposure: str | None = DEFAULT,
        seed: int = DEFAULT,
    ) -> typed.InstabilityMap:
        """Map where a model's PDs are unstable, over the rows of `data` or over a `grid`."""
        arguments = given(locals())
        if model is None:  # a map over a grid needs no data, so its model may come first
            arguments |= {"data": None, "model": data}
        return cast("typed.InstabilityMap", self._analyse("instability-map", arguments))
