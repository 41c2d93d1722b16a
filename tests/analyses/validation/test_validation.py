import numpy as np
import pytest
from scipy import stats
from sklearn import metrics

from scorerisk.analyses import validation
from scorerisk.quant.arrays import Levels
from scorerisk.quant.validation.drift import stability_index
from tests.support.checks import analyse, codes, refused

GIVEN = {"outcome": {"column": "y"}, "pd": "pd"}


def graded(counts, defaults, pds):
    outcome = np.concatenate(
        [np.arange(size) < bad for size, bad in zip(counts, defaults, strict=True)]
    )
    return {
        "y": outcome,
        "pd": np.repeat(pds, counts),
        "g": np.repeat(list("EDCBA")[: len(pds)], counts),
    }


def test_reference_values():
    one, _ = analyse(validation, graded([1000], [15], [0.01]), **GIVEN)
    assert one.grades[0].jeffreys_p == one.jeffreys_p == pytest.approx(0.0632284, abs=1e-7)
    assert one.grades[0].binomial_p == pytest.approx(
        stats.binomtest(15, 1000, 0.01, "greater").pvalue
    )
    counts, defaults, pds = np.array(
        [[100, 200, 400, 200, 100], [1, 4, 16, 18, 21], [1, 2, 4, 8, 9]]
    )
    found, _ = analyse(
        validation, graded(counts, defaults, pds / 100), **GIVEN, grade="g", initial_auc=0.8
    )
    assert (found.auc, found.auc_se, found.auc_test_p) == pytest.approx(
        (0.7340426, 0.0323294, 0.0206669), abs=1e-7
    )
    assert (found.grade_auc, found.grade_auc_se) == pytest.approx((found.auc, found.auc_se))
    assert (found.concentration.cv, found.concentration.index) == pytest.approx(
        (0.5477226, 0.1630161), abs=1e-7
    )
    expected = counts * pds / 100
    theirs = stats.chisquare(
        [*defaults, *counts - defaults], [*expected, *counts - expected], ddof=4
    )
    assert found.hosmer_lemeshow.p_value == pytest.approx(theirs.pvalue)
    assert [(each.grade, each.light) for each in found.grades][::4] == [
        ("E", "green"),
        ("A", "red"),
    ]
    assert (found.lights["auc"], found.lights["auc_test"]) == ("green", "amber")


def test_segments_and_periods_agree_with_scikit_learn_and_brute_force():
    random = np.random.default_rng(0)
    pds = random.beta(2, 6, 900).round(2)
    days = np.datetime64("2024-01-01") + random.integers(60, size=900)
    data = {
        "pd": pds,
        "y": random.random(900) < pds,
        "s": random.choice(["a", "b", None], 900),
        "d": days,
    }
    found, _ = analyse(validation, data, **GIVEN, segment="s", period="d")
    groups = {
        "a": data["s"] == "a",
        "(missing)": np.equal(data["s"], None),
        "2024-02": days >= np.datetime64("2024-02"),
    }
    for name, rows in groups.items():
        own, y, p = (found.segments | found.periods)[name], data["y"][rows], pds[rows]
        wins = (1 + np.sign(p[y, None] - p[~y])) / 2
        variance = wins.mean(1).var(ddof=1) / y.sum() + wins.mean(0).var(ddof=1) / (~y).sum()
        assert (own.auc, own.auc_se, own.brier, own.ks) == pytest.approx(
            (
                metrics.roc_auc_score(y, p),
                variance**0.5,
                metrics.brier_score_loss(y, p),
                stats.ks_2samp(p[y], p[~y]).statistic,
            )
        )
        assert sum(each.count for each in own.grades) == rows.sum()
    area = metrics.auc(
        *zip(*((each.goods_rejected, each.bads_rejected) for each in found.roc), strict=True)
    )
    assert area == pytest.approx(found.auc, abs=0.002)


def test_stability_index_by_hand():
    by_hand = 0.3 * np.log(0.8 / 0.5) - 0.3 * np.log(0.2 / 0.5)
    before, now = np.repeat([0, 1], [50, 50]), np.repeat([0, 1], [80, 20])
    assert stability_index(before * 1.0, now * 1.0) == pytest.approx(by_hand)
    assert stability_index(np.where(before, np.nan, 1), np.where(now, np.nan, 1)) == pytest.approx(
        by_hand
    )
    assert stability_index(
        Levels(before, ("a", "b")), Levels(1 - now, ("B", "A"))
    ) == pytest.approx(by_hand)
    assert stability_index(np.ones(100), np.zeros(100)) > 1


def test_what_cannot_be_estimated_is_null_with_a_warning():
    found, context = analyse(
        validation, {"pd": [0, 0, 1, 1], "y": [0, 0, 1, 1]}, **GIVEN, segment="y"
    )
    assert (found.auc, found.auc_interval, found.hosmer_lemeshow, found.segments["0"].auc) == (
        1,
        None,
        None,
        None,
    )
    assert set(codes(context.warnings)) == {"few_events", "auc_error_undefined", "certain_pd"}
    with refused("one_class"):
        analyse(validation, {"pd": [0.1, 0.2], "y": [1, 1]}, **GIVEN)


def test_a_segment_in_one_grade_is_fully_concentrated():
    data = graded([100, 100], [1, 9], [0.01, 0.09])
    found, _ = analyse(validation, data, **GIVEN, grade="g", segment="g")
    assert (found.concentration.index, found.segments["E"].concentration.index) == pytest.approx(
        (0, 1)
    )
    assert found.segments["E"].lights["concentration"] == "red"
