"""`comparison`: is another model better on the same loans, and by how much money?"""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.comparison.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
