"""`specification`: does a model's form hold, above all near the cutoff? (Kiefer and Larson)"""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.specification.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
