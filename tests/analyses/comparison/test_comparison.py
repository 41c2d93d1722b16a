import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, logit
from sklearn import metrics

import scorerisk
from calibration.support.histories import Book
from scorerisk.analyses import comparison
from tests.support.checks import analyse, codes, refused

GIVEN = {"outcome": "bad", "pd": "old", "challenger_pd": "pd"}


def book(rows=3_000, seed=0):
    """The challenger has the true PDs."""
    frame = Book(rows, intercept=-2.5).draw(seed)
    return frame.assign(old=expit(logit(frame.pd) + 0.7 * frame.x2))


@given(st.integers(0, 1_000), st.integers(1, 4))
def test_the_paired_tests_against_brute_force(seed, digits):
    frame = book(200, seed).round(digits)
    found = analyse(comparison, frame, **GIVEN)[0]
    bad = frame.bad.to_numpy(bool)
    old, new = (frame[name].to_numpy() for name in ("old", "pd"))
    gains = (np.sign(new[bad, None] - new[~bad]) - np.sign(old[bad, None] - old[~bad])) / 2
    variance = gains.mean(1).var(ddof=1) / bad.sum() + gains.mean(0).var(ddof=1) / (~bad).sum()
    z = gains.mean() / variance**0.5
    assert (found.auc_z, found.auc_p) == pytest.approx((z, 2 * stats.norm.sf(abs(z))))
    assert (found.auc, found.challenger_auc, found.challenger_brier) == pytest.approx(
        (
            *(metrics.roc_auc_score(bad, each) for each in (old, new)),
            metrics.brier_score_loss(bad, new),
        )
    )
    paired = stats.ttest_rel((new - bad) ** 2, (old - bad) ** 2)
    assert found.brier_p == pytest.approx(paired.pvalue, abs=0.005)


def test_swaps_and_money_by_hand():
    frame = book()
    found = analyse(comparison, frame, **GIVEN, exposure="amount", cutoff=0.15, lgd=0.6)[0]
    ours = frame.old <= 0.15
    theirs = frame.pd.rank() <= ours.sum()
    profit = frame.amount * np.where(frame.bad, -0.6, 0.09)
    for own, rows in (
        (found.swaps.swapped_in, theirs & ~ours),
        (found.swaps.swapped_out, ours & ~theirs),
    ):
        assert (own.count, own.defaults) == (rows.sum(), frame.bad[rows].sum())
        assert (own.exposure, own.profit) == pytest.approx(
            (frame.amount[rows].sum(), profit[rows].sum())
        )
    assert found.swaps.challenger_cutoff == frame.pd[theirs].max()
    assert found.money.difference == pytest.approx(profit[theirs].sum() - profit[ours].sum())
    low, high = found.money.difference_interval
    assert low < found.money.difference < high
    assert found.better == "challenger"
    slope = sm.Logit(frame.bad, sm.add_constant(logit(frame.old))).fit(disp=0).params.iloc[1]
    assert found.calibration.slope == pytest.approx(slope)


def test_equal_rankings_do_not_differ():
    frame = book().assign(old=lambda each: each.pd / 2)
    found = analyse(comparison, frame, **GIVEN, cutoff=0.05)[0]
    assert (found.auc_p, found.better, found.swaps.swapped_in.count) == (1, "neither", 0)
    assert (found.money.difference, found.money.difference_interval) == (0, (0, 0))
    assert found.calibration.p_value < 1e-6 < found.challenger_calibration.p_value


def test_ties_at_the_challenger_s_cutoff_do_not_follow_the_file_s_order():
    frame = book().assign(pd=0.1)
    first, second = (
        analyse(comparison, frame.sort_values("bad", ascending=order), **GIVEN, cutoff=0.1)[0]
        for order in (True, False)
    )
    assert first.swaps.swapped_in.count == pytest.approx(first.swaps.swapped_out.count)
    assert first.money.difference == pytest.approx(second.money.difference)
    assert (first.better, first.challenger_calibration.slope) == ("model", None)


def test_counts_give_what_copies_give():
    frame = book(500).assign(w=np.arange(500) % 4)
    copies = frame.loc[frame.index.repeat(frame.w)]
    one = analyse(comparison, frame, **GIVEN, exposure="amount", weight="w", weight_is="count")[0]
    other = analyse(comparison, copies, **GIVEN, exposure="amount")[0]
    assert (one.auc_p, one.brier_p, one.money.difference) == pytest.approx(
        (other.auc_p, other.brier_p, other.money.difference)
    )
    assert one.money.difference_interval == pytest.approx(other.money.difference_interval, rel=0.05)


def test_a_challenger_that_saw_the_loans_is_named():
    frame = book()
    fitted = scorerisk.fit(frame, outcome="bad", variables=["x0", "x1"], cross_validate=False)
    found = scorerisk.comparison(frame, challenger=fitted.model, outcome="bad", pd="old")
    assert (found.calibration.in_sample, found.challenger_calibration.in_sample) == (False, True)
    assert "The challenger was fitted on this portfolio" in found.summary(200)


def test_what_cannot_be_compared():
    frame = book(300)
    assert "no_swaps" in codes(analyse(comparison, frame, **GIVEN, cutoff=1)[1].warnings)
    with refused("invalid_request", "`challenger` and `challenger_pd`"):
        scorerisk.comparison(frame, outcome="bad", pd="old")
    with refused("one_class"):
        scorerisk.comparison(frame.assign(bad=0), **GIVEN)
    with refused("value_out_of_range", "For the challenger", "row 1"):
        scorerisk.comparison(frame.assign(pd=5), **GIVEN)
    one = scorerisk.comparison(
        pd.DataFrame({"bad": [1, 0, 0], "old": [0.3, 0.2, 0.1], "pd": 0.1}), **GIVEN
    )
    assert (one.auc_p, one.better) == (None, "neither")
