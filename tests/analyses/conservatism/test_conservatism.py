import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import scorerisk
from calibration.support.histories import Book
from scorerisk.analyses import conservatism
from tests.support.checks import analyse, codes, detail, refused
from tests.support.data import GERMAN_OUTCOME, german_frame

GIVEN = {"outcome": "bad", "pd": "pd"}


def table(name, labels, loans, defaults, pds):
    return pd.DataFrame(
        {
            name: np.repeat(labels, loans),
            "bad": np.concatenate([np.arange(n) < d for n, d in zip(loans, defaults, strict=True)]),
            "pd": np.repeat(np.broadcast_to(pds, len(loans)), loans),
        }
    )


YEARS = table(
    "year", range(2019, 2024), [1000, 1100, 1200, 1150, 1050], [18, 25, 41, 22, 14], 0.015
)


def test_five_years_in_money():
    frame = YEARS.assign(amount=10_000_000 / len(YEARS))
    found, context = analyse(conservatism, frame, **GIVEN, period="year", exposure="amount")
    assert (
        found.long_run_default_rate,
        found.long_run_se,
        found.upper_default_rate,
    ) == pytest.approx((0.02147154, 0.00351074, 0.02685423), abs=1e-8)
    loss, rwa = found.expected_loss, found.rwa
    assert (loss.model, loss.calibrated, loss.prudent) == pytest.approx(
        (67_500, 96_621.94, 120_844.03), abs=0.01
    )
    assert (rwa.calibrated, rwa.prudent) == pytest.approx((5_898_171.81, 6_169_192.62), abs=0.01)
    assert found.model_risk.capital == pytest.approx(
        loss.prudent - loss.model + 0.08 * (rwa.prudent - rwa.model)
    )
    assert (found.upper_method, found.asset_correlation, context.warnings) == (
        "empirical",
        None,
        [],
    )


def test_own_margins_are_a_plain_sum_and_the_grades_add_up():
    frame = Book().draw(0).assign(year=np.arange(5_000) % 8 + 2015)
    options = {"period": "year", "exposure": "amount", "margins": {"data": 0.004, "lending": 0.001}}
    found = analyse(conservatism, frame, **GIVEN, **options, asset_class="mortgage")[0]
    assert found.prudent_default_rate == pytest.approx(found.upper_default_rate + 0.005)
    prudent = expit(logit(frame.pd) + found.prudent_shift)
    assert prudent.mean() == pytest.approx(found.prudent_default_rate)
    assert found.expected_loss.prudent == pytest.approx(0.45 * prudent @ frame.amount)
    assert sum(each.rwa.prudent for each in found.grades) == pytest.approx(found.rwa.prudent)
    assert [each.pd.prudent for each in found.grades] == pytest.approx(
        list(prudent.groupby(pd.qcut(frame.pd, 10), observed=True).mean())
    )


@pytest.mark.parametrize(
    ("defaults", "options", "percents"),
    [
        ([0, 0, 0], {}, [0.2874, 0.7646]),
        ([0, 0, 0], {"asset_correlation": 0.12}, [0.8643, 1.8913]),
        ([0, 2, 1], {"asset_correlation": 0.12}, [2.4910, 3.1813]),
    ],
)
def test_one_period_with_few_defaults(defaults, options, percents):
    frame = table("g", ["best", "middle", "poor"], [100, 400, 300], defaults, [0.001, 0.002, 0.004])
    found, context = analyse(conservatism, frame, **GIVEN, grade="g", **options)
    assert [100 * each.most_prudent_pd for each in found.grades[::2]] == pytest.approx(
        percents, abs=5e-5
    )
    assert all(each.few_defaults for each in found.grades)
    said = detail(context.warnings, "one_period")
    assert f"asset correlation of {found.asset_correlation:.3g}" in said
    assert ("Basel's" in said) == (not options)
    if options:
        assert 100 * found.upper_default_rate == pytest.approx(percents[0], abs=5e-5)
    assert (
        (found.expected_loss.calibrated == 0)
        == (found.calibration_shift is None)
        == (not any(defaults))
    )


def test_the_error_of_german_credit_s_expected_loss():
    frame, variables = german_frame(), ["duration", "credit_amount", "age"]
    model = scorerisk.fit(frame, outcome=GERMAN_OUTCOME, variables=variables, cross_validate=False)
    found = scorerisk.conservatism(frame, model, outcome=GERMAN_OUTCOME, exposure="credit_amount")
    assert (found.expected_loss.model, found.expected_loss_se) == pytest.approx(
        (531_647.10, 29_134.06), abs=0.01
    )


@pytest.mark.parametrize("kind", ["logit", "scorecard"])
def test_that_error_with_levels_bins_and_blanks(kind):
    frame = Book(2_000, segment="level", segment_odds=4).draw(0)
    frame.loc[::9, ["x0", "region"]] = None
    fit = scorerisk.fit(
        frame, outcome="bad", type=kind, variables=["x0", "region"], cross_validate=False
    )
    model, data = fit.model.spec.to_model(), scorerisk.read(frame).portfolio
    columns = data.columns_for(model.effects)
    pds = model.pds(columns, 2_000)
    gradient = (0.45 * pds * (1 - pds)) @ model.loadings(columns, 2_000)
    found = scorerisk.conservatism(frame, fit, outcome="bad")
    assert found.expected_loss_se == pytest.approx(
        (gradient @ model.covariance.matrix @ gradient) ** 0.5
    )


def test_months_of_one_year_are_not_taken_for_a_cycle():
    months = [f"2024-{each:02d}" for each in range(1, 13)]
    frame = table("month", months, [1_000] * 12, [20, 22, 19, 21] * 3, 0.02)
    found, context = analyse(conservatism, frame, **GIVEN, period="month")
    assert found.upper_method == "one_factor"
    assert found.upper_default_rate > 2 * found.bounds["empirical"]
    assert "only 12 months" in detail(context.warnings, "short_history")


def test_skewed_or_persistent_rates_get_the_wider_bound():
    for defaults in ([8, 12, 70, 9, 15, 11], [14, 16, 19, 23, 25, 27]):
        frame = table("year", range(2015, 2021), [1_000] * 6, defaults, 0.02)
        found = analyse(conservatism, frame, **GIVEN, period="year")[0]
        assert found.upper_method == "cycle"
        assert (
            found.bounds["empirical"] < found.upper_default_rate < 3 * found.long_run_default_rate
        )


def test_the_book_can_be_the_latest_period_or_the_open_loans():
    frame = pd.concat([YEARS, pd.DataFrame({"year": [2024] * 700, "bad": None, "pd": 0.015})])
    frame["bad"] = frame.bad.astype(float)
    found = {
        book: analyse(conservatism, frame, **GIVEN, period="year", book=book)[0]
        for book in ("all", "latest", "open")
    }
    assert [each.book_count for each in found.values()] == [6_200, 700, 700]
    assert found["open"].expected_loss.prudent == pytest.approx(700 * 0.45 * 0.02685423)
    with refused("empty_book"):
        analyse(conservatism, YEARS, **GIVEN, book="open")
    with refused("missing_value", "'year' in row 1"):
        analyse(
            conservatism,
            YEARS.assign(year=YEARS.year.mask(YEARS.index == 0)),
            **GIVEN,
            period="year",
        )


def test_a_margin_that_lowers_the_risk_weights_is_pointed_out():
    found, context = analyse(conservatism, table("g", [1], [1_000], [450], 0.45), **GIVEN)
    assert found.model_risk.rwa < 0 < found.model_risk.capital
    assert "rwa_falls" in codes(context.warnings)


def test_right_pds_stay_as_they_are_in_a_book_that_has_grown_riskier():
    frame = table(
        "year", range(2018, 2024), [500] * 5 + [20_000], [10] * 5 + [800], [0.02] * 5 + [0.04]
    )
    found, context = analyse(conservatism, frame, **GIVEN, period="year")
    assert found.calibration_shift == pytest.approx(0, abs=1e-9)
    assert "risk_mix_changed" in codes(context.warnings)


@pytest.mark.parametrize("outcomes", [[0], [1] * 3 + [None] * 2_000])
def test_a_stub_of_a_period_is_left_out(outcomes):
    stub = pd.DataFrame({"year": 2024, "bad": np.array(outcomes, float), "pd": 0.015})
    frame = pd.concat([YEARS.astype({"bad": float}), stub])
    found, context = analyse(conservatism, frame, **GIVEN, period="year")
    assert found.upper_default_rate == pytest.approx(0.02685423)
    assert "'2024'" in detail(context.warnings, "periods_left_out")
