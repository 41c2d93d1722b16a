"""A method for each kind of job, whose keywords are the fields of its request.

They are spelt out so that every editor completes them. A test holds them to the requests.
"""

from scorerisk.library.kinds.losses import LossKinds
from scorerisk.library.kinds.portfolios import PortfolioKinds
from scorerisk.library.kinds.proving import Proving
from scorerisk.library.kinds.scoring import ScoringKinds
from scorerisk.library.kinds.selection import SelectionKinds
from scorerisk.library.kinds.validating import ValidatingKinds


class Analyses(PortfolioKinds, ScoringKinds, ValidatingKinds, LossKinds, SelectionKinds, Proving):
    """The same calls, in process and on a server."""
