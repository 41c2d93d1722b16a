"""`score`: a PD, a score and reasons for every row of a stored portfolio."""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.score.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
