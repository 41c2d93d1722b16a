"""Migration, concentration, groups and weak segments."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import scorerisk
from calibration.support.histories import Book
from scorerisk.analyses import validation
from scorerisk.analyses.base import Context
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support.checks import analyse, codes, refused
from tests.support.data import GERMAN_OUTCOME, german_frame

MOVES = np.array(
    [
        [10, 8, 15, 9, 10],
        [11, 9, 13, 9, 8],
        [0, 10, 10, 11, 10],
        [0, 0, 9, 11, 11],
        [0, 0, 0, 11, 10],
    ]
)
MIGRATING = {"pd": "pd", "grade": "now", "previous_grade": "before"}


def migrated(names):
    before, now = (np.repeat(each.ravel(), MOVES.ravel()) for each in np.indices(MOVES.shape))
    return pd.DataFrame(
        {"before": np.take(names, before), "now": np.take(names, now), "pd": (now + 1) / 100}
    )


@pytest.mark.parametrize(
    "names",
    [
        [1, 2, 3, 4, 5],
        [10, 8, 6, 4, 2],
        ["AAA", "AA", "A", "BBB", "B"],
        ["G8", "G9", "G10", "G11", "G12"],
    ],
)
def test_the_published_migration(names):
    found = analyse(validation, migrated(names), **MIGRATING)[0].migration
    assert found.grades == list(map(str, names))
    assert (found.lower_bandwidth, found.upper_bandwidth) == pytest.approx((41 / 124, 202 / 333))
    z = [each.z for each in found.moves]
    assert (z[1], z[2], z[5]) == pytest.approx((0.472415, -1.490452, -0.448111), abs=1e-6)
    assert (z[0], z[15]) == (None, None)
    assert found.stayed == np.trace(MOVES) / MOVES.sum()


def test_loans_that_left_count_among_those_that_started():
    leavers = pd.DataFrame({"before": [1] * 48, "now": np.nan, "pd": np.nan})
    newcomers = pd.DataFrame({"before": np.nan, "now": [2] * 30, "pd": 0.02})
    frame = pd.concat([migrated([1, 2, 3, 4, 5]), leavers, newcomers], ignore_index=True)
    found, context = analyse(validation, frame, **MIGRATING)
    moved = found.migration
    assert (moved.moves[1].share, moved.left) == (0.08, 48 / (MOVES.sum() + 48))
    assert moved.moves[1].z == pytest.approx(0.02 / ((0.18 - 0.02**2) / 100) ** 0.5)
    assert codes(context.warnings) == ["left_the_book"]


def test_a_grade_of_unknown_rank_is_refused_until_the_order_is_given():
    frame = pd.DataFrame({"before": ["AA", "BB"], "now": ["AA", "A"], "pd": [0.01, 0.02]})
    with refused("unknown_grade", "'BB'", "`grade_order`"):
        analyse(validation, frame, **MIGRATING)
    with refused("unknown_grade", "lacks the grade 'BB'"):
        analyse(validation, frame, **MIGRATING, grade_order=["AA", "A"])
    found = analyse(validation, frame, **MIGRATING, grade_order=["AA", "A", "BBB", "BB"])[0]
    assert (found.migration.grades, found.migration.improved) == (["AA", "A", "BB"], 0.5)


def test_concentration_against_a_reference():
    def book(counts):
        grades = np.repeat(np.arange(1, 8), counts)
        return pd.DataFrame({"g": grades, "pd": grades / 100})

    options = {"pd": "pd", "grade": "g", "reference": book([13, 14, 23, 20, 11, 10, 9])}
    found = scorerisk.validation(book([13, 14, 24, 21, 11, 9, 8]), **options)
    assert found.concentration.p_value == pytest.approx(0.350770, abs=1e-6)
    found = scorerisk.validation(book([100, 0, 0, 0, 0, 0, 0]), **options)
    assert found.concentration.p_value == pytest.approx(0.2043, abs=1e-4)
    assert found.lights["concentration"] == "red"


@pytest.mark.parametrize(
    ("without", "accepted", "ratio"),
    [([], (212, 554), 0.851753), (["personal_status"], (223, 536), 0.926035)],
)
def test_women_and_men_in_german_credit(without, accepted, ratio):
    frame = german_frame()
    model = scorerisk.fit(frame.drop(columns=without), outcome=GERMAN_OUTCOME, cross_validate=False)
    frame["sex"] = np.where(frame.personal_status.isin(["A92", "A95"]), "women", "men")
    found = scorerisk.validation(frame, model, outcome=GERMAN_OUTCOME, group="sex", cutoff=0.5)
    women, men = found.groups["women"], found.groups["men"]
    assert (women.applicants, men.applicants, found.reference_group) == (310, 690, "men")
    assert (women.acceptance_rate * 310, men.acceptance_rate * 690) == pytest.approx(accepted)
    assert (women.acceptance_ratio, women.acceptance_light) == (
        pytest.approx(ratio, abs=1e-6),
        "green",
    )
    if without:
        assert (women.calibration_z, men.calibration_z) == pytest.approx(
            (1.4197, -0.9747), abs=1e-4
        )
    assert found.in_sample


def test_a_low_acceptance_ratio_is_red_only_beyond_chance():
    def light(size, **options):
        accepted = np.concatenate([np.arange(size) < share * size for share in (0.9, 0.6)])
        frame = {"pd": np.where(accepted, 0.01, 0.5), "g": np.repeat(["a", "b"], size)}
        return analyse(validation, frame, pd="pd", group="g", cutoff=0.1, **options)[0].groups["b"]

    assert [light(size).acceptance_light for size in (40, 2_000)] == ["amber", "red"]
    assert light(2_000, least_acceptance_ratio=0.6).acceptance_light == "green"
    assert light(2_000, reference_group="b").acceptance_ratio == 1


TRIPLED = Book(20_000, segment_odds=3)


def test_a_weak_segment_s_figures_follow_from_its_rule():
    frame = TRIPLED.draw(0)
    found = scorerisk.validation(frame, outcome="bad", pd="pd", exposure="amount", lgd=0.6)
    (segment,) = found.weak_segments
    (condition,) = segment.conditions
    assert (condition.variable, condition.low) == ("x2", pytest.approx(1.28, abs=0.15))
    inside = frame.query(segment.rule)
    assert (segment.count, segment.defaults) == (len(inside), inside.bad.sum())
    assert (segment.mean_pd, segment.exposure) == pytest.approx(
        (inside.pd.mean(), inside.amount.sum())
    )
    true_pds = 3 * inside.pd / (1 + 2 * inside.pd)
    truth = 0.6 * (inside.amount * (true_pds - inside.pd)).sum()
    assert segment.expected_loss_at_stake == pytest.approx(truth, rel=0.3)
    assert re.search(r"Where x2 is 1\.\d+ or more", " ".join(found.summary().split()))
    assert list(found.tables["weak_segments.conditions"].variable) == ["x2"]


def test_only_columns_that_were_surely_known_before_can_make_it_red():
    frame = TRIPLED.draw(0)

    def lights(**options):
        found = analyse(validation, frame, outcome="bad", pd="pd", **options)[0]
        return [each.light for each in found.reasons if each.part == "weak_segment"]

    assert lights() == ["amber"]
    assert lights(variables=["x1", "x2"]) == ["red"]
    assert lights(variables=["x1"]) == lights(search=False) == []


def test_blanks_levels_and_pds_that_are_too_high_are_found():
    frame = TRIPLED.draw(1)
    frame["x2"] = frame.x2.mask(TRIPLED.in_segment(frame))
    for book, rule, direction in (
        (frame, "x2 in {Missing}", "too_low"),
        (replace(TRIPLED, segment="level").draw(1), "region in {C}", "too_low"),
        (
            replace(TRIPLED, segment="level", segment_odds=0.1).draw(1),
            "region in {C}",
            "conservative",
        ),
    ):
        (segment,) = analyse(validation, book, outcome="bad", pd="pd")[0].weak_segments
        assert (segment.rule, segment.direction) == (rule, direction)


def test_a_column_that_follows_the_outcome_is_no_weak_segment():
    frame = Book().draw(0)
    frame["loss"], frame["account"] = frame.bad * frame.amount, frame.index.astype(str)
    found, context = analyse(validation, frame, outcome="bad", pd="pd")
    assert (found.weak_segments, found.light) == ([], "green")
    assert found.searched == ["x0", "x1", "x2", "region", "amount"]
    assert codes(context.warnings) == ["left_out_of_search"]


def test_grades_that_have_emptied_count_as_concentration():
    frame = pd.DataFrame(
        {"before": np.arange(700) % 7 + 1, "now": np.arange(700) % 2 + 3, "pd": 0.02}
    )
    found = analyse(validation, frame.assign(pd=frame.now / 100), **MIGRATING)[0]
    assert (found.concentration.index, found.light) == (
        pytest.approx(1 - np.log(2) / np.log(7)),
        "amber",
    )


def test_defaults_that_left_the_book_still_count_as_defaults():
    frame = Book(odds=2).draw(0)
    frame["before"] = pd.qcut(frame.pd, 4, labels=False) + 1
    frame["now"] = frame.before.mask(frame.bad == 1)
    found, context = analyse(validation, frame, **MIGRATING, outcome="bad")
    assert (found.defaults, found.calibration) == (frame.bad.sum(), "too_low")
    assert [each.grade for each in found.grades] == ["1", "2", "3", "4"]
    assert found.migration.left == frame.bad.mean()
    assert "previous_grades_tested" in codes(context.warnings)


def test_an_amount_is_needed_only_where_a_weak_segment_is_sized():
    """A server checks the first rows of a large file, and these have their amounts."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"pd": 0.1, "bad": random.random(3_000) < 0.1, "amount": 100.0})
    frame.loc[2_500, "amount"] = np.nan
    options = validation.ANALYSIS.request(
        outcome="bad", pd="pd", exposure="amount", portfolio_id="x"
    )
    assert validation.ANALYSIS.run(options, Context(Portfolio.from_frame(frame))).light == "green"
