"""A hazard model as JSON."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scorerisk.errors import listed
from scorerisk.formats.models.logit import CodeLogOdds, LinearSpec, LogOdds, by_code, by_text
from scorerisk.formats.schema import ColumnName, Shape
from scorerisk.quant.scoring.hazard import Baseline, Factor, HazardModel, Interaction
from scorerisk.quant.scoring.model import Model
from scorerisk.text.messages import Message

LONGEST_BASELINE = 1_200

Lag = Annotated[int, Field(ge=0, le=120)]
Duration = Annotated[int, Field(ge=0, le=1_000_000_000)]


class BaselineSpec(Shape):
    """Log-odds by duration, held level outside its range."""

    type: Literal["constant", "table", "pspline"]
    """`table` has a value for each duration, `pspline` is a smooth curve, and `constant` adds
    nothing."""
    start: Duration = 0
    """The first duration of a table or a spline."""
    end: Duration | None = None
    """The last duration of a spline. A table's follows from its length."""
    coefficients: Annotated[list[LogOdds], Field(max_length=LONGEST_BASELINE)] = Field(
        default_factory=list
    )
    """One for each duration of a table, or for each cubic B-spline on equal knots."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        count = len(self.coefficients)
        if self.type == "pspline":
            if count < 4 or not 0 < (self.end or 0) - self.start <= LONGEST_BASELINE:
                raise ValueError(
                    Message(
                        "a spline needs four `coefficients` or more, and an `end` 1 to "
                        "{longest_baseline} after `start`",
                        longest_baseline=LONGEST_BASELINE,
                    )
                )
        elif (count > 0) != (self.type == "table") or self.end not in (
            None,
            self.start + count - 1,
        ):
            raise ValueError(
                Message(
                    "a table needs one of `coefficients` for each duration, and a constant none"
                )
            )
        return self

    def to_baseline(self) -> Baseline | None:
        if self.type == "constant":
            return None
        end = self.start + len(self.coefficients) - 1 if self.end is None else self.end
        return Baseline(self.start, end, tuple(self.coefficients), self.type == "pspline")


class InteractionSpec(Shape):
    variables: tuple[ColumnName, ColumnName]
    """The two variables that are multiplied."""
    levels: tuple[str | None, str | None] = (None, None)
    """For a categorical variable, the level that the term applies to."""
    coefficient: LogOdds
    """What one unit of their product adds to the log-odds."""

    def to_interaction(self, special: Mapping[str, CodeLogOdds] | None = None) -> Interaction:
        codes = (tuple(by_code((special or {}).get(name, {}))) for name in self.variables)
        one, other = map(Factor, self.variables, self.levels, codes)
        return Interaction((one, other), self.coefficient)


class HazardSpec(LinearSpec):
    """Its log-odds are of default in one period, given survival until then."""

    type: Literal["hazard"]
    """A model of default in each period, for a stress test."""
    baseline: BaselineSpec | None = None
    """What the account's age adds to the log-odds."""
    interactions: Annotated[list[InteractionSpec], Field(max_length=2_500)] = Field(
        default_factory=list
    )
    """Terms that are the product of two variables."""
    lags: dict[str, Lag] = Field(default_factory=dict)
    """Numeric variables that enter with their value of so many periods earlier."""
    period_months: Annotated[int, Field(ge=1)] | None = None
    """The length of a period. A panel of dates must then have the same."""
    fitted_through: int | str | None = None
    """The last period that the fit saw."""

    @model_validator(mode="after")
    def _terms_are_sound(self) -> Self:
        model = self.to_model()
        extra = [each.label for each in model.interactions]
        self._check_terms(
            model.main.effects, [*extra, *(model.baseline.terms() if model.baseline else ())]
        )
        numeric = {name for name, each in self.coefficients.items() if not isinstance(each, dict)}
        if unknown := [name for name in self.lags if name not in numeric]:
            raise ValueError(
                Message(
                    "`lags` names {unknown}, but `coefficients` has no such numeric variable",
                    unknown=listed(unknown),
                )
            )
        for factor in (factor for each in model.interactions for factor in each.factors):
            main = self.coefficients.get(factor.variable)
            if main is None or (
                factor.level not in main if isinstance(main, dict) else factor.level is not None
            ):
                raise ValueError(
                    Message(
                        "an interaction has {names}, which needs its own entry in `coefficients` "
                        "(0 will do), and a level only if it is categorical",
                        names=listed([factor.label]),
                    )
                )
        return self

    def to_model(self) -> HazardModel:
        covariance = self.covariance.to_covariance() if self.covariance else None
        return HazardModel(
            Model(self.intercept, self.effects(), covariance),
            tuple(each.to_interaction(self.special) for each in self.interactions),
            self.baseline.to_baseline() if self.baseline else None,
            self.lags,
        )

    @classmethod
    def of(
        cls,
        model: HazardModel,
        name: str | None,
        fitted_through: int | str,
        period_months: int | None,
    ) -> Self:
        fields, baseline = cls.fields_of(model.main), None
        interactions = []
        for each in model.interactions:
            one, other = each.factors
            interactions.append(
                InteractionSpec(
                    variables=(one.variable, other.variable),
                    levels=(one.level, other.level),
                    coefficient=each.coefficient,
                )
            )
            for factor in each.factors:  # a main effect can be collinear while its product is not
                if factor.level is None:
                    fields["coefficients"].setdefault(factor.variable, 0.0)
                    if factor.special:
                        codes = by_text(dict.fromkeys(factor.special, 0.0))
                        fields.setdefault("special", {}).setdefault(factor.variable, codes)
                elif factor.variable not in {effect.name for effect in model.main.effects}:
                    fields["coefficients"].setdefault(factor.variable, {})[factor.level] = 0.0
                    fields.setdefault("other", {})[factor.variable] = 0.0
        if spline := model.baseline:
            baseline = BaselineSpec(
                type="pspline",
                start=spline.start,
                end=spline.end,
                coefficients=list(spline.coefficients),
            )
        return cls(
            type="hazard",
            name=name,
            baseline=baseline,
            interactions=interactions,
            lags=dict(model.lags),
            fitted_through=fitted_through,
            period_months=period_months,
            **fields,
        )
