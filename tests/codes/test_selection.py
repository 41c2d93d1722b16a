"""The warnings and refusals of `reject-inference`, `specification` and `experiment`."""

import numpy as np

import scorerisk
from tests.codes.books import LOGIT, loans
from tests.codes.notices import assert_warns
from tests.support.checks import refused

LOANS = loans()
NOISE = np.random.default_rng(1).standard_normal(len(LOANS))
DESIGN = {"name": "as now", "x": [1, 2, 3, 4], "loans": 100}


def inferred(is_accepted, method, data=LOANS, variables=("x", "z"), **options):
    book = data.assign(bad=data.bad.where(is_accepted))
    return scorerisk.reject_inference(
        book, outcome="bad", variables=variables, methods=[method], replications=20, **options
    )


def experiment(data=LOANS, **options):
    return scorerisk.experiment(data, LOGIT, outcome="bad", replications=10, **options)


def test_rejects_that_are_all_far_beyond_the_cutoff():
    result = inferred(LOANS.pd + 0.02 * NOISE < 0.4, "reweighting", cutoff=0.05)
    assert_warns(result, "no_tipping_point", "cutoff of 0.05")
    assert_warns(result, "weights_fall_short", "too little chance of acceptance")


def test_a_mixture_of_a_variable_that_is_not_normal():
    skewed = LOANS.assign(x=np.exp(LOANS.x))
    result = inferred(LOANS.z + NOISE < 1, "mixture", skewed)
    assert_warns(result, "mixture_assumption_fails", "'x' is not normal")


def test_a_selection_that_all_but_sees_the_outcome():
    """Those with a middling record were accepted only if they were going to repay."""
    record = LOANS.assign(record=NOISE)
    is_accepted = np.where(LOANS.bad, NOISE > 1, NOISE > -1.5)
    result = inferred(is_accepted, "heckman", record, selection_variables=["x", "z", "record"])
    assert result.methods["heckman"].error.code == "rho_at_bound"
    assert_warns(result, "method_failed", "`heckman` failed", "rises towards a rho")


def test_bands_beyond_all_loans():
    result = scorerisk.specification(LOANS[LOANS.pd < 0.3], LOGIT, outcome="bad", cutoff=0.3)
    assert_warns(result, "bands_without_evidence", "no outcomes")


def test_a_bend_in_a_variable_of_two_values():
    result = scorerisk.specification(LOANS.assign(z=np.sign(LOANS.z)), LOGIT, outcome="bad")
    assert_warns(result, "curvature_untestable", "'z'", "too few distinct values")


def test_an_experiment_on_accepted_loans_alone():
    result = experiment(LOANS[LOANS.pd < 0.4], cutoff=0.4)
    assert_warns(result, "truth_is_estimated", "fitted to the known outcomes")
    assert_warns(result, "no_applicants_beyond", "No row lies beyond the cutoff")
    assert_warns(result, "no_loans_there", "makes no loan")


def test_an_experiment_on_a_model_with_two_pds():
    with refused("too_few_bands", "distinct bands", "`cutoff`"):
        experiment(LOANS.assign(x=np.sign(LOANS.x), z=np.sign(LOANS.z)), cutoff=0.2)


def test_a_truth_under_which_all_default():
    with refused("degenerate_truth", "'as now'", "a PD of 0 or 1"):
        scorerisk.experiment(truth={"coefficients": [0.9, 60]}, designs=[DESIGN])


def test_a_mixture_of_too_few_applicants():
    result = inferred((LOANS.x + NOISE < 0.5)[:14], "mixture", LOANS[:14])
    assert result.methods["mixture"].error.code == "not_converged"
    assert_warns(result, "method_failed", "`mixture` failed", "its classes collapse")


def test_a_selection_model_with_no_variable_of_its_own():
    result = inferred(LOANS.x + NOISE < 0.5, "heckman")
    assert_warns(result, "no_exclusion_restriction", "`selection_variables`")
