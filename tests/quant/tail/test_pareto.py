import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize
from scipy.stats import chi2, genpareto
from statsmodels.tools.numdiff import approx_hess

from scorerisk.quant.tail.intervals import LikelihoodRegion
from scorerisk.quant.tail.pareto import Pareto, fit_pareto, standard_errors
from scorerisk.quant.tail.peaks import LossSample
from tests.support.checks import refused


def draw(shape, count, seed=0):
    return np.sort(genpareto.rvs(shape, scale=3, size=count, random_state=seed))


def log_likelihood(excesses, shape, scale):
    return genpareto.logpdf(excesses, shape, scale=scale).sum()


@given(st.integers(0, 1000), st.floats(-1.2, 2.5), st.sampled_from([10, 25, 200, 3000]))
def test_no_point_of_a_grid_is_more_likely(seed, shape, count):
    excesses = draw(shape, count, seed)
    fit = fit_pareto(excesses)
    shapes = np.linspace(-1, 4, 26)[:, None, None]
    scales = (fit.pareto.scale * np.geomspace(0.05, 20, 25))[:, None]
    grid = genpareto.logpdf(excesses, shapes, scale=scales).sum(axis=2)
    assert fit.pareto.shape >= -1
    assert fit.log_likelihood >= grid.max() - 1e-7
    assert fit.log_likelihood == pytest.approx(
        log_likelihood(excesses, fit.pareto.shape, fit.pareto.scale)
    )


@pytest.mark.parametrize("shape", [-0.9, -0.4, 0, 0.3, 1.5])
def test_recovers_the_parameters_at_least_as_well_as_scipy(shape):
    excesses = draw(shape, 20_000)
    fit = fit_pareto(excesses)
    their_shape, _, their_scale = genpareto.fit(excesses, floc=0)
    assert fit.log_likelihood >= log_likelihood(excesses, their_shape, their_scale) - 1e-8
    assert (fit.pareto.shape, fit.pareto.scale / 3) == pytest.approx((shape, 1), abs=0.05)


@pytest.mark.parametrize("shape", [-0.3, -1e-7, 0, 1e-12, 0.6])
def test_var_and_es_equal_scipy_and_an_integral(shape):
    pareto = Pareto(shape, 3.0)
    area = integrate.quad(lambda share: genpareto.isf(share, shape, scale=3), 0, 0.05)[0]
    assert pareto.excess_at(0.05) == pytest.approx(genpareto.isf(0.05, shape, scale=3))
    assert pareto.mean_excess_beyond(0.05) == pytest.approx(area / 0.05)


@pytest.mark.parametrize("shape", [-0.2, 0, 1e-6, 0.7])
def test_standard_errors_equal_a_numerical_hessian(shape):
    excesses = genpareto.ppf((np.arange(400) + 0.5) / 400, shape, scale=3)
    hessian = approx_hess(np.array([shape, 3.0]), lambda at: log_likelihood(excesses, *at), 1e-4)
    expected = np.sqrt(np.diag(np.linalg.inv(-hessian)))
    assert standard_errors(Pareto(shape, 3.0), excesses) == pytest.approx(expected, rel=1e-3)


def test_a_rising_density_gives_the_uniform_bound():
    fit = fit_pareto(np.sqrt(np.linspace(0.01, 1, 80)))
    assert (fit.at_bound, fit.pareto) == (True, Pareto(-1.0, 1.0))


@pytest.mark.parametrize(("shape", "count"), [(-0.8, 40), (-0.3, 60), (0, 300), (0.3, 150)])
@pytest.mark.parametrize("measure", ["var", "es"])
def test_interval_ends_lie_where_a_direct_profile_meets_chi_squared(shape, count, measure):
    tail = LossSample(draw(shape, count, seed=1)).tail(0)
    of = Pareto.excess_at if measure == "var" else Pareto.mean_excess_beyond

    def profile(value):
        def cost(trial):
            scale = value / of(Pareto(trial, 1.0), 0.05)
            return min(-log_likelihood(tail.excesses, trial, scale), 1e9)

        grid = np.linspace(-1, 0.99, 200)
        best = grid[np.argmin([cost(trial) for trial in grid])]
        bounds = max(best - 0.01, -1), best + 0.01
        return -optimize.minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-9}).fun

    for end in getattr(LikelihoodRegion(tail, 0.9), measure)(0.95):
        assert 2 * (tail.fit.log_likelihood - profile(end)) == pytest.approx(
            chi2.ppf(0.9, 1), abs=0.01
        )


def test_refusals_name_their_cause():
    with refused("losses_tied", "All 50 losses"):
        LossSample(np.full(50, 3.0)).tail(1)
    with refused("losses_tied", "above the threshold"):
        LossSample(np.repeat([1.0, 3.0], 25)).tail(2)
    with refused("threshold_above_losses", "the largest is 49"):
        LossSample(np.arange(50.0)).tail(49)
    with refused("too_few_exceedances", "4 exceedances"):
        LossSample(np.arange(50.0)).tail(45)
