"""`prepare`: a new portfolio from stored ones, by steps that it records."""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.prepare.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
