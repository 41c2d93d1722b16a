"""What a `prepare` job gives back."""

from scorerisk.formats.schema import Shape


class StepCounts(Shape):
    """A count that does not apply to the step is null."""

    step: str
    summary: str
    """What the step did, and how it understood the data."""
    rows_before: int
    rows: int
    columns: int
    matched: int | None = None
    """Rows for which a join found a row of the other portfolio."""
    unmatched: int | None = None
    blank_keys: int | None = None
    """Those of the unmatched rows that have a blank in a key."""
    unused: int | None = None
    """Rows of the other portfolio that no row took."""
    changed: int | None = None
    """Values that were filled or clipped."""
    still_missing: int | None = None
    """Blanks that a fill left."""


class PrepareResult(Shape):
    portfolio_id: str
    """The id of the new portfolio, which the job has stored."""
    rows: int
    """How many rows it has."""
    columns: list[str]
    """The names of its columns."""
    steps: list[StepCounts]
    """What each step did."""
