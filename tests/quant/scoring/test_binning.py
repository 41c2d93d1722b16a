from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import xlogy

from scorerisk.quant.scoring.binning import PRICE_OF_A_BIN, Limits, partition, roundest


@given(
    st.integers(0, 10_000), st.sampled_from(["free", "increasing", "monotone"]), st.integers(2, 5)
)
def test_the_partition_is_the_best_of_all(seed, trend, most):
    random = np.random.default_rng(seed)
    rows = random.integers(5, 80, 8)
    counts = np.column_stack([rows, rows * 1.5, 1.5 * random.binomial(rows, random.random(8))])
    limits = Limits(weight=60, rows=45, bins=most)

    def worth(starts):
        rows, weight, bads = np.array(
            [counts[a:b].sum(axis=0) for a, b in pairwise([*starts, 8])]
        ).T
        steps = np.diff(rate := bads / weight)
        ordered = {
            "free": True,
            "increasing": (steps > 0).all(),
            "monotone": (steps > 0).all() or (steps < 0).all(),
        }
        if not (ordered[trend] and weight.min() >= 60 and rows.min() >= 45):
            return -np.inf
        return (xlogy(bads, rate) + xlogy(weight - bads, 1 - rate) - PRICE_OF_A_BIN).sum()

    best = max(
        worth([0, *cuts]) for size in range(most) for cuts in combinations(range(1, 8), size)
    )
    assert worth(partition(counts, limits, trend)) == pytest.approx(best)


@given(st.floats(-1e15, 1e15), st.floats(0, 1e6))
def test_an_edge_always_separates_its_neighbours(below, gap):
    above = max(below + gap, np.nextafter(below, np.inf))
    assert below < roundest(below, above) <= above


def test_edges_are_round():
    assert [roundest(*pair) for pair in ((24, 25), (3972.4, 4020.1), (0.29, 0.341))] == [
        25,
        4000,
        0.3,
    ]
