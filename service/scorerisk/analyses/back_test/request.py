"""The request of `back-test`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scorerisk.analyses.base import Id
from scorerisk.analyses.references import Ref
from scorerisk.analyses.stress.request import HazardFit, StressOptions
from scorerisk.book.panel import AsOf
from scorerisk.text.messages import Message

MOST_DATES = 240


class BackTestOptions(StressOptions):
    method: Literal["paper", "full"] = "full"
    """As for `stress`: `paper` tests the forecast from the paper's three sources alone."""
    fit: HazardFit | None = None
    """The hazard to fit at each date, on the rows up to it. By default it uses every column."""
    dates: Annotated[list[AsOf], Field(min_length=1, max_length=MOST_DATES)] | None = None
    """Each forecast's `as_of`. By default every period after the panel's first third that leaves
    a whole horizon, or 36 of them."""

    @model_validator(mode="after")
    def _can_be_tested(self) -> Self:
        if self.as_of is not None:
            raise ValueError(Message("a back-test takes a list of `dates` in place of `as_of`"))
        if max(self.levels) < 0.9:
            raise ValueError(Message("a back-test needs one of `levels` to be 0.9 or more"))
        return self

    def stress_at(self, as_of: AsOf | None) -> StressOptions:
        shared = {name: getattr(self, name) for name in StressOptions.model_fields}
        unused: dict[str, object] = {
            "segment": None,
            "scenarios": {},
            "compare_processes": False,
            "asset_class": None,
        }
        return StressOptions.model_validate(shared | unused | {"as_of": as_of})


class BackTestRequest(BackTestOptions):
    portfolio_id: Annotated[Id, Ref("portfolio")]
    """The panel, with the periods after each date."""
    model_id: Annotated[Id | None, Ref("model")] = None
    """A stored hazard to use at every date, in place of `fit`."""
