"""Quick, seeded versions of the studies of validation, comparison and conservatism."""

from dataclasses import replace

import numpy as np
import pytest

from calibration import comparison, conservatism
from calibration import validation as study


@pytest.mark.parametrize(
    "world",
    [
        replace(study.SNAPSHOTS, rows=800),
        replace(study.CORRELATED, rows=5_000),
        replace(study.CORRELATED, rows=10_000, years=5),
        study.TWO_DEFAULTS,
        replace(study.OVERSAMPLED, rows=10_000),
    ],
)
def test_right_pds_are_hardly_ever_red(world):
    red, lit, _ = np.sum([study.lit(world, {}, seed) for seed in range(40)], axis=0)
    assert red <= 1
    assert lit <= 4


def test_twice_the_odds_are_red():
    assert all(study.lit(study.Book(odds=2), {}, seed)[0] for seed in range(10))


def test_a_weak_segment_is_found_where_there_is_one():
    tripled = replace(study.SEARCHED, segment_odds=3)
    assert sum(study.searched(tripled, seed)[1] for seed in range(10)) >= 9
    assert not any(study.searched(study.SEARCHED, seed)[0] for seed in range(10))


def test_equal_models_seldom_differ():
    world = comparison.WORLDS["500 loans"]
    found = np.mean([comparison.judged(world, (0.5, 0.5), (0, 0), s) for s in range(60)], axis=0)
    assert found[:2].max() < 0.12
    assert found[3] > 0.9


@pytest.mark.parametrize("name", ["five years, correlation 0.12", "ten years, persistence 0.5"])
def test_the_prudent_rate_covers_where_student_s_alone_does_not(name):
    world = conservatism.WORLDS[name]
    ours, plain, _ = np.mean([conservatism.bounded(world, {}, seed) for seed in range(60)], axis=0)
    assert plain < 0.87 < ours
