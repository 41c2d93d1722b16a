"""What lending only to the accepted hides."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, cast

from scorerisk.library.keywords import DEFAULT, Options, given, with_hints
from scorerisk.library.runner import Runner

if TYPE_CHECKING:
    from scorerisk.analyses.rejects.request import Method
    from scorerisk.library import typed
    from scorerisk.library.typed import (
        AnyModel,
        Names,
        Numbers,
        Portfolio,
        SpecialCodes,
    )


class SelectionKinds(Runner):
    @with_hints
    def reject_inference(
        self,
        data: Portfolio,
        *,
        outcome: str | Options,
        accepted: Options | None = DEFAULT,
        methods: Sequence[Method] | None = DEFAULT,
        variables: Names | None = DEFAULT,
        categorical: Names = DEFAULT,
        numeric: Names = DEFAULT,
        special_codes: SpecialCodes = DEFAULT,
        selection: Options | None = DEFAULT,
        missing: Literal["indicator", "drop", "error"] = DEFAULT,
        imputations: int = DEFAULT,
        replications: int = DEFAULT,
        selection_variables: Names | None = DEFAULT,
        fuzzy_odds_factor: float = DEFAULT,
        parcelling_odds_factor: float = DEFAULT,
        bands: int = DEFAULT,
        max_weight: float = DEFAULT,
        proxy: Options | None = DEFAULT,
        odds_factors: Numbers = DEFAULT,
        cutoff: float = DEFAULT,
        back_test: Options | None = DEFAULT,
        seed: int = DEFAULT,
    ) -> typed.RejectInference:
        """Infer the rejects' defaults by several methods, whose fits are the result's `models`."""
        return cast("typed.RejectInference", self._analyse("reject-inference", given(locals())))

    @with_hints
    def specification(
        self,
        data: Portfolio,
        model: AnyModel,
        *,
        outcome: str | Options,
        accepted: Options | None = DEFAULT,
        income: float = DEFAULT,
        loss: float = DEFAULT,
        discount_rate: float = DEFAULT,
        cutoff: float | None = DEFAULT,
        bands: int = DEFAULT,
        band_width: float = DEFAULT,
    ) -> typed.Specification:
        """Test a model's form near the cutoff, where its decisions are made."""
        return cast("typed.Specification", self._analyse("specification", given(locals())))

    @with_hints
    def experiment(
        self,
        data: Portfolio = None,
        model: AnyModel = None,
        *,
        truth: Options | None = DEFAULT,
        fitted_degree: int = DEFAULT,
        designs: Sequence[Options] | None = DEFAULT,
        at: Numbers | None = DEFAULT,
        replications: int = DEFAULT,
        alphas: Numbers = DEFAULT,
        outcome: str | Options | None = DEFAULT,
        accepted: Options | None = DEFAULT,
        cutoff: float | None = DEFAULT,
        bands: int = DEFAULT,
        exposure: str | None = DEFAULT,
        loss: float = DEFAULT,
        seed: int = DEFAULT,
    ) -> typed.Experiment:
        """Compare lending experiments, from a stated `truth` or from a portfolio and its model."""
        return cast("typed.Experiment", self._analyse("experiment", given(locals())))
