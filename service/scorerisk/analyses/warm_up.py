"""A tiny run that makes a new process load its compiled kernels before a job waits for them."""

import numpy as np

from scorerisk.analyses import fit
from scorerisk.analyses.base import Context
from scorerisk.book.outcomes import Outcome
from scorerisk.formats.tables.portfolio import Portfolio


def warm_up() -> None:
    rows = np.arange(40)
    portfolio = Portfolio.from_frame({"x": rows % 7, "bad": rows % 3 == 0})
    fit.run(fit.FitOptions(outcome=Outcome(column="bad")), Context(portfolio))
