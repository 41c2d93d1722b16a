"""The warnings and refusals of `fit`."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import scorerisk
from tests.codes.books import PANEL, cards, loans
from tests.codes.notices import assert_warns
from tests.support.checks import refused

LOANS, CARDS = loans(), cards()
NOISE = np.random.default_rng(1).standard_normal(len(LOANS))


def fit(data=LOANS, variables=("x", "z"), outcome="bad", **options):
    return scorerisk.fit(
        data, outcome=outcome, variables=variables, cross_validate=False, **options
    )


def hazard(data=CARDS, variables=("drawn",), **options):
    return fit(data, variables, type="hazard", **PANEL | options)


def test_an_outcome_with_several_values_that_count_as_good():
    status = np.where(LOANS.bad, "lost", np.where(NOISE > 0, "paid", "late"))
    result = fit(LOANS.assign(status=status), outcome={"column": "status", "bad": ["lost"]})
    assert_warns(result, "several_good_values", "'late'", "'paid'", "`outcome.good`")


def test_levels_that_differ_only_in_spelling():
    housing = LOANS.housing.mask((LOANS.housing == "own") & (NOISE > 0), "OWN")
    assert_warns(fit(LOANS.assign(housing=housing), ["housing"]), "similar_levels", "'OWN', 'own'")


def test_a_variable_that_nearly_repeats_another():
    result = fit(LOANS.assign(twin=LOANS.x + 0.005 * NOISE), ["x", "twin"])
    assert_warns(result, "nearly_collinear", "'twin' is nearly collinear with 'x'")


def test_a_selection_that_keeps_no_variable():
    result = fit(LOANS.assign(noise=NOISE), ["noise"], selection={"alpha": 0.001})
    assert_warns(result, "no_variables", "every PD is the same")
    assert result.variables == []


def test_a_column_with_the_name_of_a_level():
    with refused("ambiguous_term", "'housing=rent'"):
        fit(
            LOANS.assign(**{"housing=rent": NOISE, "housing=own": NOISE**2}),
            ["housing", "housing=rent", "housing=own"],
        )


def test_more_terms_than_a_fit_takes():
    random = np.random.default_rng(0)
    codes = pd.DataFrame(random.integers(0, 190, (4_000, 14))).add_prefix("code_")
    with refused("too_many_terms", "the limit is 2,500"):
        fit(codes.assign(bad=np.arange(4_000) % 2), list(codes), categorical=list(codes))


def test_held_out_rows_with_a_level_that_the_others_lack():
    rare = LOANS.housing.mask(
        LOANS.index < 6, "boat " + LOANS.index.astype(str).to_series(index=LOANS.index)
    )
    result = fit(LOANS.assign(housing=rare), ["x", "housing"], holdout=0.5)
    assert_warns(result, "holdout_rows_unscored", "that the training rows lack")


def test_a_holdout_without_defaults():
    three_defaults = LOANS.assign(bad=(LOANS.index < 3).astype(int))
    result = fit(three_defaults, holdout=0.05)
    assert_warns(result, "holdout_one_class", "no AUC")
    assert result.holdout.auc is None


def test_own_edges_against_a_trend_and_beyond_the_data():
    result = fit(type="scorecard", binning={"edges": {"x": [0, 50, 60]}, "monotone": True})
    assert_warns(result, "trend_not_applied", "'x' keeps your `edges`")
    assert_warns(result, "empty_bin", "'x' has no rows in '[50, 60)'")


def test_a_variable_whose_sign_turns_beside_another():
    random = np.random.default_rng(0)
    x, gap = random.standard_normal((2, 3_000))
    shadow = x + 0.7 * gap
    book = pd.DataFrame({"x": x, "shadow": shadow})
    book["bad"] = (random.random(3_000) < expit(2.5 * x - shadow)).astype(int)
    result = fit(book, ["x", "shadow"], type="scorecard")
    assert_warns(result, "reversed_sign", "'shadow' gives more points to its riskier bins")


def test_a_panel_that_gives_no_ages():
    result = hazard(panel={"account": "account", "time": "month"})
    assert_warns(result, "duration_assumed", "opened in its first row")


@pytest.fixture
def aged():
    return {"account": "account", "time": "month", "duration": "age_of_account"}


def test_ages_in_days(aged):
    with refused("duration_too_long", "not in days"):
        hazard(CARDS.assign(age_of_account=30 * (CARDS.month - CARDS.opened)), panel=aged)


def test_too_few_ages_for_a_curve(aged):
    late = CARDS[CARDS.month > 13]
    result = hazard(late.assign(age_of_account=late.month - 13), panel=aged)
    assert_warns(result, "constant_baseline", "four distinct durations")


def test_a_lag_of_a_category():
    with refused("categorical_lag", "'employment'", "not numeric"):
        hazard(variables=["employment"], lags={"employment": 1})


def test_a_macro_variable_where_whole_periods_stray():
    is_hit = CARDS.month.isin([6, 11]) & (CARDS.account % 7 == CARDS.month % 7)
    shocked = CARDS.assign(default=CARDS.default.mask(is_hit, 1))
    result = hazard(shocked, ["drawn", "unemployment"], baseline={"type": "constant"})
    assert_warns(result, "shared_variable", "too small for 'unemployment'")
