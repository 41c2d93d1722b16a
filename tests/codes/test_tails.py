"""The warnings of `tail-risk`."""

import numpy as np
import pandas as pd

import scorerisk
from tests.codes.books import loans
from tests.codes.notices import assert_warns

LOANS = loans()
IN_MONEY = {"outcome": "bad", "exposure": "amount"}


def tail_of(losses, **options):
    return scorerisk.tail_risk(pd.DataFrame({"loss": losses}), losses="loss", **options)


def two_humps():
    """Nothing like a Pareto tail."""
    random = np.random.default_rng(0)
    return np.concatenate([random.normal(100, 1, 900), random.normal(200, 1, 100)])


def test_pds_that_are_too_low_and_do_not_rank():
    unrelated = LOANS.assign(pd=LOANS.pd.to_numpy()[::-1] / 4)
    result = scorerisk.tail_risk(unrelated, **IN_MONEY, pd="pd")
    assert_warns(result, "pd_level_off", "too low", f"there are {LOANS.bad.sum()}")
    assert_warns(result, "pds_do_not_rank", "do not clearly tell bads from goods")


def test_a_threshold_of_ones_own_above_which_the_tail_does_not_fit():
    result = tail_of(two_humps(), threshold=99)
    assert_warns(result, "poor_tail_fit", "Anderson-Darling test rejects")
    assert_warns(result, "tail_fit_biased", "outside its sampling interval")


def test_losses_whose_tail_fits_above_no_threshold():
    losses = np.append(two_humps(), np.random.default_rng(0).normal(900, 1, 15))
    assert_warns(tail_of(losses), "no_threshold_accepted", "rejects every candidate threshold")


def test_a_bootstrap_of_a_tail_that_may_have_no_mean():
    result = tail_of(np.random.default_rng(0).pareto(1, 300), bootstrap={"replications": 20})
    assert_warns(result, "bootstrap_interval_undefined", "a tail with no mean")


def test_a_bootstrap_of_a_fit_with_so_few_defaults_that_some_resamples_lack_them():
    two_defaults = LOANS.assign(bad=(LOANS.index < 2).astype(int))
    options = {"fit": {"variables": ["x"]}, "bootstrap": {"replications": 40}}
    result = scorerisk.tail_risk(two_defaults, **IN_MONEY, **options)
    assert_warns(result, "bootstrap_failures", "of 40 resamples gave no tail fit")


def test_imputations_that_have_warnings_of_their_own():
    with_rejects = LOANS.assign(bad=LOANS.bad.where(LOANS.x < 1))[:60]
    options = {"fit": {"variables": ["x", "z"]}, "reject_inference": {"imputations": 3}}
    result = scorerisk.tail_risk(with_rejects, **IN_MONEY, **options)
    assert_warns(result, "imputation_warnings", "Of the 3 imputations")


def test_a_request_in_which_nothing_gives_pds():
    result = scorerisk.tail_risk(LOANS.drop(columns="pd"), **IN_MONEY)
    assert_warns(result, "logit_fitted", "logit")
