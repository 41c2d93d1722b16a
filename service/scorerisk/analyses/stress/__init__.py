"""`stress`: the capital that a hazard model's uncertainty calls for, by its source."""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.stress.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
