"""`instability-map`: where in the input space a model is unstable."""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.instability_map.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
