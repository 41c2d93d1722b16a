"""`reject-inference`: the usual methods side by side, and what none of them can know."""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.rejects.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
