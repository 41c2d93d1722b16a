"""`back-test`: refit and forecast at many past dates, and compare each with what happened."""

from typing import TYPE_CHECKING

from scorerisk.analyses.kind import names_on_demand

if TYPE_CHECKING:
    from scorerisk.analyses.back_test.analysis import *  # noqa: F403
else:
    __getattr__ = names_on_demand(__name__)
