"""Ties count half, rounding parts no two values, and a heavy value uses up no bins."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import roc_auc_score

import scorerisk
from scorerisk.analyses import validation
from scorerisk.fitting.leakage import strengths
from scorerisk.quant.arrays import Levels
from scorerisk.quant.boxes import cells_of
from scorerisk.quant.validation.drift import Cuts, drift, stability_index
from tests.support.checks import analyse, codes, refused

RANDOM = np.random.default_rng(0)
BAD = (RANDOM.random(4_000) < 0.2) * 1.0
NOISE = RANDOM.normal(size=4_000)


def single_auc(values, bad=BAD, weight=None):
    return strengths({"x": values}, bad, weight)["x"].auc


@pytest.mark.parametrize("step", [2, 1, 0.5, 0.001])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_variable_s_own_auc_is_scikit_learn_s(step, sign):
    values = np.round((NOISE + BAD) / step)
    assert single_auc(sign * values) == pytest.approx(roc_auc_score(BAD, values), abs=0.002)


def test_levels_and_blanks_rank_as_a_flag_does():
    flag = NOISE + 2 * BAD > 1.2
    for values in (Levels(flag.astype(np.int32), ("no", "yes")), np.where(flag, np.nan, 1)):
        assert single_auc(values) == pytest.approx(roc_auc_score(BAD, flag))


@pytest.mark.parametrize("levels", [4_000, 1_000, 100])
def test_many_levels_of_noise_do_not_rank(levels):
    values = Levels(np.arange(4_000, dtype=np.int32) % levels, tuple(map(str, range(levels))))
    assert single_auc(values) == pytest.approx(0.5, abs=0.04)


def test_weights_enter_a_variable_s_own_auc():
    values, weight = NOISE + BAD, np.exp(NOISE * BAD / 2)
    theirs = roc_auc_score(BAD, values, sample_weight=weight)
    assert single_auc(values, weight=weight) == pytest.approx(theirs, abs=0.002)
    cells, bad = np.tile(np.arange(300.0), 2), np.repeat([0.0, 1.0], 300)
    counts = np.where(bad, cells + 1, 300 - cells)
    theirs = roc_auc_score(bad, cells, sample_weight=counts)
    assert single_auc(cells, bad, counts) == pytest.approx(theirs, abs=0.002)


def test_pds_that_learnt_from_a_leak_with_a_heavy_top_value_are_red():
    repaid = np.where((BAD == 1) & (NOISE > 0.2), np.linspace(0, 99, 4_000), 100)
    frame = {"bad": BAD, "repaid": repaid, "pd": expit(-2 + 3 * (repaid < 100) + NOISE / 9)}
    frame = pd.DataFrame(frame)
    frame = pd.concat([frame[frame.repaid == 100], frame[frame.repaid < 100][:30]])
    frame = pd.concat([frame[frame.bad == 0], frame[frame.bad == 1][-100:]])
    findings = scorerisk.review(frame, outcome="bad", pd="pd").findings
    assert ("leakage", "red") in [(finding.code, finding.severity) for finding in findings]


@pytest.mark.parametrize("values", [2, 30, 400])
@pytest.mark.parametrize(
    "rounded",
    [
        lambda rates: rates * 100 / 100 * 3 / 3,
        lambda rates: np.nextafter(rates, -1),
        lambda rates: rates + 0.1 + 0.2 - 0.3,
        lambda rates: rates.astype(np.float32).astype(float),
    ],
)
def test_rounding_is_no_drift(values, rounded):
    rates = np.round(np.arange(4_000) % values * 0.029, 3)
    assert stability_index(rates, rounded(rates)) == stability_index(rounded(rates), rates) == 0


@pytest.mark.parametrize("closed", ["left", "right"])
def test_rounding_crosses_no_edge_of_a_scorecard(closed):
    rates = np.arange(4_000) % 50 / 1_000
    for side in (-1, 1):
        assert drift(rates, np.nextafter(rates, side), Cuts([0.029], closed=closed)) == (0, 2)


def test_levels_are_not_parted_by_rounding_and_whole_numbers_are_not_joined():
    rows = np.zeros(50, np.int32)
    assert stability_index(Levels(rows, ("0.029",)), Levels(rows, (repr(2.9 / 100),))) == 0
    assert stability_index(np.full(50, 20240101.0), np.full(50, 20240102.0)) > 1


@pytest.mark.parametrize("heavy", [0, 2, 9])
@pytest.mark.parametrize("shares", [(0.8, 0.2), (0.2, 0.8), (1, 0)])
def test_a_heavy_value_hides_no_drift_in_a_count(heavy, shares):
    sizes = (200 * np.array(shares)).round().astype(int)
    before, now = (np.repeat([heavy, 1.0, 3.0], [3_800, *own]) for own in (sizes, sizes[::-1]))
    was, is_now = (np.maximum(own, 0.5) / 4_000 for own in (sizes, sizes[::-1]))
    assert stability_index(before, now) == pytest.approx((is_now - was) @ np.log(is_now / was))


def test_a_heavy_value_hides_no_drift_in_an_amount_and_has_its_own_cell():
    amounts = np.where(np.arange(4_000) < 3_800, 0, np.exp(NOISE))
    assert stability_index(amounts, 10 * amounts) > 0.1
    cells = cells_of(np.where(np.arange(4_000) < 3_900, 0, amounts), [], 30)
    assert (cells.codes == cells.codes[0]).sum() == 3_900


def test_pds_that_differ_by_rounding_tie():
    pds = np.where(BAD, 0.1 + 0.2, 0.3)
    frame = pd.DataFrame({"bad": BAD, "pd": np.where(NOISE > 1, 0.5, pds), "amount": 1.0})
    tidy = frame.round(6)
    found = scorerisk.validation(frame, outcome="bad", pd="pd", cutoff=0.3)
    assert found.auc == pytest.approx(roc_auc_score(tidy.bad, tidy.pd))
    assert (len(found.grades), found.acceptance_rate) == (2, (tidy.pd <= 0.3).mean())
    scored = scorerisk.validation(frame, outcome="bad", score="pd", higher_score_is="riskier")
    assert scored.auc == found.auc
    given = {"outcome": "bad", "pd": "pd", "challenger_pd": "tidy", "cutoff": 0.3}
    compared = scorerisk.comparison(frame.assign(tidy=tidy.pd), **given)
    assert (compared.auc_p, compared.swaps.acceptance_rate) == (1, found.acceptance_rate)


def test_a_heavy_pd_swallows_no_safer_loans():
    pds = np.where(np.arange(4_000) < 200, 0.01, 0.2)
    found = analyse(validation, {"bad": BAD, "pd": pds}, outcome="bad", pd="pd")[0]
    assert [(grade.count, grade.pd) for grade in found.grades] == [(200, 0.01), (3_800, 0.2)]


def test_a_ratio_of_exactly_four_fifths_is_not_under_it():
    pds = np.repeat([0.1, 0.5, 0.1, 0.5], [600, 400, 750, 250])
    frame = {"pd": pds, "sex": np.repeat(["f", "m"], 1_000)}
    found = analyse(validation, frame, pd="pd", group="sex", cutoff=0.2)[0].groups["f"]
    assert (found.acceptance_ratio, found.acceptance_light) == (0.6 / 0.75, "green")


def test_the_whole_scale_counts_in_segments_tests_and_moves():
    grades = np.repeat(["A", "b", "D", None], [100, 100, 100, 50])
    frame = pd.DataFrame({"now": grades, "pd": 0.1, "bad": np.arange(350) % 10 == 0})
    given = {"outcome": "bad", "pd": "pd", "grade": "now", "grade_order": list("ABCDE")}
    found, context = analyse(
        validation, frame.assign(part=frame.index // 150), **given, segment="part"
    )
    assert found.concentration.index == pytest.approx(1 + np.log(1 / 3) / np.log(5))
    assert found.segments["0"].concentration.index == pytest.approx(1 + np.log(5 / 9) / np.log(5))
    assert found.segments["2"].concentration is None
    assert "scale_assumed" not in codes(context.warnings)
    moved = frame[:300].assign(before=np.repeat(["A", "B"], [100, 200]))
    found = analyse(validation, moved, **given, previous_grade="before")[0]
    (move,) = (it for it in found.migration.moves if (it.previous_grade, it.grade) == ("B", "D"))
    assert move.z == pytest.approx(-0.5 / np.sqrt(0.25 / 200)), "held against the move to C"
    assert found.migration.upper_bandwidth == pytest.approx(2 / 3)
    assert found.concentration.initial_cv == pytest.approx(np.sqrt(5 * 5 / 9 - 1))
    with refused("invalid_request", "'A' twice"):
        analyse(validation, frame, **given | {"grade_order": list("ABDA")})


def test_a_row_of_points_has_the_figures_of_its_own_loans():
    job = np.where(NOISE + BAD > 0.5, "Other", "Office")
    age = np.where(np.arange(4_000) < 3, np.nan, np.round(40 + 5 * NOISE[::-1] - 5 * BAD))
    frame = pd.DataFrame({"bad": BAD, "job": job, "age": age})
    fit = scorerisk.fit(
        frame,
        outcome="bad",
        type="scorecard",
        binning={"unseen_levels": "average", "merge_missing": True},
    )
    (table,) = (table for table in fit._section().tables if table.title == "Points")
    shares = {(row[0], row[1]): row[2] for row in table.rows}
    assert shares["job", "Other"] == f"{(job == 'Other').mean():.1%}"
    assert shares["job", "Any level not listed"] == "-"
    (merged,) = (label for name, label in shares if label.endswith(", Missing"))
    assert (shares["age", merged] != "-", shares["age", "Missing"]) == (True, "-")
