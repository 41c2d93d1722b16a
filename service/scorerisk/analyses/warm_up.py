"""Makes a new process load the analyses and compiled kernels before a job waits for them."""

from importlib import import_module

import numpy as np

from scorerisk.analyses import fit
from scorerisk.analyses.base import Context
from scorerisk.analyses.registry import KINDS
from scorerisk.book.outcomes import Outcome
from scorerisk.formats.tables.portfolio import Portfolio


def warm_up() -> None:
    for kind in KINDS.values():
        import_module(f"scorerisk.analyses.{kind.folder}.analysis")
    rows = np.arange(40)
    portfolio = Portfolio.from_frame({"x": rows % 7, "bad": rows % 3 == 0})
    fit.run(fit.FitOptions(outcome=Outcome(column="bad")), Context(portfolio))
