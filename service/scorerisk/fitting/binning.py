"""The options that say how a scorecard's bins are chosen."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scorerisk.book.context import BookContext
from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.models.scorecard import Edges, require_rising
from scorerisk.formats.schema import ColumnName, Shape
from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.scoring.binning import Limits, Trend
from scorerisk.quant.scoring.coarse import BinningRules
from scorerisk.quant.scoring.fine import FineBins
from scorerisk.quant.scoring.terms import SpecialCodes
from scorerisk.text.messages import Message


class Binning(Shape):
    monotone: bool = False
    """Make each numeric variable's default rate only rise or only fall."""
    trends: dict[ColumnName, Trend] = Field(default_factory=dict)
    """The direction of the default rate for single variables."""
    min_bin_size: Annotated[float, Field(ge=0, le=0.5)] | None = None
    """The smallest share of the weight and of the rows that a bin may hold. By default 5% of the
    weight and 1% of the rows, but a smaller bin stands if its risk is very different."""
    max_bins: Annotated[int, Field(ge=2, le=30)] = 12
    """The most bins that a variable may have."""
    edges: dict[ColumnName, Edges] = Field(default_factory=dict)
    """Your own edges for some variables. The bins are closed on the left."""
    special: dict[ColumnName, Annotated[list[float], Field(max_length=100)]] = Field(
        default_factory=dict
    )
    """Codes such as -9, each of which gets its own bin."""
    merge_missing: bool | Annotated[list[ColumnName], Field(max_length=2_500)] = False
    """Puts the missing values into the bin with the nearest default rate: for all variables, or for
    those listed."""
    shrink: bool | None = None
    """Whether points are made of weights of evidence with chance taken out, which rank new loans
    better. By default they are, except for a variable with your own `edges`."""
    min_information_value: Annotated[float, Field(ge=0)] = 0
    """A variable with a lower information value is left out."""
    unseen_levels: Literal["refuse", "average", "worst"] = "refuse"
    """Whether a level that the fit never saw is refused, or scored as the average or the worst."""

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        for edges in self.edges.values():
            require_rising(edges)
        return self

    def resolved(self, context: BookContext, variables: list[str]) -> Self:
        """With the portfolio's own spelling of each name."""
        changes: dict[str, object] = {}
        for field in ("trends", "edges", "special", "merge_missing"):
            if isinstance(given := getattr(self, field), bool):
                continue
            names = [
                context.data.resolve(name, Message("`binning.{field}`", field=field))
                for name in given
            ]
            is_keyed = isinstance(given, dict)
            changes[field] = dict(zip(names, given.values(), strict=True)) if is_keyed else names
            if strays := [name for name in names if name not in variables]:
                raise InputError(
                    "not_a_variable",
                    Message(
                        "`binning.{field}` names {strays}. Add it to `variables` too.",
                        field=field,
                        strays=listed(strays),
                    ),
                )
        return self.model_copy(update=changes)

    def with_codes(self, context: BookContext, codes: SpecialCodes) -> Self:
        """Those that were declared outside `binning`, for the variables that have none here."""
        own = {context.data.resolve(name, Message("`binning.special`")) for name in self.special}
        more = {name: list(each) for name, each in codes.items() if name not in own}
        return self.model_copy(update={"special": more | self.special})

    def fine_bins(self, name: str, values: Column, weight: Floats) -> FineBins:
        if not isinstance(values, Levels):
            special = list(dict.fromkeys(self.special.get(name, [])))
            return FineBins.of_numbers(name, values, weight, special, self.edges.get(name, ()))
        if name in self.edges | self.special | self.trends:
            raise InputError(
                "not_a_number",
                Message(
                    "`binning` treats {name} as numeric, but it is categorical.", name=quoted(name)
                ),
            )
        return FineBins.of_levels(name, values, weight)

    def limits(self, weight: Floats) -> Limits:
        size, rows = self.min_bin_size, int((weight > 0).sum())
        if size is None:
            return Limits(0.05 * weight.sum(), 0.01 * rows, self.max_bins, spares_strong=True)
        return Limits(size * weight.sum(), size * rows, self.max_bins)

    def rules_for(self, name: str) -> BinningRules:
        merged = self.merge_missing
        return BinningRules(
            trend=self.trends.get(name, "monotone" if self.monotone else "free"),
            edges=self.edges.get(name),
            shrink=name not in self.edges if self.shrink is None else self.shrink,
            merge_missing=merged if isinstance(merged, bool) else name in merged,
        )
