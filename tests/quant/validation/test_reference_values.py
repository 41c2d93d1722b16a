"""Published and independently computed values for correlated defaults, margins and capital."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import expit, logit, ndtr, ndtri

from scorerisk.quant.irb import RISK_WEIGHT_PER_CAPITAL, capital_shares
from scorerisk.quant.validation import calibration, migration
from scorerisk.quant.validation.one_factor import (
    Mix,
    correlation_over,
    mean_rate_variance,
    most_prudent_pds,
)


@pytest.mark.parametrize(
    ("correlation", "p_value"), [(0, 0.00690499), (0.05, 0.11127468), (0.12, 0.14958174)]
)
def test_19_defaults_of_1000(correlation, p_value):
    assert Mix.single(0.01).chance_of(19, 1_000, correlation) == pytest.approx(p_value, abs=1e-8)


@pytest.mark.parametrize(
    ("loans", "fewest"), [(1_000, [19, 35, 49, 63, 77]), (10_000, [125, 322, 470, 613, 755])]
)
def test_the_critical_values_of_basel_s_working_paper_14(loans, fewest):
    for correlation, defaults in zip((0, 0.05, 0.1, 0.15, 0.2), fewest, strict=True):
        p_values = [Mix.single(0.01).chance_of(defaults - k, loans, correlation) for k in (0, 1)]
        assert p_values[0] <= 0.01 < p_values[1]


@given(st.integers(1, 7), st.floats(-4, -0.5), st.floats(1e-4, 0.6), st.floats(0.3, 3))
def test_the_integral_holds_where_it_is_nearly_a_step(digits, log_pd, correlation, ratio):
    loans, pd = 10**digits, 10**log_pd
    defaults = min(max(round(ratio * pd * loans), 1), loans)

    def at(factor):
        rate = ndtr((ndtri(pd) + correlation**0.5 * factor) / (1 - correlation) ** 0.5)
        return stats.binom.sf(defaults - 1, loans, rate) * stats.norm.pdf(factor)

    factors = np.linspace(-8, 8, 40_001)
    found = Mix.single(pd).chance_of(defaults, loans, correlation)
    assert found == pytest.approx(integrate.trapezoid(at(factors), factors), abs=2e-6)


def test_a_book_of_unequal_pds_agrees_with_a_simulation():
    random = np.random.default_rng(0)
    pds = np.sort(expit(random.normal(-4, 1.2, 3_000)))
    factors = random.standard_normal((4_000, 1))
    rates = ndtr((ndtri(pds) + 0.1**0.5 * factors) / 0.9**0.5)
    defaults = (random.random(rates.shape) < rates).sum(axis=1)
    for share in (0.5, 0.95):
        many = np.quantile(defaults, share, method="lower")
        found = Mix.of(pds).chance_of(many, 3_000, 0.1)
        assert found == pytest.approx((defaults >= many).mean(), rel=0.15, abs=0.01)


@pytest.mark.parametrize(
    ("defaults", "correlation", "percents"),
    [
        ([0, 0, 0], 0, {0: 0.2874, 2: 0.7646}),
        ([0, 0, 0], 0.12, {0: 0.8643, 2: 1.8913}),
        ([0, 2, 1], 0, {0: 0.8332, 1: 0.9519, 2: 1.2903}),
        ([0, 2, 1], 0.12, {0: 2.4910, 1: 2.7617, 2: 3.1813}),
    ],
)
def test_pluto_and_tasche_s_bounds(defaults, correlation, percents):
    found = most_prudent_pds(np.array(defaults), np.array([100, 400, 300]), correlation, 0.9)
    assert {at: 100 * found[at] for at in percents} == pytest.approx(percents, abs=5e-5)


def test_the_error_of_a_long_run_rate():
    errors = [mean_rate_variance(0.05, 0.1, 10, each) ** 0.5 for each in (0, 0.5, 0.9)]
    assert errors == pytest.approx([0.01101, 0.01732, 0.02927], abs=5e-6)
    assert mean_rate_variance(0.05, 0.1, 10, 0.5, 1_000) ** 0.5 == pytest.approx(0.01745, abs=5e-6)
    as_one = correlation_over(0.05, 0.1, 10, 0.5)
    assert mean_rate_variance(0.05, as_one, 1, 0) ** 0.5 == pytest.approx(0.01732, abs=5e-6)


def test_the_shift_of_all_log_odds():
    counts = np.array([413.0, 1269, 1765, 1163, 845])
    pds = np.array([63, 134, 80, 28, 10]) / counts
    shift = calibration.shift_to(pds, counts, 0.07)
    assert shift == pytest.approx(0.2134049, abs=1e-7)
    assert calibration.shifted(pds, shift)[0] == pytest.approx(0.18221778, abs=1e-8)
    assert abs(logit(0.07) - logit(pds @ counts / counts.sum()) - shift) > 0.005


@given(st.lists(st.sampled_from([0, 1e-9, 0.01, 0.5, 1]), min_size=1), st.floats(1e-5, 0.999))
def test_a_shift_reaches_any_mean(pds, mean):
    pds = np.array(pds, float)
    assert calibration.shifted(pds, calibration.shift_to(pds, None, mean)).mean() == pytest.approx(
        mean
    )


@pytest.mark.parametrize(
    ("asset_class", "percents"),
    [
        ("corporate", [14.44, 49.47, 92.32, 122.16]),
        ("mortgage", [4.15, 21.30, 56.40, 100.64]),
        ("other_retail", [4.45, 21.15, 45.77, 60.90]),
        ("revolving", [0.98, 5.76, 17.22, 33.98]),
    ],
)
def test_the_risk_weights_of_basel_ii(asset_class, percents):
    capital = 0.45 * capital_shares(np.array([0.0003, 0.0025, 0.01, 0.025]), asset_class)
    assert 100 * RISK_WEIGHT_PER_CAPITAL * capital == pytest.approx(percents, abs=0.01)


def test_no_bandwidth_without_a_move():
    assert migration.bandwidths(np.eye(3)) == (None, None)


def test_the_test_of_concentration():
    before, now = np.array([[13, 14, 23, 20, 11, 10, 9], [13, 14, 24, 21, 11, 9, 8]])
    initial = calibration.concentration(before)[0]
    p_values = [
        calibration.concentration_p(calibration.concentration(each)[0], initial, 7)
        for each in (now, np.eye(7)[0])
    ]
    assert p_values == pytest.approx([0.350770, 0.2043], abs=5e-5)
