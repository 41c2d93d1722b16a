import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit

from scorerisk.quant.compute import using_threads
from scorerisk.quant.scoring.design import Design, likelihood, plain_likelihood
from scorerisk.quant.scoring.newton import SeparationError, maximise


def sample(rows, terms=4, seed=0):
    random = np.random.default_rng(seed)
    matrix = np.column_stack([np.ones(rows), random.normal(size=(rows, terms - 1))])
    outcome = random.random(rows) < expit(matrix @ random.normal(size=terms))
    return matrix, outcome.astype(float)


@given(
    st.integers(0, 1000), st.sampled_from([1, 7, 300, 40_000]), st.integers(1, 5), st.integers(0, 3)
)
def test_kernel_equals_its_twin(seed, rows, width, categorical):
    random = np.random.default_rng(seed)
    dummies = width + 3 * np.arange(categorical) + random.integers(3, size=(rows, categorical))
    design = Design(
        random.normal(size=(rows, width)), dummies.astype(np.int32), width + 3 * categorical
    )
    arguments = (
        design,
        random.random(rows).round(1),
        random.random(rows),
        random.normal(size=design.terms),
    )
    fast, plain = likelihood(*arguments), plain_likelihood(*arguments)
    assert fast.value == pytest.approx(plain.value, rel=1e-11)
    np.testing.assert_allclose(fast.gradient, plain.gradient, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(fast.information, plain.information, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("rows", [200, 80_000])
def test_agrees_with_statsmodels(rows):
    matrix, outcome = sample(rows)
    ours = maximise(Design.from_matrix(matrix), outcome, np.ones(rows))
    theirs = sm.Logit(outcome, matrix).fit(disp=0, tol=1e-12)
    np.testing.assert_allclose(ours.coefficients, theirs.params, atol=1e-9)
    np.testing.assert_allclose(ours.covariance, theirs.cov_params(), rtol=1e-4, atol=1e-10)
    assert ours.log_likelihood == pytest.approx(theirs.llf, abs=1e-7)


def test_threads_do_not_change_a_digit():
    matrix, outcome = sample(100_000)
    fits = []
    for threads in (1, 3):
        with using_threads(threads):
            fits.append(maximise(Design.from_matrix(matrix), outcome, np.ones(len(outcome))))
    assert fits[0].coefficients.tolist() == fits[1].coefficients.tolist()


def test_step_halving_recovers_from_a_wild_start():
    matrix, outcome = sample(300)
    design, weight = Design.from_matrix(matrix), np.ones(300)
    wild = maximise(design, outcome, weight, start=np.array([12.0, -9, 9, 9]))
    np.testing.assert_allclose(
        wild.coefficients, maximise(design, outcome, weight).coefficients, atol=1e-8
    )


def test_penalty_agrees_with_a_general_optimiser():
    matrix, outcome = sample(150)
    penalty = np.diag([0.0, 5, 20, 80])

    def cost(b):
        return np.logaddexp(0, matrix @ b).sum() - outcome @ matrix @ b + b @ penalty @ b / 2

    ours = maximise(Design.from_matrix(matrix), outcome, np.ones(150), penalty=penalty)
    np.testing.assert_allclose(ours.coefficients, minimize(cost, np.zeros(4)).x, atol=1e-5)


def test_separation_is_found_with_its_direction():
    matrix, outcome = sample(300)
    matrix[:, 2] = (outcome == 1) & (np.arange(300) % 9 == 0)
    with pytest.raises(SeparationError) as caught:
        maximise(Design.from_matrix(matrix), outcome, np.ones(300))
    assert np.abs(caught.value.direction).argmax() == 2
