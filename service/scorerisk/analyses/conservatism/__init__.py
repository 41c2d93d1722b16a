"""`conservatism`: what margin do a model's PDs need, and what is that in money?"""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.conservatism.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
