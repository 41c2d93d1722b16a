import numpy as np
import pytest
from scipy import integrate, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from scorerisk.quant.selection.bivariate import log_bivariate_cdf
from scorerisk.quant.selection.heckman import _joint
from scorerisk.quant.selection.imputation import rubin


def test_rubins_rules_reference_values():
    pooled = rubin(
        np.array([0.52, 0.47, 0.61, 0.55, 0.49]), np.array([0.010, 0.012, 0.011, 0.009, 0.013]), 980
    )
    assert list(vars(pooled).values()) == pytest.approx(
        [0.528, 0.014624, 59.83715, 0.271753], rel=2e-6
    )


@pytest.mark.parametrize("rho", [-0.95, -0.3, 0, 0.6, 0.99])
@pytest.mark.parametrize(
    ("h", "k"), [(0, 0), (1.2, -0.4), (-2, 3), (-4, -3), (-9, 1), (-8, -8.5), (5, 6)]
)
def test_the_bivariate_normal_equals_an_integral_far_into_the_tail(h, k, rho):
    ours = log_bivariate_cdf(*(np.array([float(each)]) for each in (h, k, rho)))[0]

    def scaled(x):
        return np.exp(
            stats.norm.logpdf(x) + stats.norm.logcdf((k - rho * x) / np.sqrt(1 - rho**2)) - ours
        )

    assert integrate.quad(scaled, min(h, 0) - 12, h, limit=200)[0] == pytest.approx(1, rel=1e-4)


def test_the_joint_likelihoods_derivatives_equal_numerical_ones():
    random = np.random.default_rng(0)
    data = random.normal(size=(60, 2)), random.normal(size=(60, 3)), random.choice([-1.0, 1], 60)
    point = random.normal(0, 0.5, 6)
    found = _joint(*data, point)
    np.testing.assert_allclose(
        found.gradient,
        approx_fprime(point, lambda at: _joint(*data, at).value, centered=True),
        rtol=1e-6,
    )
    np.testing.assert_allclose(
        -found.information, approx_hess(point, lambda at: _joint(*data, at).value), atol=1e-3
    )
