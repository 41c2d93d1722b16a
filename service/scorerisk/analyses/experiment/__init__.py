"""`experiment`: what lending beyond the cutoff would teach, and what it would cost."""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.experiment.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
