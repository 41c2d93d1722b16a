"""The warnings and refusals of `stress` and `back-test`."""

import numpy as np
import pytest

import scorerisk
from tests.codes.books import HAZARD, PANEL, cards
from tests.codes.notices import assert_warns
from tests.support.checks import refused

CARDS = cards()
QUICK = PANEL | {"horizon": 3, "simulations": 400}
WITHOUT_CLOSURES = {"account": "account", "time": "month", "opened": "opened"}


def stress(data=CARDS, model=HAZARD, **options):
    return scorerisk.stress(data, model, **QUICK | options)


@pytest.fixture(scope="module")
def fitted():
    return scorerisk.fit(CARDS, **PANEL, type="hazard", variables=["drawn"], cross_validate=False)


def test_a_bare_forecast_says_what_it_lacks():
    result = stress(as_of=10)
    assert_warns(result, "no_behavioural_variables", "`behavioural` is empty")
    assert_warns(result, "few_simulations", "Only 2 simulations")
    assert_warns(result, "closures_in_back_test", "assumes that nobody leaves")


def test_the_full_method_with_a_source_turned_off():
    assert_warns(stress(method="full", systematic=False), "sources_left_out", "shocks that hit all")


def test_a_model_that_was_fitted_on_later_periods(fitted):
    assert_warns(stress(model=fitted, as_of=10), "model_saw_the_future", "up to 16", "(10)")


def test_accounts_that_grow_older_than_any_in_the_fit(fitted):
    assert_warns(stress(model=fitted), "baseline_extended", "holds its nearest value")


def test_closures_in_a_panel_that_marks_none():
    result = stress(panel=WITHOUT_CLOSURES, closures=True)
    assert_warns(result, "closures_inferred", f"{CARDS.closed[CARDS.month < 16].sum()} accounts")


def test_accounts_that_vanish_after_the_start():
    kept = CARDS[(CARDS.account > 10) | (CARDS.month <= 11)]
    result = stress(kept, as_of=10, closures=True)
    assert_warns(result, "vanished_in_back_test", "neither a default nor a closure")


def test_a_segment_that_can_lose_nothing():
    book = CARDS.assign(balance=CARDS.balance.mask(CARDS.employment == "student", 0))
    result = stress(book, exposure="balance", segment="employment")
    assert_warns(result, "ratio_undefined", "ratios to it are null")


def test_the_basel_formula_on_counted_periods():
    result = stress(exposure="balance", asset_class="revolving")
    assert_warns(result, "year_assumed", "`periods_a_year`")


def test_accounts_with_little_history():
    result = stress(as_of=5, behavioural=["drawn"])
    assert_warns(result, "short_histories", "too short for the process")


def test_a_behavioural_variable_that_never_moves():
    still = CARDS.assign(drawn=CARDS.account % 4 / 4)
    assert_warns(stress(still, behavioural=["drawn"]), "no_behaviour_seen", "adds no risk")


def test_a_behavioural_variable_that_the_model_lacks():
    assert_warns(stress(behavioural=["repayment"]), "variable_not_in_model", "'repayment'")


def test_a_scenario_for_a_variable_of_each_account():
    result = stress(scenarios={"maxed out": {"drawn": [1, 1, 1]}})
    assert_warns(result, "scenario_replaces_values", "'drawn' differs between accounts")


def test_a_behavioural_variable_that_keeps_doubling():
    growing = CARDS.assign(drawn=1e-5 * 2.0**CARDS.month * (1 + CARDS.drawn / 10))
    assert_warns(stress(growing, behavioural=["drawn"]), "explosive_roots", "capped at 1")
    with refused("explosive_paths", "`cap_roots`"):
        stress(growing, behavioural=["drawn"], cap_roots=False, horizon=120)


def test_a_macro_variable_that_keeps_growing():
    growing = CARDS.assign(unemployment=np.round(1.15**CARDS.month + CARDS.unemployment / 20, 2))
    result = stress(growing, macro={"variables": ["unemployment"]})
    assert_warns(result, "explosive_macro", "shrunk to 1")


def test_a_back_test_with_options_of_a_forecast():
    result = scorerisk.back_test(
        CARDS, HAZARD, **QUICK, method="paper", dates=[10], segment="employment"
    )
    assert_warns(result, "options_unused", "`segment` had no effect")


def test_a_back_test_from_a_date_that_no_account_outlasts():
    """A new set of accounts takes the place of the first."""
    replaced = CARDS.assign(account=CARDS.account.mask(CARDS.month > 10, CARDS.account + 1_000))
    result = scorerisk.back_test(replaced, HAZARD, **QUICK, method="paper", dates=[6, 10, 16])
    assert "nothing_after_date" in [date.code for date in result.skipped], result.skipped
