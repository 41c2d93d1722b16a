"""The paired tests of two models, and the interval of what swapping them is worth."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit, logit

from calibration.support.histories import Book
from calibration.support.studies import covers, replicate, run, show_mean
from scorerisk.analyses import comparison
from tests.support.checks import analyse

WORLDS = {
    "5,000 loans": Book(variables=4),
    "500 loans": Book(500, variables=4),
    "12 monthly snapshots": Book(3_000, variables=4, months=12),
    "one good loan in 20 sampled": Book(50_000, variables=4, goods_kept=0.05),
}


def compared(world, noises, seed):
    """Each model is the truth, blurred by a variable of noise."""
    frame = world.draw(seed)
    for name, size, noise in zip(("old", "new"), noises, (frame.x2, frame.x3), strict=True):
        frame[name] = expit(logit(frame.pd) + size * noise)
    options = {"pd": "old", "challenger_pd": "new", "exposure": "amount", "cutoff": 0.08}
    return analyse(comparison, frame, **world.request | options)[0]


def truth(world, noises):
    """The differences in AUC and in money, from a hundred times as many loans or more."""
    rows = 2_000_000 // world.months
    found = compared(replace(world, rows=rows, goods_kept=1), noises, 10**6)
    return found.auc_difference, found.money.difference * world.rows / rows


def judged(world, noises, true, seed):
    found = compared(world, noises, seed)
    return (
        found.auc_p < 0.05,
        found.brier_p < 0.05,
        covers(found.auc_difference_interval, true[0]),
        covers(found.money.difference_interval, true[1]),
        np.diff(found.money.difference_interval)[0] / 3.92,
        found.money.difference,
    )


def equal_models():
    """Two models that are equally good"""
    for name, world in WORLDS.items():
        found = replicate(partial(judged, world, (0.5, 0.5), (0, 0)), 600)
        show_mean(f"{name}: the AUCs differ at 5%", found[:, 0], high=0.075, form=".1%")
        show_mean("  the Brier scores do", found[:, 1], high=0.075, form=".1%")
        show_mean("  the money's 95% interval covers 0", found[:, 3], low=0.93, form=".1%")


def better_challenger():
    """A challenger that is better"""
    for name, world in WORLDS.items():
        found = replicate(partial(judged, world, (0.8, 0.2), truth(world, (0.8, 0.2))), 400)
        show_mean(f"{name}: the AUCs differ at 5%", found[:, 0], form=".1%")
        show_mean("  the 95% interval of their difference covers", found[:, 2], low=0.9, form=".1%")
        show_mean("  the money's covers", found[:, 3], low=0.93, form=".1%")
        show_mean(
            "  its width over the least that would", found[:, 4] / found[:, 5].std(), form=".2f"
        )


if __name__ == "__main__":
    run(equal_models, better_challenger)
