"""`review`: can we use this model? It runs the other analyses, and gives one verdict."""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.review.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
