"""One PD breaks even, whichever analysis asks."""

import numpy as np
import pytest
from scipy.optimize import brentq

import scorerisk
from scorerisk.book.costs import Costs, break_even
from scorerisk.quant.validation.sampling import Sampling


@pytest.mark.parametrize(
    ("income", "lgd", "expected"),
    [(0.05, 0.45, 0.1), (0.07, 0.63, 0.1), (0.09, 0.45, 1 / 6), (0, 0, 0), (0.1, 0, 1)],
)
def test_a_round_break_even_is_exact(income, lgd, expected):
    assert break_even(income, lgd) == expected


def test_at_the_break_even_pd_the_book_earns_nothing():
    random = np.random.default_rng(0)
    bad = (random.random(500) < 0.2).astype(float)
    exposure, weight = random.lognormal(8, 1, 500), random.integers(1, 9, 500).astype(float)
    lgd = np.where(bad, exposure / exposure.max(), np.nan)
    income = np.where(bad, np.nan, random.uniform(0, 0.2, 500))
    lost = np.nansum(weight * exposure * lgd) / (weight * exposure)[bad == 1].sum()
    earned = np.nansum(weight * exposure * income) / (weight * exposure)[bad == 0].sum()
    expected = brentq(lambda pd: (1 - pd) * earned - pd * lost, 0, 1)
    found = Costs(exposure, lgd, income).break_even(bad, Sampling(weight))
    assert found == pytest.approx(expected, rel=1e-9)


def test_defaults_without_any_exposure_still_have_their_lgd():
    costs = Costs(np.array([0.0, 5]), np.array([0.45, np.nan]), np.array([np.nan, 0.05]))
    assert costs.break_even(np.array([1.0, 0]), Sampling()) == 0.1


def graded_loans():
    random = np.random.default_rng(1)
    loans = scorerisk.example_loans(1_500)[["age", "duration"]]
    loans["pd"] = np.where(loans.index % 3, random.uniform(0.01, 0.4, len(loans)), 0.1)
    loans["bad"] = random.random(len(loans)) < loans.pd
    loans["amount"] = random.lognormal(8, 1, len(loans))
    return loans


def test_a_grade_that_just_breaks_even_is_accepted_by_every_part():
    loans = graded_loans()
    review = scorerisk.review(loans, outcome="bad", pd="pd", exposure="amount", income=0.05)
    assert review.cutoff == review.comparison.swaps.cutoff == 0.1
    assert review.tail_risk.realised.cutoff == 0.1
    accepted = (loans.pd <= 0.1).mean()
    assert review.validation.acceptance_rate == pytest.approx(accepted)
    assert review.comparison.swaps.acceptance_rate == pytest.approx(accepted)
    wrong = np.where(loans.bad, 0.45 * (loans.pd <= 0.1), 0.05 * (loans.pd > 0.1))
    assert review.tail_risk.realised.loss == pytest.approx(wrong @ loans.amount)


def test_a_column_of_lgds_gives_one_cutoff():
    loans = graded_loans()
    loans["lgd"] = np.where(loans.amount > loans.amount.median(), 0.2, 0.9)
    given = {"outcome": "bad", "pd": "pd", "exposure": "amount", "lgd": "lgd"}
    review = scorerisk.review(loans, **given)
    alone = scorerisk.comparison(loans, **given, challenger_pd="pd")
    defaults = loans[loans.bad]
    expected = 0.09 / (0.09 + np.average(defaults.lgd, weights=defaults.amount))
    assert review.cutoff == pytest.approx(expected)
    assert review.cutoff == review.tail_risk.realised.cutoff == alone.swaps.cutoff
