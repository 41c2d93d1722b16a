"""`validation`: does a model still rank, and are its PDs and its population still right?"""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.validation.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
