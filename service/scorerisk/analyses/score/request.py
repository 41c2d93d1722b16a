"""The request of `score`."""

from typing import Annotated, Literal

from pydantic import Field

from scorerisk.analyses.base import Id
from scorerisk.analyses.references import Ref
from scorerisk.formats.schema import ColumnName, Shape


class ScoreOptions(Shape):
    keep: Annotated[list[ColumnName], Field(max_length=50)] = Field(default_factory=list)
    """Columns to copy into the table of scores, such as an account number."""
    unscorable: Literal["error", "blank"] = "error"
    """What to do with a row whose missing value or unseen level the model has no rule for."""


class ScoreJobRequest(ScoreOptions):
    portfolio_id: Annotated[Id, Ref("portfolio")]
    """The id of a stored portfolio."""
    model_id: Annotated[Id, Ref("model")]
    """The id or alias of a stored model."""
