"""`tail-risk`: what a model's misclassifications can cost, by extreme value theory."""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.tail_risk.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
