import numpy as np
import pytest
from scipy import stats

from scorerisk.quant import fastmath
from scorerisk.quant.compute import strict_kernel
from scorerisk.quant.fastmath import exp2, fill_normals, minus_two_log, next_word, uniform
from scorerisk.quant.vectors import LANES, load, store


@strict_kernel
def evaluate(values, powers, logs):
    for row in range(len(values)):
        store(powers, row, exp2(load(values, row)))
        store(logs, row, minus_two_log(load(values, row)))


@strict_kernel
def draw(state, normals, words, uniforms):
    for row in range(len(words)):
        word = next_word(state, 0)
        store(words, row, word)
        store(uniforms, row, uniform(word))
    fill_normals(state, 0, normals, len(normals) // 2)


def apply(values):
    values = np.float32(values).reshape(-1, LANES)
    powers, logs = np.empty_like(values), np.empty_like(values)
    evaluate(values, powers, logs)
    return np.float64(values), powers, logs


def sample(state, normals=0, words=0):
    arrays = fastmath.vectors(normals), np.empty((words, LANES), np.uint32), fastmath.vectors(words)
    draw(state, *arrays)
    return arrays


def test_exp_is_within_its_bound():
    values, powers, _ = apply(np.linspace(-60, 60, LANES << 15))
    assert np.abs(powers / 2**values - 1).max() < 3e-6
    assert np.log2(apply(np.resize([-np.inf, np.inf], LANES))[1][0, :2]) == pytest.approx([-60, 60])


def test_log_is_within_its_bound():
    grid = np.r_[np.geomspace(2.0**-32, 1, LANES << 14), 1 - np.arange(LANES << 10) * 2.0**-24]
    values, _, logs = apply(grid)
    assert (np.abs(logs + 2 * np.log(values)) <= -2e-5 * np.log(values)).all()


def test_words_equal_sfc32_in_plain_integers():
    state = fastmath.generator_states(np.random.default_rng(0), 1)
    (a, b, c, counter), expected = state[:, 5].tolist(), []
    for step in range(50):
        word = (a + b + counter + step) % 2**32
        a, b, c = b ^ b >> 9, 9 * c % 2**32, ((c << 21 | c >> 11) + word) % 2**32
        expected.append(word)
    _, words, uniforms = sample(state, words=5000)
    assert words[:50, 5].tolist() == expected
    assert stats.kstest(uniforms.ravel(), "uniform").pvalue > 0.001


def test_normals_pass_moment_and_tail_tests_out_to_five_sigma():
    state = fastmath.generator_states(np.random.default_rng(1), 1)
    edges, beyond, count = np.array([3, 4, 4.5, 5]), np.zeros((2, 4)), 0
    for _ in range(50):
        normals = sample(state, normals=1 << 17)[0]
        far = normals[np.abs(normals) > 3][:, None]
        beyond += (far > edges).sum(axis=0), (far < -edges).sum(axis=0)
        count += normals.size
    expected = count * stats.norm.sf(edges)
    assert expected[-1] > 50
    assert np.abs((beyond - expected) / np.sqrt(expected)).max() < 3.5

    normals = np.float64(normals)
    for power, (mean, variance) in enumerate([(0, 1), (1, 2), (0, 15), (3, 96)], 1):
        assert abs((normals**power).mean() - mean) < 4 * np.sqrt(variance / normals.size)
    assert stats.kstest(normals[:20_000].ravel(), "norm").pvalue > 0.001
    for one, other in (
        (normals[::2], normals[1::2]),
        (normals[2:], normals[:-2]),
        (normals[:, 1:], normals[:, :-1]),
    ):
        for power in (1, 2):
            assert abs(
                np.corrcoef(one.ravel() ** power, other.ravel() ** power)[0, 1]
            ) < 4 / np.sqrt(one.size)
