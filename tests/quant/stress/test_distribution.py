from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from scorerisk.quant.stress.distribution import Distribution, Figure, shapley, subsets
from scorerisk.quant.stress.forecast import Source
from scorerisk.quant.stress.poisson_binomial import poisson_binomial


def test_poisson_binomial_reference_values():
    exact = Distribution(*poisson_binomial(np.linspace(0.001, 0.05, 10_000)))
    assert (exact.mean.value, exact.var(0.995).value) == (pytest.approx(255), 296)
    assert (exact.es(0.995).value, exact.es(0.995).error) == (pytest.approx(301.5373, abs=5e-5), 0)
    assert exact.histogram(50)[1].sum() == pytest.approx(1)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=5), st.integers(1, 60))
def test_poisson_binomial_equals_scipy(pds, copies):
    counts, probabilities = poisson_binomial(np.tile(pds, copies))
    np.testing.assert_allclose(
        probabilities, stats.poisson_binom.pmf(counts, np.tile(pds, copies)), atol=1e-13
    )


def test_var_and_es_split_an_atom():
    losses = Distribution(np.array([9.0, 1, 1, 5, 1, 1, 5, 1, 1, 1]))
    assert [losses.var(level).value for level in (0.7, 0.71, 0.9, 0.91)] == [1, 5, 5, 9]
    assert losses.es(0.75).value == pytest.approx((9 + 5 + 0.5 * 5) / 2.5)
    assert losses.percentile_of(5).value == pytest.approx(0.8)


def test_errors_match_the_spread_over_repeats():
    def figures(seed):
        losses = Distribution(np.random.default_rng(seed).gamma(9, size=5000))
        var, es = losses.var(0.99), losses.es(0.99)
        return losses.mean, losses.sd, var, es, var.over(losses.mean), es - losses.mean, es - var

    for repeats in zip(*map(figures, range(300)), strict=True):
        spread = np.std([each.value for each in repeats])
        assert np.mean([each.error for each in repeats]) == pytest.approx(spread, rel=0.15)


def test_shapley_equals_the_mean_over_all_orders():
    sources, random = list(Source(15)), np.random.default_rng(0)
    worth = {subset: Figure(random.random()) for subset in subsets(sources)}
    for source, share in shapley(worth, sources).items():
        befores = [Source(sum(order[: order.index(source)])) for order in permutations(sources)]
        assert share.value == pytest.approx(
            np.mean([worth[b | source].value - worth[b].value for b in befores])
        )


def test_errors_allow_for_antithetic_pairs():
    def losses(seed):
        shocks = np.outer(np.random.default_rng(seed).normal(size=1000), [1, -1]).ravel()
        return Distribution(np.exp(0.2 * shocks))

    for repeats in zip(*((each.mean, each.sd) for each in map(losses, range(300))), strict=True):
        spread = np.std([each.value for each in repeats])
        assert np.mean([each.error for each in repeats]) == pytest.approx(spread, rel=0.15)
