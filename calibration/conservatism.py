"""Whether the prudent long-run default rate is above the true one as often as it says."""

from dataclasses import replace
from functools import partial

import numpy as np

from calibration.support.histories import Cycle
from calibration.support.studies import replicate, run, show, show_mean
from scorerisk.analyses import conservatism
from tests.support.checks import analyse

REQUEST = {"outcome": "bad", "pd": "pd", "period": "year", "weight": "loans", "weight_is": "count"}
USUAL = Cycle()
WORLDS = {
    "ten years, correlation 0.05": USUAL,
    "five years": replace(USUAL, years=5),
    "twenty years": replace(USUAL, years=20),
    "five years, correlation 0.01": replace(USUAL, years=5, correlation=0.01),
    "five years, correlation 0.12": replace(USUAL, years=5, correlation=0.12),
    "ten years, correlation 0.2": replace(USUAL, correlation=0.2),
    "ten years, no correlation": replace(USUAL, correlation=0),
    "ten years, persistence 0.5": replace(USUAL, persistence=0.5),
    "ten years, persistence 0.8": replace(USUAL, persistence=0.8),
    "three years": replace(USUAL, years=3),
    "one year": replace(USUAL, years=1),
    "seven years with about 7 defaults": Cycle(0.002, 7, 500, 0.12),
}


def bounded(world, options, seed):
    """Whether the bound holds, whether Student's alone does, and the bound over the truth."""
    found = analyse(conservatism, world.draw(seed), **REQUEST | options)[0]
    upper, plain = found.upper_default_rate, found.bounds.get("empirical", 0)
    return upper >= world.rate, plain >= world.rate, upper / world.rate


def by_default():
    """The 90% bound, from the data alone"""
    for name, world in WORLDS.items():
        found = replicate(partial(bounded, world, {}), 800)
        show_mean(f"{name}: it covers", found[:, 0], low=0.87, form=".1%")
        show_mean("    Student's t alone", found[:, 1], form=".1%")
        show("    the median bound over the true rate", np.median(found[:, 2]), form=".2f")


def knowing_the_cycle():
    """The same, given the true asset correlation and persistence"""
    for name, world in WORLDS.items():
        given = {"asset_correlation": world.correlation, "persistence": world.persistence}
        for confidence in (0.9, 0.99) if world is USUAL else (0.9,):
            found = replicate(partial(bounded, world, given | {"confidence": confidence}), 400)
            least = confidence - (1 - confidence) * 0.3
            show_mean(f"{name}, at {confidence:.0%}", found[:, 0], low=least, form=".1%")


if __name__ == "__main__":
    run(by_default, knowing_the_cycle)
