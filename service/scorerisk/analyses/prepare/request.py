"""What a `prepare` job is asked to do."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, StrictFloat, StrictInt, StrictStr, Tag, model_validator

from scorerisk.analyses.base import Id
from scorerisk.analyses.inputs.codes import Values
from scorerisk.formats.schema import ColumnName, Name, Scalar, Shape
from scorerisk.formats.values.notations import Notation

Names = Annotated[list[ColumnName], Field(min_length=1, max_length=5_000)]
Bound = StrictInt | StrictFloat | StrictStr
Span = Literal["day", "month", "quarter", "year"]


def _is_none(value: object) -> bool:
    return value is None


def _if_given(**options: Any) -> Any:
    """One of several alternatives, which the stored request has only if it was chosen."""
    return Field(None, exclude_if=_is_none, **options)


def _given(shape: Shape, *names: str) -> list[str]:
    return [name for name in names if getattr(shape, name) is not None]


def _require_one(shape: Shape, *names: str) -> None:
    if len(_given(shape, *names)) != 1:
        raise ValueError(f"give exactly one of {', '.join(f'`{name}`' for name in names)}")


class JoinKey(Shape):
    column: ColumnName
    other: ColumnName | None = None
    """Its name in the other portfolio, if that differs."""
    compare: Literal["exact", "loose"] | None = None
    """`loose` ignores letter case and leading zeros."""


Key = Annotated[
    Annotated[ColumnName, Tag("[name]")] | Annotated[JoinKey, Tag("[pair]")],
    Discriminator(lambda given: "[name]" if isinstance(given, str) else "[pair]"),
]


class JoinDate(Shape):
    """Each row takes the other portfolio's latest period that had ended by the row's date."""

    column: ColumnName
    other: ColumnName | None = None
    """Its name in the other portfolio, if that differs."""
    period: Span | None = None
    """What one of our dates stands for. By default it is told from the dates."""
    other_period: Span | None = None
    """The same for the other portfolio."""
    format: Notation | None = None
    """How our time is written, where the column itself does not settle that."""
    other_format: Notation | None = None
    lag: Annotated[int, Field(ge=0, le=1_200)] = 0
    """Months to step back first, as for a figure that is published late."""
    carry: Annotated[int, Field(ge=0, le=100_000)] | None = None
    """For how many of the other's periods a value bridges a gap: by default 7 days, or else 0."""
    look_ahead: bool = False
    """Take the period that the row's date lies in, although it had not yet ended."""


class Join(Shape):
    portfolio_id: Id
    on: Annotated[list[Key], Field(max_length=20)] = Field(default_factory=list)
    by_date: JoinDate | None = None
    columns: Names | None = None
    """Which of the other portfolio's columns to bring. By default all but the keys."""
    prefix: Annotated[str, Field(max_length=100)] = ""
    """Put before the name of each column that is brought."""
    unmatched: Literal["keep", "drop", "refuse"] = "keep"
    repeated: Literal["refuse", "first", "last"] = "refuse"
    """What to do where the other portfolio has several rows for one of ours."""

    @model_validator(mode="after")
    def _has_a_key(self) -> Self:
        if not self.on and not self.by_date:
            raise ValueError("give `on`, `by_date` or both")
        return self


class Stack(Shape):
    portfolio_id: Id
    source_column: ColumnName | None = "source"
    """The column that says where each row came from. Null for none."""
    labels: Annotated[list[Scalar], Field(min_length=1, max_length=2)] | None = None
    """What it says of our rows and of the added ones. One label extends a column that is there."""


Places = Annotated[list[ColumnName | None], Field(min_length=1, max_length=5_000)]
WideColumns = Annotated[
    Annotated[Names, Tag("[stems]")]
    | Annotated[dict[ColumnName, Places], Field(min_length=1, max_length=5_000), Tag("[lists]")],
    Discriminator(lambda given: "[lists]" if isinstance(given, dict) else "[stems]"),
]


class WideToLong(Shape):
    columns: WideColumns
    """Stems such as `BILL_AMT`, or for each new column its old ones, a period at a time."""
    time: ColumnName = "period"
    """The name of the new column of periods."""
    periods: (
        Annotated[list[StrictInt | StrictStr], Field(min_length=1, max_length=5_000)] | None
    ) = None
    """The period that each old column stands for. By default the end of its name, or 1, 2, 3."""
    account: ColumnName | None = None
    """The name of a new column that numbers the wide rows, for a file without an id."""


class RowCondition(Shape):
    """A blank meets only `missing`. A bound is a number, or a date or month as text."""

    column: ColumnName
    one_of: Values | None = _if_given()
    at_least: Bound | None = _if_given()
    at_most: Bound | None = _if_given()
    above: Bound | None = _if_given()
    below: Bound | None = _if_given()
    missing: bool | None = _if_given()

    @model_validator(mode="after")
    def _tests_something(self) -> Self:
        if bool(self.bounds()) + len(_given(self, "one_of", "missing")) != 1:
            raise ValueError(
                "give `one_of`, or `missing`, or any of `at_least`, `at_most`, `above` and `below`"
            )
        return self

    def bounds(self) -> dict[str, float | str]:
        names = _given(self, "at_least", "at_most", "above", "below")
        return {name: getattr(self, name) for name in names}


class Filter(Shape):
    keep: list[RowCondition] | None = _if_given(min_length=1, max_length=50)
    """Keep the rows that meet all of these."""
    drop: list[RowCondition] | None = _if_given(min_length=1, max_length=50)
    """Drop the rows that meet all of these."""

    @model_validator(mode="after")
    def _keeps_or_drops(self) -> Self:
        _require_one(self, "keep", "drop")
        return self


class Fill(Shape):
    column: ColumnName
    value: Scalar | None = _if_given()
    from_column: ColumnName | None = _if_given()
    """Take the value that the same row has there."""
    direction: Literal["forward", "backward"] | None = _if_given()
    """Take the account's last earlier value, or its first later one."""
    account: ColumnName | None = _if_given()
    time: ColumnName | None = _if_given()
    time_format: Notation | None = _if_given()

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        _require_one(self, "value", "from_column", "direction")
        if self.direction and not self.time:
            raise ValueError("`direction` needs `time`, and in a panel `account`")
        if not self.direction and (self.time or self.account or self.time_format):
            raise ValueError("`account`, `time` and `time_format` go with `direction`")
        return self


class Clip(Shape):
    column: ColumnName
    lower: float | None = None
    upper: float | None = None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.lower is None and self.upper is None:
            raise ValueError("give `lower`, `upper` or both")
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise ValueError("`lower` is above `upper`")
        return self


class PrepareStep(Shape):
    """Has exactly one of its fields."""

    join: Join | None = _if_given()
    stack: Stack | None = _if_given()
    wide_to_long: WideToLong | None = _if_given()
    filter: Filter | None = _if_given()
    fill: Fill | None = _if_given()
    clip: Clip | None = _if_given()
    select: Names | None = _if_given()
    """The columns to keep, in their new order."""
    drop: Names | None = _if_given()
    """The columns to remove."""
    rename: dict[ColumnName, ColumnName] | None = _if_given(min_length=1, max_length=5_000)
    """From each old name to its new one."""

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        _require_one(self, *type(self).model_fields)
        return self

    @property
    def kind(self) -> str:
        return _given(self, *type(self).model_fields)[0]


class PrepareOptions(Shape):
    steps: Annotated[list[PrepareStep], Field(min_length=1, max_length=100)]
    name: Name | None = None
    """Of the new portfolio."""


class PrepareRequest(PrepareOptions):
    portfolio_id: Id

    def source_ids(self) -> list[str]:
        others = (step.join or step.stack for step in self.steps)
        return list(
            dict.fromkeys([self.portfolio_id, *(each.portfolio_id for each in others if each)])
        )
