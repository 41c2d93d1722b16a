"""Loans in hand keep their parts together, and count for the time that they were at risk."""

from dataclasses import replace

import numpy as np
import pytest

from scorerisk.analyses.base import Context
from scorerisk.book.costs import ProfitOptions, read_realised_costs
from scorerisk.book.loans import LoanOptions, Times, read_loans
from scorerisk.formats.tables.portfolio import Portfolio

COLUMNS = {
    "bad": [0, 1, None, 0, 1, 0],
    "pd": [0.1, 0.4, None, 0.2, 0.3, 0.05],
    "weight": [2.0, 1, 5, 0, 1, 3],
    "borrower": ["a", "b", "c", "d", "b", "e"],
    "year": [2021, 2020, 2020, 2021, 2021, 2020],
    "amount": [10, 20, None, None, 50, 60],
    "lgd": [None, 0.5, None, None, 0.2, None],
}


@pytest.fixture
def loans():
    context = Context(Portfolio.from_frame(COLUMNS))
    options = LoanOptions(outcome="bad", pd="pd", weight="weight", obligor="borrower")
    read = read_loans(context, options, None).with_periods(context, "year", None)
    amounts = ProfitOptions(exposure="amount", lgd="lgd", income=0.1)
    return read.with_costs(read_realised_costs(context, amounts, read.rows, read.outcome))


def test_only_loans_with_an_outcome_and_a_weight_need_their_values(loans):
    assert loans.rows.tolist() == [0, 1, 4, 5]
    assert (loans.seen, loans.seen_defaults) == (4, 2)
    assert loans.costs.profit(loans.outcome).tolist() == [1, -10, -10, 6]


def test_some_of_the_loans_keep_their_identity_time_and_money(loans):
    defaults = loans[loans.outcome == 1]
    periods = defaults.times.periods
    assert defaults.rows.tolist() == [1, 4]
    assert defaults.pds.tolist() == [0.4, 0.3]
    assert len(set(defaults.borrowers)) == 1
    assert [periods.names[code] for code in periods.codes] == ["2020", "2021"]
    assert defaults.costs.loss_at_default.tolist() == [10, 10]


def test_a_loan_seen_for_half_its_horizon_is_expected_to_default_half_as_often(loans):
    young = replace(loans, times=Times(exposed=np.array([0.5, 1, 1, 0.5])))
    assert loans.tally().expected[0] == pytest.approx(0.2 + 0.4 + 0.3 + 0.15)
    assert young.tally().expected[0] == pytest.approx(0.1 + 0.4 + 0.3 + 0.075)
    assert young[young.outcome == 0].tally().expected[0] == pytest.approx(0.175)
