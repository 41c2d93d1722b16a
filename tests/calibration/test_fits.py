"""Quick, seeded versions of the studies of fits, with room for their larger error."""

from dataclasses import replace

import numpy as np
import pytest

from calibration import other_tests, ranking, validation
from calibration import scorecards as study
from calibration.support.loans import Lender
from calibration.support.panels import World


@pytest.mark.parametrize("shape", ["straight", "mixed"])
def test_selection_keeps_the_real_variables_and_little_noise(shape):
    world = replace(study.NOISY, rows=2_000, shape=shape)
    noise, real = np.mean([study.kept(world, "scorecard", seed) for seed in range(12)], axis=0)
    assert noise <= 1.7
    assert real > 2.8


def test_a_scorecards_p_values_are_not_too_small():
    at_5, at_1 = np.mean([study.false_alarms(study.NOISY, "scorecard", s) for s in range(20)], 0)
    assert 0.01 < at_5 < 0.08
    assert at_1 < 0.025


@pytest.mark.parametrize("kind", ["scorecard", "logit"])
def test_the_cross_validated_auc_is_that_of_fresh_data(kind):
    auc, slope, in_sample = np.mean(
        [study.optimism(study.NOISY, kind, None, seed) for seed in range(8)], axis=0
    )
    assert abs(auc) < 0.02 < in_sample
    assert abs(slope) < 0.15


@pytest.mark.parametrize(
    ("rows", "shape", "count"),
    [(2_000, "straight", 40), (200_000, "straight", 3), (10_000, "steps", 10)],
)
def test_a_scorecards_interval_covers_the_true_pd(rows, shape, count):
    world = replace(study.RARE, rows=rows, shape=shape)
    found = np.mean([study.coverage(world, "scorecard", seed) for seed in range(count)], axis=0)
    assert 0.9 <= found[0] <= 0.985
    assert found[1] >= 0.85


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # from pandas, in optbinning
def test_a_scorecard_ranks_unseen_loans_better_than_optbinnings():
    ours, theirs = ranking.five_fold_aucs("HMEQ", 0)
    assert ours > theirs > 0.89


def test_a_logits_errors_cover_its_slopes():
    assert 0.9 < np.mean([other_tests.coefficients(Lender(), seed) for seed in range(50)]) < 0.99


def test_a_macro_variable_under_unseen_shocks_is_warned_of():
    plain = World(3_000, intercept=-4.5, macro_slope=0.2)
    calm, shocked = (
        np.array([other_tests.hazard(world, seed) for seed in range(3)])
        for world in (plain, replace(plain, shock_sd=0.6))
    )
    assert calm[:, 4].sum() <= 1 < shocked[:, 4].sum() == 3
    assert abs(calm[:, 3].mean()) < 0.025


def test_validation_and_specification_raise_few_false_alarms():
    world = Lender(3_000)
    auc = validation.true_auc(book := validation.Book(3_000))
    found = np.mean([validation.tested(book, auc, seed) for seed in range(300)], axis=0)
    assert found[0] > 0.9
    assert found[2:7].max() < 0.1
    bent, warned, *covered = np.mean(
        [other_tests.specified(world, "logit", seed) for seed in range(80)], axis=0
    )
    assert max(bent, warned) <= 0.15
    assert min(covered) > 0.88


def test_an_experiments_error_is_its_spread_and_its_test_has_its_size():
    ratio, power, error = other_tests.experimented(0, 1_000, 0, replications=4_000)
    assert ratio == pytest.approx(1, abs=0.05)
    assert power == pytest.approx(0.05, abs=3 * error)
