"""Testing a model's PDs, holding another model against them, and adding a margin to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, cast

from scorerisk.library.keywords import DEFAULT, Options, given, with_hints
from scorerisk.library.runner import Runner

if TYPE_CHECKING:
    from scorerisk.formats.values.notations import Notation
    from scorerisk.library import typed
    from scorerisk.library.typed import AnyModel, Names, Portfolio


class ValidatingKinds(Runner):
    @with_hints
    def review(
        self,
        data: Portfolio,
        model: AnyModel = None,
        *,
        outcome: str | Options,
        pd: str | None = DEFAULT,
        exposure: str | None = DEFAULT,
        lgd: float | str = DEFAULT,
        income: float | str = DEFAULT,
        cutoff: float | None = DEFAULT,
        period: str | None = DEFAULT,
        period_format: Notation | None = DEFAULT,
        group: str | None = DEFAULT,
        grade: str | None = DEFAULT,
        grade_order: Sequence[str | float] | None = DEFAULT,
        accepted: Options | None = DEFAULT,
        reference: Portfolio = DEFAULT,
        variables: Names | None = DEFAULT,
        exclude: Names = DEFAULT,
        categorical: Names = DEFAULT,
        numeric: Names = DEFAULT,
        special_codes: typed.SpecialCodes = DEFAULT,
        stability: Options | None = DEFAULT,
        weight: str | None = DEFAULT,
        weight_is: Literal["sampling", "count"] | None = DEFAULT,
        obligor: str | None = DEFAULT,
        asset_correlation: float | None = DEFAULT,
        asset_class: Literal["mortgage", "revolving", "other_retail", "corporate"] = DEFAULT,
        initial_auc: float | None = DEFAULT,
        stress: typed.Stress | str | None = DEFAULT,
        back_test: typed.BackTest | str | None = DEFAULT,
        previous: typed.Review | str | None = DEFAULT,
        rules: Options = DEFAULT,
        name: str | None = DEFAULT,
        seed: int = DEFAULT,
    ) -> typed.Review:
        """Can we use this model? Runs every analysis that the data allow, and gives a `verdict`.

        With neither a model nor `pd`, it fits a scorecard, which is then the result's `model`.
        """
        return cast("typed.Review", self._analyse("review", given(locals())))

    @with_hints
    def validation(
        self,
        data: Portfolio,
        model: AnyModel = None,
        *,
        outcome: str | Options | None = DEFAULT,
        accepted: Options | None = DEFAULT,
        pd: str | None = DEFAULT,
        score: str | None = DEFAULT,
        higher_score_is: Literal["safer", "riskier"] | None = DEFAULT,
        weight: str | None = DEFAULT,
        weight_is: Literal["sampling", "count"] | None = DEFAULT,
        obligor: str | None = DEFAULT,
        asset_correlation: float | None = DEFAULT,
        reference: Portfolio = DEFAULT,
        reference_checks: Options | None = DEFAULT,
        grade: str | None = DEFAULT,
        previous_grade: str | None = DEFAULT,
        grade_order: Sequence[str | float] | None = DEFAULT,
        segment: str | None = DEFAULT,
        period: str | None = DEFAULT,
        period_format: Notation | None = DEFAULT,
        group: str | None = DEFAULT,
        reference_group: str | float | None = DEFAULT,
        cutoff: float | None = DEFAULT,
        least_acceptance_ratio: float = DEFAULT,
        search: bool = DEFAULT,
        variables: Names | None = DEFAULT,
        exposure: str | None = DEFAULT,
        lgd: float | str = DEFAULT,
        seed: int = DEFAULT,
        initial_auc: float | None = DEFAULT,
        confidence: float = DEFAULT,
        thresholds: Options = DEFAULT,
    ) -> typed.Validation:
        """Test how well the PDs rank and are calibrated. The result's `light` sums it up.

        The PDs come from `model` or from the column `pd`, and a `score` only ranks. `reference` is
        an earlier portfolio, against which drift is measured.
        """
        return cast("typed.Validation", self._analyse("validation", given(locals())))

    @with_hints
    def comparison(
        self,
        data: Portfolio,
        model: AnyModel = None,
        challenger: AnyModel = None,
        *,
        outcome: str | Options,
        accepted: Options | None = DEFAULT,
        pd: str | None = DEFAULT,
        challenger_pd: str | None = DEFAULT,
        exposure: str | None = DEFAULT,
        lgd: float | str = DEFAULT,
        income: float | str = DEFAULT,
        cutoff: float | None = DEFAULT,
        weight: str | None = DEFAULT,
        weight_is: Literal["sampling", "count"] | None = DEFAULT,
        obligor: str | None = DEFAULT,
        confidence: float = DEFAULT,
    ) -> typed.Comparison:
        """Is the challenger better than the model on the same loans, and by how much money?

        Either may be a column of PDs instead: `pd` or `challenger_pd`.
        """
        return cast("typed.Comparison", self._analyse("comparison", given(locals())))

    @with_hints
    def conservatism(
        self,
        data: Portfolio,
        model: AnyModel = None,
        *,
        outcome: str | Options,
        accepted: Options | None = DEFAULT,
        pd: str | None = DEFAULT,
        exposure: str | None = DEFAULT,
        lgd: float | str = DEFAULT,
        period: str | None = DEFAULT,
        period_format: Notation | None = DEFAULT,
        book: Literal["all", "latest", "open"] = DEFAULT,
        grade: str | None = DEFAULT,
        grade_order: Sequence[str | float] | None = DEFAULT,
        confidence: float = DEFAULT,
        margins: Options = DEFAULT,
        asset_class: Literal["mortgage", "revolving", "other_retail", "corporate"] = DEFAULT,
        maturity: float = DEFAULT,
        pd_floor: float = DEFAULT,
        asset_correlation: float | None = DEFAULT,
        persistence: float | None = DEFAULT,
        weight: str | None = DEFAULT,
        weight_is: Literal["sampling", "count"] | None = DEFAULT,
        obligor: str | None = DEFAULT,
    ) -> typed.Conservatism:
        """What margin do the PDs need, and what is that in expected loss and in capital?

        `period` is each row's year. With only one, the margin rests on an asset correlation.
        """
        return cast("typed.Conservatism", self._analyse("conservatism", given(locals())))
