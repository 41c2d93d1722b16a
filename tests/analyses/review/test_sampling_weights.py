"""Under sampling weights, a share is one of the population and a row is one piece of evidence."""

import numpy as np
import pandas as pd
import pytest

import scorerisk
from tests.support.data import data_file


def test_blanks_and_the_break_even_cutoff_are_weighted():
    frame = pd.read_csv(data_file("hmeq.csv"))[["BAD", "DEBTINC"]]
    blank, bad = frame.DEBTINC.isna(), frame.BAD == 1
    frame["w"] = np.where(bad, 1, np.where(blank, 20, 2))
    frame["earns"] = np.where(blank, 0.2, 0.05)
    found = scorerisk.review(frame, outcome="BAD", weight="w", income="earns")
    (facts,) = found.data_quality.columns
    gap = blank[bad].mean() - np.average(blank[~bad], weights=frame.w[~bad])
    assert (facts.missing_share, facts.missing_gap) == pytest.approx((0.537, gap), abs=5e-4)
    assert gap == pytest.approx(0.13, abs=0.005)
    earned = np.average(frame.earns[~bad], weights=frame.w[~bad])
    assert found.cutoff == pytest.approx(earned / (earned + 0.45))


def test_a_default_is_never_taken_to_weigh_less_than_any_row():
    """Every default was kept, with one in 2 of the safe goods and one in 20 of the risky ones."""
    sizes = [20, 990, 400, 80]
    frame = pd.DataFrame({"bad": [1, 0, 1, 0], "pd": [0.01, 0.01, 0.2, 0.2], "w": [1, 2, 1, 20]})
    frame = frame.loc[frame.index.repeat(sizes)].reset_index(drop=True)
    found = scorerisk.validation(frame, outcome="bad", pd="pd", weight="w")
    variance = 2_000 * (0.01 * 0.99**2 + 2 * 0.99 * 0.01**2)
    worth = 2_000**2 * 0.01 * 0.99 / variance
    assert found.grades[0].effective_count == pytest.approx(worth, rel=0.01)
