"""Quick, seeded versions of the studies of tail risk, with room for their larger error."""

import numpy as np
import pytest

from calibration import tail_risk as study
from calibration.support.loans import Lender


@pytest.mark.parametrize("options", [{"pd": "pd"}, {"fit": {"variables": Lender().variables}}])
def test_the_sampling_intervals_cover_where_the_profile_interval_does_not(options):
    truth = study.population(Lender(0), rows=500_000)
    var, es, profile, _ = np.mean(
        [study.coverage(Lender(), truth, options, seed) for seed in range(30)], axis=0
    )
    assert min(var, es) >= 0.9
    assert profile < 0.6


def test_the_intervals_of_independent_losses_cover():
    found = [study.independent_coverage("lognormal", 2_000, seed) for seed in range(30)]
    assert np.mean(found, axis=0)[:2].min() >= 0.9


def test_the_cross_fitted_loss_is_that_of_fresh_loans():
    crossed, own, fresh, _ = np.mean(
        [study.realised(study.NOISY, "logit", seed) for seed in range(20)], axis=0
    )
    assert crossed == pytest.approx(fresh, rel=0.07)
    assert own < 0.93 * crossed


def test_worse_pds_lose_more_and_are_warned_of():
    true, shuffled, low = study.judged(Lender(), 0)
    assert (true[1:], shuffled[1:], low[1:]) == ([False, False], [True, False], [False, True])
    assert true[0] < min(shuffled[0], low[0])
