"""`fit`: estimate a model on a portfolio and store it."""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.fit.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
