"""The losses that a model can lead to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, cast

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
    )


class LossKinds(Runner):
    @with_hints
    def tail_risk(
        self,
        data: Portfolio,
        model: AnyModel = None,
        *,
        outcome: str | Options | None = DEFAULT,
        exposure: str | None = DEFAULT,
        accepted: Options | None = DEFAULT,
        reject_inference: Options | None = DEFAULT,
        pd: str | None = DEFAULT,
        fit: Options | None = DEFAULT,
        losses: str | None = DEFAULT,
        bad_accept_cost: float | str = DEFAULT,
        good_reject_cost: float | str = DEFAULT,
        weighting: Literal["expected", "realised"] = DEFAULT,
        cutoff: float | None = DEFAULT,
        threshold: float | Literal["auto"] = DEFAULT,
        levels: Numbers = DEFAULT,
        confidence: float = DEFAULT,
        bootstrap: Options | None = DEFAULT,
        sensitivity_step: float = DEFAULT,
        seed: int = DEFAULT,
    ) -> typed.TailRisk:
        """The VaR and expected shortfall of what a model's wrong decisions cost.

        The PDs come from `model`, from the column `pd` or from a `fit`. `losses` names a column of
        losses to use as they are.
        """
        return cast("typed.TailRisk", self._analyse("tail-risk", given(locals())))

    @with_hints
    def stress(
        self,
        data: Portfolio,
        model: AnyModel,
        *,
        outcome: str | Options,
        panel: Options,
        method: Literal["paper", "full"] = DEFAULT,
        as_of: Moment | None = DEFAULT,
        horizon: int = DEFAULT,
        behavioural: Names = DEFAULT,
        process: Literal["random_walk", "ar", "var", "pooled"] = DEFAULT,
        systematic: bool | Options = DEFAULT,
        closures: bool | float = DEFAULT,
        precision: float | None = DEFAULT,
        order: int = DEFAULT,
        compare_processes: bool = DEFAULT,
        cap_roots: bool = DEFAULT,
        bounds: Bounds = DEFAULT,
        simulations: int = DEFAULT,
        levels: Numbers = DEFAULT,
        segment: str | None = DEFAULT,
        exposure: str | None = DEFAULT,
        lgd: float | str | None = DEFAULT,
        scenarios: Mapping[str, Mapping[str, Numbers]] = DEFAULT,
        macro: Options | None = DEFAULT,
        asset_class: Literal["mortgage", "revolving", "other_retail", "corporate"] | None = DEFAULT,
        periods_a_year: float | None = DEFAULT,
        seed: int = DEFAULT,
    ) -> typed.Stress:
        """Forecast a panel's losses with a hazard model, and split the capital by source."""
        return cast("typed.Stress", self._analyse("stress", given(locals())))

    @with_hints
    def back_test(
        self,
        data: Portfolio,
        model: AnyModel = None,
        *,
        outcome: str | Options,
        panel: Options,
        method: Literal["paper", "full"] = DEFAULT,
        dates: Sequence[Moment] | None = DEFAULT,
        fit: Options | None = DEFAULT,
        horizon: int = DEFAULT,
        behavioural: Names = DEFAULT,
        process: Literal["random_walk", "ar", "var", "pooled"] = DEFAULT,
        systematic: bool | Options = DEFAULT,
        closures: bool | float = DEFAULT,
        precision: float | None = DEFAULT,
        order: int = DEFAULT,
        compare_processes: bool = DEFAULT,
        cap_roots: bool = DEFAULT,
        bounds: Bounds = DEFAULT,
        simulations: int = DEFAULT,
        levels: Numbers = DEFAULT,
        segment: str | None = DEFAULT,
        exposure: str | None = DEFAULT,
        lgd: float | str | None = DEFAULT,
        scenarios: Mapping[str, Mapping[str, Numbers]] = DEFAULT,
        macro: Options | None = DEFAULT,
        asset_class: Literal["mortgage", "revolving", "other_retail", "corporate"] | None = DEFAULT,
        periods_a_year: float | None = DEFAULT,
        seed: int = DEFAULT,
    ) -> typed.BackTest:
        """Test the stress forecast against the losses at many past `dates`.

        Without a `model`, a hazard is fitted at each date, with the options in `fit`.
        """
        return cast("typed.BackTest", self._analyse("back-test", given(locals())))
