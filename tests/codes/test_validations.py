"""The warnings and refusals of `validation`, `conservatism` and `review`."""

import numpy as np

import scorerisk
from tests.codes.books import LOGIT, loans
from tests.codes.notices import assert_warns
from tests.support.checks import refused

LOANS = loans()
ON_PDS = {"outcome": "bad", "pd": "pd"}


def validation(data=LOANS, **options):
    return scorerisk.validation(data, **ON_PDS | options)


def test_a_small_reference_that_lacks_the_weights_and_the_segments():
    reference = loans(40, seed=1).drop(columns="housing")
    options = {"weight": "weight", "weight_is": "sampling", "segment": "housing"}
    result = validation(LOANS.assign(weight=2), reference=reference, **options)
    assert_warns(result, "weight_not_in_reference", "lacks 'weight'")
    assert_warns(result, "segment_not_in_reference", "lacks `segment`")
    assert_warns(result, "small_sample", "chance alone")


def test_a_book_too_small_for_its_grades_and_for_a_search():
    result = validation(LOANS[:40], variables=["housing"])
    assert_warns(result, "sparse_grades", "under half a default")
    assert_warns(result, "not_searched", "weak segments needs")


def test_one_pd_for_every_loan():
    assert_warns(validation(LOANS.assign(pd=0.25)), "one_pd", "the same PD")


def test_a_segment_for_each_loan():
    with refused("too_many_levels", "`segment`", "over 500 values"):
        validation(loans(600), segment="x")


def test_an_lgd_in_percent():
    result = scorerisk.conservatism(LOANS, **ON_PDS, exposure="amount", lgd=4.5)
    assert_warns(result, "share_above_one", "`lgd` averages 4.5 times")


def test_a_grade_with_too_few_defaults_to_bound_its_pd():
    graded = LOANS.assign(grade=np.where(LOANS.pd < 0.1, "A", "B"))[:30]
    result = scorerisk.conservatism(graded, **ON_PDS, grade="grade")
    assert_warns(result, "few_defaults", "In 'A'")


def test_a_review_maps_weighted_loans_by_drawing_them():
    weighted = LOANS.assign(weight=1 + LOANS.index % 2)
    options = {"weight": "weight", "weight_is": "sampling", "variables": ["x", "z"]}
    result = scorerisk.review(weighted, LOGIT, outcome="bad", **options)
    (part,) = (part for part in result.parts if part.part == "instability")
    assert_warns(part, "drawn_by_weight", "by their weights")


def test_a_review_with_nothing_to_fit_a_scorecard_on():
    with refused("no_variables", "No column is left"):
        scorerisk.review(LOANS[["amount", "bad"]], outcome="bad", exclude=["amount"])


def test_a_review_with_too_few_defaults_to_fit_a_scorecard():
    with refused("too_few_rows", "10 defaults"):
        scorerisk.review(LOANS[:25], outcome="bad", variables=["x"])
