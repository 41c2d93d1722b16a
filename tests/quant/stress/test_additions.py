"""The parts of the full method, each against something independent."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit, logit
from statsmodels.tsa.api import VAR

from scorerisk.quant.irb import capital_shares
from scorerisk.quant.stress.breaches import breach_chances
from scorerisk.quant.stress.forecast import cumulative_pds
from scorerisk.quant.stress.processes import Pool, fit_processes, shrinkage_of, summarise
from scorerisk.quant.stress.systematic import estimate_factor, experience_of
from scorerisk.quant.stress.var import best_order, fit_var


@pytest.mark.parametrize(
    ("asset_class", "published"),
    [
        ("corporate", [14.44, 49.47, 92.32, 122.16]),
        ("mortgage", [4.15, 21.30, 56.40, 100.64]),
        ("other_retail", [4.45, 21.15, 45.77, 60.90]),
        ("revolving", [0.98, 5.76, 17.22, 33.98]),
    ],
)
def test_risk_weights_are_those_of_basel_ii_annex_5(asset_class, published):
    shares = capital_shares(np.array([0.0003, 0.0025, 0.01, 0.025]), asset_class)
    assert 1250 * 0.45 * shares == pytest.approx(published, abs=0.01)
    assert capital_shares(np.array([0.0, 1.0]), asset_class).tolist() == [0, 0]


def test_closure_as_a_competing_risk_gives_the_aalen_johansen_estimate():
    times = np.array([1, 2, 3, 4, 4, 4, 5, 5, 6, 8, 8, 9, 10, 12])
    causes = np.array([1, 2, 0, 1, 0, 0, 2, 1, 0, 0, 2, 0, 1, 0])
    periods = np.arange(1, 13)[:, None]
    at_risk = (times >= periods).sum(axis=1)
    defaults, closures = (((times == periods) & (causes == each)).sum(axis=1) for each in (1, 2))
    staying = np.cumprod(np.append(1, 1 - closures / (at_risk - defaults)))
    found = cumulative_pds(logit(defaults / at_risk)[None], staying[None])
    assert found[0, -1] == pytest.approx(0.48051948)


def test_the_pooled_process_is_statsmodels_mixed_model():
    random, rows = np.random.default_rng(0), []
    for account in range(150):
        level = random.normal(3, 0.7)
        x = first = level + random.normal(0, 0.7)
        for time in range(random.integers(2, 12)):
            rows.append((account, time, x, first))
            x = level + 0.7 * (x - level) + random.normal(0, 0.5)
    frame = pd.DataFrame(rows, columns=["account", "time", "x", "first"])
    starts = np.flatnonzero(frame["time"] == 0)
    ends = np.append(starts[1:], len(frame))
    histories = summarise(frame[["x"]].to_numpy(), frame["time"].to_numpy(), starts, ends, 1)
    pooled = Pool(np.zeros(1), np.eye(1), shrinkage_of(histories, True))
    ours = fit_processes(histories, pooled, "pooled", True).process

    frame = frame.assign(last=frame.groupby("account")["x"].shift()).dropna()
    with warnings.catch_warnings(action="ignore"):
        model = sm.MixedLM.from_formula("x ~ first + last", frame, groups="account")
        theirs = model.fit(reml=False, method="powell", xtol=1e-9, ftol=1e-12)
    effects = np.array([each.iloc[0] for each in theirs.random_effects.values()])
    variances = [each.iloc[0, 0] for each in theirs.random_effects_cov.values()]
    firsts = frame.groupby("account")["first"].first().to_numpy()
    intercepts = theirs.params["Intercept"] + theirs.params["first"] * firsts + effects
    assert ours.lag_matrices[0, 0, 0] == pytest.approx(theirs.params["last"], rel=1e-4)
    assert ours.noise[0, 0, 0] ** 2 == pytest.approx(theirs.scale, rel=1e-4)
    assert ours.intercept[:, 0] == pytest.approx(intercepts, rel=1e-3)
    assert ours.drift[:, 0] ** 2 == pytest.approx(variances, rel=1e-3)


def test_the_factors_forecast_is_the_kalman_filters():
    random, shocks = np.random.default_rng(0), [0.0]
    for _ in range(99):
        shocks.append(0.8 * shocks[-1] + random.normal(0, 0.18))
    periods = np.repeat(np.arange(-99, 1), 10_000)
    events = random.random(len(periods)) < expit(-2 + np.repeat(shocks, 10_000))
    factor = estimate_factor(experience_of(periods, np.full(len(periods), -2.0), events)).factor
    paths, _ = factor.paths(random.standard_normal((100_000, 3 + 4)), np.zeros((100_000, 0)))

    seen = logit(events.reshape(100, -1).mean(axis=1)) + 2
    theirs = sm.tsa.ARIMA(seen, order=(1, 0, 0)).fit().get_forecast(4)
    assert paths.mean(axis=0) == pytest.approx(theirs.predicted_mean, abs=0.02)
    # Ours is a little wider, since it does not take the size and the persistence as known.
    assert (paths.std(axis=0) / theirs.se_mean) == pytest.approx([1.03] * 4, abs=0.06)
    low, high = factor.quantiles(factor.sd, [0.05, 0.95])
    assert low < 0.3 < high


@pytest.fixture(scope="module")
def macro():
    random, series = np.random.default_rng(1), np.zeros((200, 2))
    for now in range(2, 200):
        series[now] = [[0.5, 0.2], [0, 0.3]] @ series[now - 1] - 0.5 * series[now - 2]
        series[now] += [[1, 0], [0.5, 2]] @ random.standard_normal(2) + [3, 1]
    return series


def test_the_macro_var_is_statsmodels_var(macro):
    theirs, ours = VAR(macro).fit(2), fit_var(macro, 2, True)
    assert ours.process.lag_matrices[0] == pytest.approx(np.hstack(theirs.coefs))
    assert ours.process.intercept[0] == pytest.approx(theirs.intercept)
    assert ours.process.noise[0] @ ours.process.noise[0].T == pytest.approx(theirs.sigma_u)
    assert ours.largest_root == pytest.approx(1 / np.abs(theirs.roots).min())
    chosen = VAR(macro[:60]).select_order(6).selected_orders
    for criterion in ("aic", "bic", "hqic"):
        assert best_order(macro[:60], criterion) == chosen[criterion]


def test_collinear_and_constant_macro_series_change_nothing(macro):
    wide = np.column_stack([macro[:, 0] * -3 + 1, np.full(200, 7.0), macro])
    plain, found = fit_var(macro, 2, True).process, fit_var(wide, 2, True).process
    step = plain.step(macro[None, -2:])[0]
    assert found.step(wide[None, -2:])[0] == pytest.approx([1 - 3 * step[0], 7, *step])
    assert (found.noise[0] @ found.noise[0].T)[2:, 2:] == pytest.approx(
        plain.noise[0] @ plain.noise[0].T
    )
    assert best_order(wide, "bic") == 2


def test_breaches_are_binomial_unless_the_horizons_overlap():
    apart = breach_chances(np.arange(0, 80, 4), 4, 0.05)
    assert apart[:5] == pytest.approx(stats.binom.sf(np.arange(5) - 1, 20, 0.05), abs=0.003)
    news = np.random.default_rng(0).standard_normal((200_000, 23))
    errors = np.lib.stride_tricks.sliding_window_view(news, 4, axis=1).sum(axis=2) / 2
    counts = (errors > stats.norm.isf(0.05)).sum(axis=1)
    expected = [np.mean(counts >= each) for each in range(7)]
    assert breach_chances(np.arange(20), 4, 0.05)[:7] == pytest.approx(expected, abs=0.004)
    assert expected[5] > 5 * apart[5]
