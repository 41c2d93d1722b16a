"""Validation of books that are weighted, repeated, correlated, or short of defaults or outcomes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

import scorerisk
from calibration.support.histories import Book
from scorerisk.analyses import validation
from tests.support.checks import analyse, codes, detail, refused

GIVEN = {"outcome": "bad", "pd": "pd"}


def validate(frame, **options):
    found, context = analyse(validation, frame, **GIVEN | options)
    return found, codes(context.warnings)


def pool(loans, defaults, pd_):
    return {"bad": np.arange(loans) < defaults, "pd": np.full(loans, pd_)}


def points(found, scale=1):
    grades = [(each.pd, each.default_rate, each.share) for each in found.grades]
    whole = found.auc, found.ks, found.brier, found.mean_pd, found.default_rate, found.grade_auc
    return [*whole, found.loans / scale, found.psi, found.acceptance_rate, *np.ravel(grades)]


@pytest.mark.parametrize("weights", [[3], [1, 3], [0, 1, 2, 7]])
def test_whole_weights_give_the_point_estimates_of_copies(weights):
    frame, earlier = Book(1_003).draw(0), Book(500, intercept=-3).draw(1)
    frame["w"] = np.random.default_rng(0).choice(weights, len(frame))
    options = GIVEN | {"reference": earlier, "cutoff": 0.05}
    copies = scorerisk.validation(frame.loc[frame.index.repeat(frame.w)].reset_index(), **options)
    drawn, counted = (
        scorerisk.validation(frame, **options, weight="w", weight_is=each)
        for each in ("sampling", "count")
    )
    assert points(counted) == pytest.approx(points(copies))
    # The scale of sampling weights moves no decile, so a sample's copies start from one.
    least = frame.w[frame.w > 0].min()
    fewest = frame.loc[frame.index.repeat(frame.w // least)].reset_index()
    expected = points(scorerisk.validation(fewest, **options))
    assert points(drawn, least) == pytest.approx(expected)
    for name in ("auc_se", "grade_auc_se", "jeffreys_p", "calibration_z", "psi_p"):
        assert getattr(counted, name) == pytest.approx(getattr(copies, name))
    assert drawn.auc_se > 1.3 * copies.auc_se


def test_one_weight_for_all_is_no_more_evidence():
    frame = Book(2_000).draw(0).assign(w=3)
    plain, weighted = validate(frame)[0], validate(frame, weight="w")[0]
    for name in ("auc_se", "jeffreys_p", "too_low_p", "effective_count", "calibration_z"):
        assert getattr(weighted, name) == pytest.approx(getattr(plain, name))


def test_oversampled_defaults_validate_as_the_population_does():
    whole = Book(100_000).draw(3)
    sample = whole[(whole.bad == 1) | (np.arange(len(whole)) % 20 == 0)]
    sample = sample.assign(w=np.where(sample.bad, 1, 20))
    population, weighted = validate(whole)[0], validate(sample, weight="w")[0]
    assert (weighted.light, population.light, validate(sample)[0].light) == (
        "green",
        "green",
        "red",
    )
    assert weighted.auc == pytest.approx(
        metrics.roc_auc_score(sample.bad, sample.pd, sample_weight=sample.w)
    )
    assert (weighted.auc, weighted.default_rate, weighted.mean_pd) == pytest.approx(
        (population.auc, population.default_rate, population.mean_pd), rel=0.03
    )


def test_a_table_of_counts_is_known_for_one():
    table = {"pd": [0.01, 0.01], "bad": [1, 0], "n": [15, 985]}
    found, warned = validate(table, weight="n")
    assert found.jeffreys_p == pytest.approx(0.0632284, abs=1e-7)
    assert (found.count, found.defaults, found.grades[0].count) == (1_000, 15, 1_000)
    assert "weights_as_counts" in warned


def test_twelve_copies_of_each_obligor_are_worth_one():
    frame = Book(1_500).draw(0)
    repeated = frame.loc[frame.index.repeat(12)].rename_axis("who").reset_index()
    once, often = validate(frame)[0], validate(repeated, obligor="who")[0]
    assert (often.jeffreys_p, often.effective_count) == pytest.approx((once.jeffreys_p, 1_500))
    assert often.auc_se == pytest.approx(once.auc_se, rel=0.01)
    assert [each.binomial_p for each in often.grades] == pytest.approx(
        [each.binomial_p for each in once.grades]
    )
    with refused("missing_value", "'who' in row 2"):
        validate(repeated.assign(who=repeated.who.mask(repeated.index == 1)), obligor="who")


def test_a_correlation_is_used_or_else_the_one_that_explains_the_miss_is_named():
    found, context = analyse(validation, pool(1_000, 19, 0.01), **GIVEN)
    assert (found.light, found.calibration, found.grades[0].correlated_p) == (
        "red",
        "too_low",
        None,
    )
    assert f"{found.explaining_correlation:.2g}" in detail(context.warnings, "independence_assumed")
    explained = validate(pool(1_000, 19, 0.01), asset_correlation=found.explaining_correlation)[0]
    assert explained.too_low_p == pytest.approx(0.05, rel=1e-3)
    found, warned = validate(pool(1_000, 19, 0.01), asset_correlation=0.12)
    assert found.grades[0].correlated_p == pytest.approx(0.14958174, abs=1e-8)
    assert (found.light, found.grades[0].light) == ("green", "green")
    assert "independence_assumed" not in warned
    _, context = analyse(validation, pool(1_000, 400, 0.01), **GIVEN)
    assert "No asset correlation" in detail(context.warnings, "independence_assumed")


@pytest.mark.parametrize(
    ("defaults", "light", "calibration"),
    [
        (10_500, "green", "in_line"),
        (11_500, "amber", "too_low"),
        (12_500, "red", "too_low"),
        (9_500, "green", "in_line"),
        (3_000, "amber", "conservative"),
    ],
)
def test_a_significant_miss_turns_the_light_by_its_size_and_direction(defaults, light, calibration):
    found, _ = validate(pool(200_000, defaults, 0.05))
    assert min(found.too_low_p, found.too_high_p) < 1e-6
    assert (found.light, found.calibration) == (light, calibration)


def test_the_light_allows_for_the_number_of_segments():
    frame = Book(20_000).draw(1).assign(branch=np.arange(20_000) % 200)
    found, _ = validate(frame, segment="branch")
    assert sum(each.lights["jeffreys"] != "green" for each in found.segments.values()) > 3
    assert {found.light, *(each.light for each in found.segments.values())} == {"green"}
    frame = Book(20_000, segment_odds=3, segment="level").draw(1)
    found, _ = validate(frame, segment="region", search=False)
    assert [name for name, each in found.segments.items() if each.light != "green"] == ["C"]


def test_poor_ranking_and_a_fall_in_it_are_told_from_chance():
    frame = Book(20_000).draw(0)
    shuffled = validate(frame.assign(pd=frame.pd.to_numpy()[::-1]))[0]
    assert ("weak_ranking", "red") in [(each.code, each.light) for each in shuffled.reasons]
    auc = validate(frame)[0].auc
    lights = [validate(frame, initial_auc=auc + fall)[0].light for fall in (0.015, 0.035, 0.06)]
    assert lights == ["green", "amber", "red"]
    two = validate({"pd": np.linspace(0.001, 0.003, 1_000), "bad": np.arange(1_000) < 2})[0]
    assert (two.auc, two.lights["auc"]) == (0, "red")
    assert two.light != "red"


def test_a_book_with_no_defaults():
    found, warned = validate({"pd": [0.01] * 50 + [0.03] * 5, "bad": [0] * 55})
    assert (found.auc, found.roc, found.light) == (None, [], "green")
    assert found.jeffreys_p == pytest.approx(0.748275, abs=1e-6)
    assert "no_defaults" in warned
    assert validate(pool(2_000, 0, 0.02))[0].calibration == "conservative"


@pytest.mark.parametrize("tiny", [0, 1e-9])
def test_a_grade_with_no_risk_and_no_defaults_is_not_red(tiny):
    frame = pd.concat([pd.DataFrame(pool(100, 0, tiny)), pd.DataFrame(pool(100, 5, 0.05))])
    found, _ = validate(frame)
    assert [each.light for each in found.grades] == ["green", "green"]
    assert found.light == "green"
    assert set(validate(pool(100, 0, tiny))[0].lights.values()) == {"green"}
    assert validate(pool(100, 1, tiny))[0].light == "red"


def test_drift_needs_no_outcomes_and_sees_a_special_code():
    values = np.repeat(np.arange(400, 800, 4), 10)
    now, earlier = (
        pd.DataFrame({"x": np.where(values < 440, -8, values)}),
        pd.DataFrame({"x": values}),
    )
    variable = {"name": "x", "edges": [600], "log_odds": [0.5, -0.5], "special": {"-8": 0.5}}
    card = {"type": "scorecard", "intercept": -2, "variables": [variable]}
    found = scorerisk.validation(now, card, reference=earlier)
    (drift,) = found.characteristics
    assert (drift.index, drift.light, found.light) == (pytest.approx(0.549, abs=1e-3), "red", "red")
    assert (found.count, found.psi, found.auc, found.calibration) == (0, 0, None, None)
    pending = scorerisk.validation(now.assign(y=np.nan), card, reference=earlier, outcome="y")
    assert (pending.light, codes(pending.warnings)[-1]) == ("red", "no_outcomes")
    with refused("invalid_request", "nothing to test"):
        scorerisk.validation(now, card)


def test_drift_sees_a_value_that_has_become_heavy():
    random = np.random.default_rng(0)
    earlier, now = random.uniform(0, 100, (2, 5_000))
    now[(now > 40) & (now < 50.5)] = 45
    logit = {"type": "logit", "intercept": -3, "coefficients": {"x": 0.01}}
    found = scorerisk.validation(
        pd.DataFrame({"x": now}), logit, reference=pd.DataFrame({"x": earlier})
    )
    assert found.characteristics[0].light == "red"


def test_a_score_only_ranks():
    frame = Book().draw(0)
    frame["score"] = (600 - 30 * np.log(frame.pd / (1 - frame.pd))).round()
    options = {"outcome": "bad", "score": "score", "cutoff": 700}
    found, context = analyse(validation, frame, **options)
    assert found.auc == pytest.approx(metrics.roc_auc_score(frame.bad, -frame.score))
    assert (found.mean_pd, found.brier, found.grades, found.light) == (None, None, [], "green")
    assert found.acceptance_rate == (frame.score >= 700).mean()
    assert found.bands[0].mean_score > found.bands[-1].mean_score
    assert (sum(each.defaults for each in found.bands), context.warnings) == (frame.bad.sum(), [])
    turned = frame.assign(score=-frame.score)
    again, context = analyse(validation, turned, **options)
    assert (again.auc, again.higher_score_is) == (found.auc, "riskier")
    assert codes(context.warnings) == ["score_reversed"]
    stated, _ = analyse(validation, turned, **options, higher_score_is="safer")
    assert (stated.auc, stated.light) == (pytest.approx(1 - found.auc), "red")


@pytest.mark.parametrize("kind", ["logit", "scorecard"])
def test_it_says_when_the_model_was_fitted_on_the_data(kind):
    frame, fresh = (Book(2_000).draw(seed) for seed in (0, 1))
    options = {"outcome": "bad", "type": kind, "variables": ["x0", "x1"], "cross_validate": False}
    model = scorerisk.fit(frame, **options).model
    found = scorerisk.validation(
        frame.sample(frac=1, random_state=0), model.document, outcome="bad"
    )
    assert (found.in_sample, codes(found.warnings)[-1:]) == (True, ["in_sample"])
    assert not scorerisk.validation(fresh, model, outcome="bad").in_sample
    in_part = scorerisk.fit(frame, **options, holdout=0.3).model
    assert scorerisk.validation(frame, in_part, outcome="bad").in_sample
    if kind == "logit":
        assert validate(frame.assign(pd=scorerisk.score(frame, model).pd.round(5)))[0].in_sample


def test_several_periods():
    years = [
        pool(1_000, each, 0.02) | {"year": 2020 + at}
        for at, each in enumerate([24, 19, 31, 22, 27])
    ]
    test = validate(pd.concat(map(pd.DataFrame, years)), period="year")[0].period_test
    assert (test.periods, test.statistic, test.p_value) == pytest.approx(
        (5, 2.228707, 0.044870), abs=1e-6
    )
    theirs = stats.ttest_1samp([0.024, 0.019, 0.031, 0.022, 0.027], 0.02, alternative="greater")
    assert test.p_value == pytest.approx(theirs.pvalue)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"weight": "negative"}, "value_out_of_range"),
        ({"weight": "zero"}, "no_weight"),
        ({"score": "x0"}, "invalid_request"),
        ({"variables": ["bad"]}, "unusable_variable"),
        ({"group": "region", "reference_group": "Z"}, "unknown_group"),
    ],
)
def test_refusals(options, code):
    with refused(code):
        scorerisk.validation(Book(100).draw(0).assign(negative=-1, zero=0), **GIVEN, **options)
