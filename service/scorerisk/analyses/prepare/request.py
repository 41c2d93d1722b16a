"""What a `prepare` job is asked to do."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, StrictFloat, StrictInt, StrictStr, Tag, model_validator

from scorerisk.analyses.base import Id
from scorerisk.analyses.references import Ref
from scorerisk.book.codes import Values
from scorerisk.formats.schema import ColumnName, Name, Scalar, Shape
from scorerisk.formats.values.notations import Notation
from scorerisk.text.messages import Message, listed_fields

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
        raise ValueError(Message("give exactly one of {fields}", fields=listed_fields(names)))


class JoinKey(Shape):
    column: ColumnName
    """The key's name in our portfolio."""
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
    """Our column of dates or periods."""
    other: ColumnName | None = None
    """Its name in the other portfolio, if that differs."""
    period: Span | None = None
    """What one of our dates stands for. By default it is told from the dates."""
    other_period: Span | None = None
    """What one of the other portfolio's dates stands for."""
    format: Notation | None = None
    """How our time is written, where the column itself does not settle that."""
    other_format: Notation | None = None
    """How the other portfolio's time is written."""
    lag: Annotated[int, Field(ge=0, le=1_200)] = 0
    """Months to step back first, as for a figure that is published late."""
    carry: Annotated[int, Field(ge=0, le=100_000)] | None = None
    """For how many of the other's periods a value bridges a gap: by default 7 days, or else 0."""
    look_ahead: bool = False
    """Take the period that the row's date lies in, although it had not yet ended."""


class Join(Shape):
    portfolio_id: Annotated[Id, Ref("portfolio", in_parts=True)]
    """The id of the stored portfolio to bring columns from."""
    on: Annotated[list[Key], Field(max_length=20)] = Field(default_factory=list)
    """The columns whose values must be equal in both portfolios."""
    by_date: JoinDate | None = None
    """Matches by time, as for a series of macro figures."""
    columns: Names | None = None
    """Which of the other portfolio's columns to bring. By default all but the keys."""
    prefix: Annotated[str, Field(max_length=100)] = ""
    """Put before the name of each column that is brought."""
    unmatched: Literal["keep", "drop", "refuse"] = "keep"
    """What to do with a row of ours that has no match. One that is kept gets blanks."""
    repeated: Literal["refuse", "first", "last"] = "refuse"
    """What to do where the other portfolio has several rows for one of ours."""

    @model_validator(mode="after")
    def _has_a_key(self) -> Self:
        if not self.on and not self.by_date:
            raise ValueError(Message("give `on`, `by_date` or both"))
        return self


class Stack(Shape):
    portfolio_id: Annotated[Id, Ref("portfolio", in_parts=True)]
    """The id of the stored portfolio whose rows are added."""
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
    """The column to test."""
    one_of: Values | None = _if_given()
    """The value is one of these."""
    at_least: Bound | None = _if_given()
    """The value is this or more."""
    at_most: Bound | None = _if_given()
    """The value is this or less."""
    above: Bound | None = _if_given()
    """The value is more than this."""
    below: Bound | None = _if_given()
    """The value is less than this."""
    missing: bool | None = _if_given()
    """True matches the blanks, and false all the rest."""

    @model_validator(mode="after")
    def _tests_something(self) -> Self:
        if bool(self.bounds()) + len(_given(self, "one_of", "missing")) != 1:
            raise ValueError(
                Message(
                    "give `one_of`, or `missing`, or any of `at_least`, `at_most`, `above` and "
                    "`below`"
                )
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
    """The column whose blanks are filled."""
    value: Scalar | None = _if_given()
    """Put this in every blank."""
    from_column: ColumnName | None = _if_given()
    """Take the value that the same row has there."""
    direction: Literal["forward", "backward"] | None = _if_given()
    """Take the account's last earlier value, or its first later one."""
    account: ColumnName | None = _if_given()
    """With `direction`, the column that identifies the account."""
    time: ColumnName | None = _if_given()
    """With `direction`, the column that puts an account's rows in order."""
    time_format: Notation | None = _if_given()
    """How `time` is written, where the column itself does not settle that."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        _require_one(self, "value", "from_column", "direction")
        if self.direction and not self.time:
            raise ValueError(Message("`direction` needs `time`, and in a panel `account`"))
        if not self.direction and (self.time or self.account or self.time_format):
            raise ValueError(Message("`account`, `time` and `time_format` go with `direction`"))
        return self


class Clip(Shape):
    column: ColumnName
    """The numeric column to limit."""
    lower: float | None = None
    """A value below this is raised to it."""
    upper: float | None = None
    """A value above this is lowered to it."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.lower is None and self.upper is None:
            raise ValueError(Message("give `lower`, `upper` or both"))
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise ValueError(Message("`lower` is above `upper`"))
        return self


class PrepareStep(Shape):
    """Has exactly one of its fields."""

    join: Join | None = _if_given()
    """Bring columns from another portfolio."""
    stack: Stack | None = _if_given()
    """Add the rows of another portfolio below ours."""
    wide_to_long: WideToLong | None = _if_given()
    """Turn a column for each period into a row for each period."""
    filter: Filter | None = _if_given()
    """Keep or drop some rows."""
    fill: Fill | None = _if_given()
    """Fill a column's blanks."""
    clip: Clip | None = _if_given()
    """Hold a column's values within limits."""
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
    """What to do, in order. Each step works on what the one before it left."""
    name: Name | None = None
    """A label for the new portfolio."""


class PrepareRequest(PrepareOptions):
    portfolio_id: Annotated[Id, Ref("portfolio", in_parts=True)]
    """The id of the stored portfolio to start from. It does not change."""
