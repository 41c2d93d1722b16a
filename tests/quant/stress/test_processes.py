import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.tsa.api import VAR

from scorerisk.quant.stress.processes import (
    METHODS,
    fit_processes,
    pool,
    simulate_deviations,
    summarise,
)


def series(length, seed=0):
    random, values = np.random.default_rng(seed), np.zeros((length, 3))
    matrix = np.array([[0.6, 0.2, 0], [-0.1, 0.3, 0.1], [0, 0.2, 0.5]])
    for now in range(1, length):
        values[now] = 1 + matrix @ values[now - 1] + random.normal(size=3) + random.normal()
    return values * [1e4, 1, 1e-3]


def fit(kind, *accounts, order=1, cap_roots=True, periods=None):
    ends = np.cumsum([len(each) for each in accounts])
    periods = np.arange(ends[-1]) if periods is None else periods
    histories = summarise(np.vstack(accounts), periods, np.r_[0, ends[:-1]], ends, order)
    return fit_processes(histories, pool(histories), kind, cap_roots)


def covariance(found, account=0):
    return found.process.noise[account] @ found.process.noise[account].T


@pytest.mark.parametrize("order", [1, 3])
def test_var_equals_statsmodels(order):
    values = series(60)
    ours, theirs = fit("var", series(30, 1), values, order=order), VAR(values).fit(order)
    np.testing.assert_allclose(ours.process.intercept[1], theirs.intercept, rtol=1e-6)
    np.testing.assert_allclose(ours.process.lag_matrices[1], np.hstack(theirs.coefs), rtol=1e-6)
    np.testing.assert_allclose(covariance(ours, 1), theirs.sigma_u, rtol=1e-6)


def test_simulated_spread_equals_the_forecast_error_of_statsmodels():
    values = series(60)
    process = fit("var", values, order=2).process
    paths = simulate_deviations(process, np.random.default_rng(0).normal(size=(40_000, 6, 3)))
    theirs = VAR(values).fit(2)
    np.testing.assert_allclose(paths[:, -1].var(axis=0), np.diag(theirs.mse(6)[-1]), rtol=0.03)
    np.testing.assert_allclose(
        process.step(values[None, -2:]), theirs.forecast(values[-2:], 1), rtol=1e-6
    )


def test_ar_and_random_walk_equal_least_squares_without_crossing_a_gap():
    values, periods = series(40), np.r_[0:20, 25:45]
    values[8, 1] = np.nan
    usable = np.flatnonzero((np.diff(periods) == 1) & ~np.isnan(np.diff(values[:, 1])))
    before, after = values[usable], values[usable + 1]
    fits = [sm.OLS(after[:, at], sm.add_constant(before[:, at])).fit() for at in range(3)]
    residuals = np.array([each.resid for each in fits])
    ar, walk = fit("ar", values, periods=periods), fit("random_walk", values, periods=periods)
    np.testing.assert_allclose(
        ar.process.lag_matrices[0], np.diag([each.params[1] for each in fits])
    )
    np.testing.assert_allclose(ar.process.intercept[0], [each.params[0] for each in fits])
    np.testing.assert_allclose(covariance(ar), residuals @ residuals.T / (len(usable) - 2))
    np.testing.assert_allclose(walk.process.intercept[0], (after - before).mean(axis=0))
    np.testing.assert_allclose(covariance(walk), np.cov((after - before).T))


def test_short_histories_fall_back_step_by_step():
    accounts = [series(length, length) for length in (7, 6, 4, 3, 1)]
    found = fit("var", *accounts)
    assert [METHODS[each] for each in found.method] == [
        "var",
        "ar",
        "random_walk",
        "pooled",
        "pooled",
    ]
    changes = np.vstack([np.diff(each, axis=0) for each in accounts])
    np.testing.assert_allclose(covariance(found, 4), np.cov(changes.T))
    np.testing.assert_allclose(found.process.intercept[4], changes.mean(axis=0))


@pytest.mark.parametrize("kind", ["random_walk", "ar", "var"])
def test_a_constant_stays_constant_and_multiples_stay_multiples(kind):
    values = series(30)
    values[:, 0], values[:, 2] = 0.1, -3 * values[:, 1]
    found = fit(kind, values, values[:2])
    following = found.process.step(np.array([values[-1:], values[1:2]]))
    assert following[:, 0].tolist() == [0.1, 0.1]
    assert not found.process.noise[:, 0].any()
    np.testing.assert_allclose(following[:, 2], -3 * following[:, 1])
    np.testing.assert_allclose(found.process.noise[:, 2], -3 * found.process.noise[:, 1], atol=1e-7)


@pytest.mark.parametrize(("kind", "order"), [("ar", 1), ("var", 1), ("var", 2)])
def test_an_explosive_root_is_capped_unless_told_otherwise(kind, order):
    values = 1.15 ** np.arange(40)[:, None] * [1, 0] + np.random.default_rng(0).normal(
        0, 0.1, (40, 2)
    )

    def radius(cap_roots):
        found = fit(kind, values, order=order, cap_roots=cap_roots)
        assert found.explosive[0, 0]
        companion = np.vstack([found.process.lag_matrices[0], np.eye(2 * order - 2, 2 * order)])
        return np.abs(np.linalg.eigvals(companion)).max()

    assert (radius(True), radius(False)) == pytest.approx((1, 1.15), abs=0.005)
