"""A change in how numbers are written is no drift, and a change in the loans is."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import scorerisk
from scorerisk.quant.validation.drift import Cuts, drift, stability_index
from tests.support.checks import codes, detail
from tests.support.review_figures.oracles import textbook_index

RANDOM = np.random.default_rng(1)
YEARS, CHANCE = RANDOM.gamma(2, 3, 3_000), RANDOM.random(3_000)
RATES = np.tile([0.029, 0.039, 0.049], 1_000)
PERCENTS = np.tile([1.1, 2.9, 3.3, 4.1, 5.7], 400)


def card(edges, closed="left"):
    variable = {"name": "x", "edges": edges, "log_odds": [0, 0.5, 1], "closed": closed}
    return {"type": "scorecard", "intercept": -3, "variables": [variable]}


def validated(now, before, model):
    return scorerisk.validation({"x": now}, scorerisk.model(model), reference={"x": before})


@pytest.mark.parametrize(
    ("coarse", "fine"),
    [
        (YEARS.round(), YEARS),
        (YEARS.round(), YEARS.round(1)),
        (YEARS.round(), (2 * YEARS).round() / 2),
        (YEARS.round(), np.where(CHANCE < 0.5, YEARS, YEARS.round())),
        ((YEARS / 4).round(), YEARS / 4),
        (expit(YEARS.round() / 4 - 4), expit(YEARS / 4 - 4)),
        (RATES, RATES + 0.0001),
        (RATES, RATES - 0.0001),
    ],
)
def test_the_same_loans_written_more_finely_have_not_drifted(coarse, fine):
    assert stability_index(coarse, fine) < 0.02
    assert stability_index(fine, coarse) < 0.02


def test_a_scorecard_s_edge_makes_no_bin_of_a_gap():
    index, _ = drift(YEARS.round(), YEARS, Cuts([3.0], closed="left"))
    assert index < 0.2, "only the loans from 2.5 to 3 change their bin"
    assert drift(YEARS.round(), YEARS, Cuts([2.5, 4.5], closed="left"))[0] == 0


@pytest.mark.parametrize("factor", [0.7, 1.3, 1.6])
def test_a_baseline_in_whole_numbers_shows_drift_as_deciles_do(factor):
    textbook = textbook_index(pd.Series(YEARS), pd.Series(factor * YEARS))
    assert stability_index(YEARS.round(), factor * YEARS) == pytest.approx(textbook, rel=0.25)


@pytest.mark.parametrize("others", [100 * YEARS, 1_000 + YEARS, np.tile([500.0, 1_000], 1_500)])
def test_zeros_that_become_amounts_are_drift(others):
    before = np.where(CHANCE < 0.6, 0, others)
    assert stability_index(before, np.where(CHANCE < 0.6, 1 + 300 * CHANCE, others)) > 1


@pytest.mark.parametrize("share", [0.12, 0.5, 1])
@pytest.mark.parametrize("before", [YEARS, YEARS.round()])
def test_a_collapse_on_to_a_default_value_is_drift(before, share):
    assert stability_index(before, np.where(share > CHANCE, 7.5, before)) > 0.25


def test_a_code_a_new_value_and_a_real_repricing_are_drift():
    before, now = (
        np.repeat([1.0, 998, 999], [900, 90, 10]),
        np.repeat([1.0, 998, 999], [900, 10, 90]),
    )
    assert drift(before, now, Cuts(codes=[999]))[0] == pytest.approx(2 * 0.08 * np.log(9))
    assert stability_index(np.tile([36.0, 60], 300), np.tile([36.0, 48, 60], 200)) > 1
    assert stability_index(RATES, RATES + 0.0025) > 1


@pytest.mark.parametrize("rates", [PERCENTS / 100, (PERCENTS / 100).astype("f").astype(float)])
@pytest.mark.parametrize("closed", ["left", "right"])
def test_rounding_over_an_edge_is_told_and_is_no_drift(rates, closed):
    tidy, model = (PERCENTS / 100).round(3), card([0.029, 0.033], closed)
    scored = [scorerisk.score({"x": side}, scorerisk.model(model)).pd for side in (rates, tidy)]
    moved = (scored[0] != scored[1]).sum()
    for sides, where in (((rates, tidy), "portfolio"), ((tidy, rates), "reference")):
        found = validated(*sides, model)
        assert (found.psi, found.characteristics[0].index) == (0, 0)
        told = detail(found.warnings, "rounded_over_edge")
        assert f"moved {moved} loans of the {where}" in told if moved else not told


def test_a_cent_under_an_edge_is_meant():
    found = validated(np.full(500, 49_999.99), np.full(500, 50_000.0), card([100, 50_000]))
    assert found.psi > 1
    assert "rounded_over_edge" not in codes(found.warnings)


def test_rounding_is_no_drift_under_the_review_s_own_scorecard():
    whole = np.tile([1.0, 2, 3, 4], 500)
    frame = pd.DataFrame({"x": whole, "bad": (CHANCE[:2_000] < whole / 8) * 1})
    found = scorerisk.review(frame, outcome="bad", reference=frame.assign(x=whole - 1e-15))
    assert found.drift.psi == 0


def test_whole_numbers_that_gather_on_one_value_are_drift():
    earlier, now = np.random.default_rng(0).integers(0, 100, (2, 5_000)).astype(float)
    now[(now >= 40) & (now <= 50)] = 45
    assert stability_index(earlier, now) > 0.25
