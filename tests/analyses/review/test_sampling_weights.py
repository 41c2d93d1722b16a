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


def with_one_light_row(loans):
    return loans.assign(w=np.where(loans.index == 0, 0.001, 1))


def even_book():
    random = np.random.default_rng(0)
    pds = random.uniform(0.02, 0.2, 3_000)
    return pd.DataFrame({"pd": pds, "bad": random.random(3_000) < pds})


def test_one_light_row_lets_no_stub_of_a_period_count():
    loans = even_book()
    loans["year"] = np.where(loans.index < 2_995, 2015 + loans.index % 6, 2021)
    given = {"outcome": "bad", "pd": "pd", "period": "year"}
    plain = scorerisk.conservatism(loans, **given)
    weighted = scorerisk.conservatism(with_one_light_row(loans), **given, weight="w")
    assert len(weighted.periods) == 6
    assert weighted.model_risk.capital == pytest.approx(plain.model_risk.capital, rel=0.05)


def test_one_light_row_hardly_moves_the_drift_of_an_emptied_bin():
    earlier = even_book()
    loans = earlier[earlier.pd < 0.17].reset_index(drop=True)
    plain = scorerisk.validation(loans, pd="pd", reference=earlier)
    weighted = scorerisk.validation(
        with_one_light_row(loans), pd="pd", reference=earlier, weight="w"
    )
    assert weighted.psi == pytest.approx(plain.psi, rel=0.01)
