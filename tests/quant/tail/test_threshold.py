import numpy as np
import pytest
from scipy import stats

from scorerisk.quant.tail.goodness import anderson_darling_p, goodness_of_fit
from scorerisk.quant.tail.peaks import LossSample
from scorerisk.quant.tail.threshold import (
    candidate_thresholds,
    choose,
    forward_stop,
    mean_excess,
    scan,
)


def test_statistics_equal_scipy_at_the_fitted_parameters():
    tail = LossSample(stats.genpareto.rvs(0.2, size=300, random_state=0)).tail(0)
    known = {"c": tail.fit.pareto.shape, "loc": 0, "scale": tail.fit.pareto.scale}
    ours = goodness_of_fit(tail)
    for name, value in (("ad", ours.anderson_darling), ("ks", ours.ks_distance)):
        theirs = stats.goodness_of_fit(
            stats.genpareto, tail.excesses, known_params=known, statistic=name, n_mc_samples=1
        )
        assert value == pytest.approx(theirs.statistic)


@pytest.mark.parametrize("shape", [-0.25, 0.5])
def test_p_values_are_uniform_under_the_null(shape):
    samples = stats.genpareto.rvs(shape, size=(300, 250), random_state=1)
    p_values = [goodness_of_fit(LossSample(each).tail(0)).p_value for each in samples]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_p_falls_as_the_statistic_grows():
    p_values = [anderson_darling_p(each, 0.1) for each in np.geomspace(0.01, 1000, 200)]
    assert p_values[0] > 0.999
    assert p_values[-1] == 0
    assert np.diff(p_values).max() < 1e-3


def test_forward_stop_takes_the_last_mean_below_the_rate():
    # Running means of -log(1 - p): 0.001, 0.053, 0.036, 0.029, 0.206
    assert forward_stop([0.001, 0.1, 0.001, 0.01, 0.6]) == 4
    assert forward_stop([0.5, 0.001]) == 0


def test_the_rule_finds_where_a_spliced_tail_begins():
    random = np.random.default_rng(0)
    tail = 10 + stats.genpareto.rvs(0.2, scale=4, size=1000, random_state=0)
    sample = LossSample(np.concatenate([10 * random.random(3000) ** 0.5, tail]))
    chosen, accepted = choose(sample, scan(sample, candidate_thresholds(sample, [0.99]), [0.99]))
    assert accepted
    assert 9.9 < chosen.threshold < 11.5


@pytest.mark.parametrize("count", [40, 5000])
def test_mean_excess_and_quantiles_equal_their_definitions(count):
    losses = np.random.default_rng(0).exponential(size=count).round(2)
    sample = LossSample(losses)
    thresholds, counts, means = mean_excess(sample, 100)
    assert 20 < len(thresholds) <= 100
    assert counts.tolist() == [(losses > each).sum() for each in thresholds]
    assert means == pytest.approx([losses[losses > each].mean() - each for each in thresholds])
    assert sample.quantile(0.937) == pytest.approx(np.quantile(losses, 0.937))
