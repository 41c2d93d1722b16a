"""Each limit of a validation's lights, moved across a case, or a case moved across it."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import scorerisk
from scorerisk.analyses.validation.overall import Figures, judge
from scorerisk.analyses.validation.request import Thresholds, ValidationOptions
from scorerisk.analyses.validation.result import Measures, PeriodTest, WeakSegment
from tests.support.limits import amber_then_red

IN_TURN = ["green", "amber", "red"]


def book(*grades):
    """A row for each count of loans. A grade is its PD, its loans and its defaults."""
    rows = []
    for name, (grade_pd, loans, defaults) in zip("ABC", grades, strict=False):
        rows += [(name, grade_pd, 1, defaults), (name, grade_pd, 0, loans - defaults)]
    return pd.DataFrame(rows, columns=["grade", "pd", "bad", "loans"])


def validated(loans, thresholds, **options):
    columns = {"outcome": "bad", "pd": "pd", "weight": "loans", "weight_is": "count"}
    return scorerisk.validation(loans, **columns, search=False, thresholds=thresholds, **options)


def light_of(code, reasons, part="portfolio"):
    lights = [reason.light for reason in reasons if (reason.code, reason.part) == (code, part)]
    return lights[0] if lights else "green"


SOUND = book((0.02, 10**6, 20_000), (0.3, 10**6, 300_000))
# Of 320,000 defaults, 300,000 are in the worse grade. Of 1,680,000 good loans, 700,000 are.
SOUND_AUC = 0.5 + (300 / 320 - 700 / 1_680) / 2


def by_auc(limits):
    result = validated(SOUND, {"auc": limits})
    assert result.lights["auc"] == result.light
    return light_of("weak_ranking", result.reasons)


def by_auc_fall(limits):
    result = validated(SOUND, {"auc_fall": limits}, initial_auc=SOUND_AUC + 0.08)
    return light_of("auc_fell", result.reasons)


def by_miss(limits):
    result = validated(SOUND.assign(pd=SOUND.pd / 1.5), {"miss": limits}, grade="grade")
    whole = light_of("pds_too_low", result.reasons)
    assert all(reason.value == pytest.approx(1.5) for reason in result.reasons if reason.p_value)
    assert (result.calibration == "in_line") == (whole == "green")
    return whole


def by_p_value(limits):
    """With one PD the level is the only test that can be red, and one more can be amber."""
    result = validated(book((0.1, 100, 18)), {"p_value": limits})
    return light_of("pds_too_low", result.reasons)


def by_concentration(limits):
    loans = book((0.02, 90_000, 1_800), (0.5, 10_000, 5_000))
    result = validated(loans, {"concentration": limits}, grade="grade")
    single = result.lights["concentration"]
    assert result.light == ("green" if single == "green" else "amber")
    return single


def by_stability(limits):
    earlier = book((0.02, 1_500_000, 30_000), (0.3, 500_000, 150_000))
    result = validated(SOUND, {"stability": limits}, reference=earlier)
    assert result.lights["psi"] == result.light
    return light_of("drift", result.reasons)


P_VALUE = binom.sf(17, 100, 0.1)
CASES = {
    # the light under a pair of limits, the figure, and a step that is well beyond chance
    "auc": (by_auc, SOUND_AUC, 0.005),
    "auc_fall": (by_auc_fall, 0.08, 0.001),
    "miss": (by_miss, 1.5, 0.001),
    "concentration": (by_concentration, 1 + np.log(0.9**2 + 0.1**2) / np.log(2), 0.001),
    "stability": (by_stability, 0.25 * np.log(0.75 / 0.5) + 0.25 * np.log(0.5 / 0.25), 0.001),
}


def test_every_threshold_has_a_case():
    assert set(Thresholds.model_fields) == {*CASES, "p_value"}


@pytest.mark.parametrize("name", CASES)
def test_each_limit_of_a_pair_turns_the_light(name):
    light_under, figure, step = CASES[name]
    pairs = amber_then_red(figure, step, getattr(Thresholds(), name))
    assert [light_under(limits) for limits in pairs] == IN_TURN


def test_each_limit_of_the_p_value_turns_the_light_once_it_is_multiplied_up():
    pairs = [(1.99, 0.99), (2.01, 0.99), (2.01, 1.01)]
    assert [by_p_value((amber * P_VALUE, red * P_VALUE)) for amber, red in pairs] == IN_TURN


def measures(loans, default_rate, mean_pd, **more):
    """Of independent loans."""
    defaults = round(loans * default_rate)
    return Measures(
        count=loans,
        defaults=defaults,
        loans=loans,
        effective_count=loans,
        default_rate=default_rate,
        mean_pd=mean_pd,
        too_low_p=binom.sf(defaults - 1, loans, mean_pd),
        too_high_p=binom.cdf(defaults, loans, mean_pd),
        **more,
    )


LEVEL_BOOK = measures(10**6, 0.1, 0.1)


def judged(whole=LEVEL_BOOK, thresholds=None, **figures):
    options = ValidationOptions(thresholds=thresholds or {})
    return judge(options, Figures(whole=whole, **figures))


def weak_segment(excess_defaults):
    return WeakSegment(
        rule="age < 30",
        conditions=[{"variable": "age", "high": 30}],
        direction="too_low",
        count=5_000,
        share=0.005,
        defaults=1_500,
        mean_pd=0.1,
        default_rate=0.3,
        confirmed_ratio=3,
        p_value=1e-9,
        excess_defaults=excess_defaults,
        exposure=None,
        expected_loss_at_stake=None,
    )


@pytest.mark.parametrize(
    ("default_rate", "light"),
    [(0.209, "green"), (0.21, "amber"), (0.228, "amber"), (0.229, "red")],
)
def test_a_miss_has_the_same_light_in_the_whole_as_in_a_part(default_rate, light):
    """0.228 is 1.2 times 0.19, though in binary it is a little more."""
    missed = measures(10**6, default_rate, 0.19)
    assert judged(missed).light == light
    in_part = judged(measures(2 * 10**6, 0.19, 0.19), segments={"north": missed})
    assert (in_part.light, in_part.segments["north"].light) == (light, light)


@pytest.mark.parametrize(("loans", "light"), [(4_950, "amber"), (5_050, "red")])
def test_a_part_is_red_from_one_percent_of_the_expected_defaults(loans, light):
    assert judged(segments={"north": measures(loans, 0.3, 0.1)}).light == light


def test_misses_in_parts_are_added_up():
    missed = measures(3_000, 0.3, 0.1)
    assert judged(periods={"2023": missed}).light == "amber"
    assert judged(periods={"2023": missed, "2024": missed}).light == "red"


@pytest.mark.parametrize(
    ("excess_defaults", "trusted", "light"),
    [(990, ["age"], "amber"), (1_010, ["age"], "red"), (1_010, [], "amber")],
)
def test_a_weak_segment_is_red_if_it_is_large_and_its_variables_are_trusted(
    excess_defaults, trusted, light
):
    segments = [weak_segment(excess_defaults)]
    assert judged(searched=["age"], weak_segments=segments, trusted=trusted).light == light


@pytest.mark.parametrize(("mean_pd", "light"), [(0.11, "green"), (0.111, "amber"), (0.5, "amber")])
def test_pds_that_are_too_high_are_amber_at_most(mean_pd, light):
    judgement = judged(measures(10**6, 0.1, mean_pd))
    assert light_of("pds_conservative", judgement.reasons) == judgement.light == light
    assert judgement.calibration == ("in_line" if light == "green" else "conservative")


@pytest.mark.parametrize(("gap", "light"), [(0.01, "green"), (0.0101, "amber"), (0.1, "amber")])
def test_a_miss_period_after_period_is_amber_at_most(gap, light):
    test = PeriodTest(periods=8, mean_gap=gap, statistic=9, p_value=1e-5)
    assert light_of("pds_too_low_over_periods", judged(period_test=test).reasons) == light


@pytest.mark.parametrize("rarer", ["defaults", "good loans"])
@pytest.mark.parametrize(("count", "light"), [(9, "amber"), (10, "red")])
def test_a_ranking_is_red_only_with_ten_of_each_outcome(rarer, count, light):
    rate = count / 1_024 if rarer == "defaults" else 1 - count / 1_024
    assert judged(measures(1_024, rate, rate, auc=0.1, auc_se=0.01)).light == light


def test_red_s_limit_of_the_auc_counts_where_amber_s_cannot_be_tested():
    whole = measures(10**6, 0.1, 0.1, auc=0.55, auc_se=0.001)
    assert judged(whole, {"auc": (1, 0.6)}).light == "red"


@pytest.mark.parametrize(("auc", "light"), [(0.61, "green"), (0.59, "amber"), (0.3, "amber")])
def test_within_a_part_only_red_s_limit_of_the_auc_counts_and_gives_amber(auc, light):
    part = measures(500_000, 0.1, 0.1, auc=auc, auc_se=0.001)
    assert light_of("weak_ranking", judged(segments={"north": part}).reasons, "segment") == light


@pytest.mark.parametrize(("index", "light"), [(0.1, "green"), (0.101, "amber"), (0.9, "amber")])
def test_drift_within_a_part_is_amber_at_most(index, light):
    part = Measures(count=0, psi=index, psi_p=1e-9)
    assert judged(periods={"2024": part}).periods["2024"].light == light


def test_what_could_not_be_tested_has_no_light():
    judgement = judged(Measures(count=0), segments={"north": Measures(count=0)})
    assert (judgement.light, judgement.calibration) == (None, None)
    assert judgement.segments["north"].light is None
