"""What keeps a fit from flattering itself: its tests, its bins, its folds and its warnings."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, ndtr
from sklearn.metrics import roc_auc_score

from calibration.support.loans import Lender
from scorerisk.analyses import fit, rejects, tail_risk
from scorerisk.checks.check import check_application
from scorerisk.checks.policy import Policy, apply_policy
from scorerisk.checks.scores import score_applications
from scorerisk.formats.models.specs import SPECS
from scorerisk.quant.compute import using_threads
from scorerisk.quant.scoring.folds import held_out
from tests.support.checks import analyse, codes, detail, refused

CARD = {"type": "scorecard", "outcome": "bad"}


def loans(rows=2_000, **changes):
    return Lender(rows, **changes).draw(0).drop(columns=["pd", "amount"])


def bins_of(result, name):
    return next(each.bins for each in result.binning if each.variable == name)


def test_random_postcodes_are_dropped_with_the_p_value_of_a_chi_square_test():
    frame = loans(3_000)[["x0", "bad"]]
    frame["postcode"] = [f"Z{each}" for each in np.random.default_rng(1).integers(150, size=3_000)]
    result, _ = analyse(fit, frame, **CARD, selection={})
    assert (result.variables, [each.variable for each in result.dropped]) == (["x0"], ["postcode"])
    alone, _ = analyse(fit, frame.drop(columns="x0"), **CARD)
    theirs = stats.chi2_contingency(pd.crosstab(frame.postcode, frame.bad))
    (ours,) = alone.variable_tests
    assert ours.statistic == pytest.approx(theirs.statistic, rel=0.15)
    assert ours.p_value == alone.coefficients[1].p_value > 0.05 < theirs.pvalue


def test_a_variable_is_tested_given_the_others():
    frame = loans(4_000)
    frame["copy"] = frame.x0 + np.random.default_rng(0).normal(0, 1, len(frame))
    tests = analyse(fit, frame, **CARD)[0].variable_tests
    p_values = {each.variable: each.p_value for each in tests}
    assert p_values["copy"] > 0.01 > 1e-6 > max(p_values["x0"], p_values["x2"])
    assert analyse(fit, frame[["copy", "bad"]], **CARD)[0].variable_tests[0].p_value < 1e-6


@pytest.mark.parametrize("flagged", [1, "yes", 250.0], ids=["number", "level", "amount"])
@pytest.mark.parametrize("selection", [None, {}])
def test_a_rare_but_strong_flag_is_kept(flagged, selection):
    values = [0 if flagged != "yes" else "no"] * 960 + [flagged] * 40
    frame = pd.DataFrame({"flag": values, "bad": [1] * 38 + [0] * 922 + [1] * 24 + [0] * 16})
    if flagged == 250:
        frame["flag"] *= np.random.default_rng(0).lognormal(size=1_000)
    result, _ = analyse(fit, frame, **CARD, selection=selection)
    assert result.variables == ["flag"]
    assert result.binning[0].information_value == pytest.approx(1.34, abs=0.15)
    assert analyse(fit, frame, **CARD, binning={"min_bin_size": 0.05})[0].variables == []


def strong_and_sparse(seed):
    """The bins of a variable whose rare values may have a very different risk."""
    random = np.random.default_rng(seed)
    rows = random.choice([200, 1_000, 5_000])
    is_rare = random.random(rows) < random.choice([0.01, 0.04, 0.3])
    x = (
        is_rare * random.lognormal(size=rows)
        if seed % 2
        else random.normal(size=rows) + 9 * is_rare
    )
    usual, rare = random.choice([0.003, 0.04, 0.5]), random.choice([0, 0.3, 0.6, 1])
    bad = random.random(rows) < np.where(is_rare, rare, usual)
    bad[:2] = True, False
    return analyse(fit, {"x": x, "bad": bad}, **CARD, cross_validate=False)[0].binning[0].bins


@given(st.integers(0, 10**6))
def test_shrinking_never_goes_far_against_the_observed_rate(seed):
    bins = strong_and_sparse(seed)
    odds = sum(each.bads for each in bins) / sum(each.goods for each in bins)
    for each in bins:
        likely = expit(np.log(odds) - each.shrunk_woe)
        error = np.sqrt(each.rows * likely * (1 - likely))
        assert abs(each.bads - each.rows * likely) < 5 * error + 4


@pytest.mark.parametrize("name", ["x0", "job"])
def test_missing_joins_the_bin_with_the_nearest_default_rate(name):
    frame = loans(6_000, shape="mixed").rename(columns={"x1": "job"})
    frame["job"] = frame.job.mask(frame.job == "level 1")
    result, context = analyse(fit, frame, **CARD, binning={"merge_missing": [name.upper()]})
    (joined,) = [each for each in bins_of(result, name) if "Missing" in each.bin]
    assert joined.bin.endswith(", Missing")
    assert sum(each.rows for each in bins_of(result, name)) == len(frame)
    blank = frame[frame[name].isna()].bad.mean()
    assert joined.default_rate == pytest.approx(blank, abs=0.04)
    points = [each.points for each in result.points if each.variable == name]
    missing = next(e.points for e in result.points if (e.variable, e.bin) == (name, "Missing"))
    assert points.count(missing) >= 2
    assert bins_of(result, {"x0": "job", "job": "x0"}[name])[-1].bin == "Missing"
    model = context.models[result.model_id].to_model()
    assert score_applications(model, [{"x0": None, "job": None, "x2": 0}])[0].pd > 0
    with refused("not_a_variable", "merge_missing"):
        analyse(fit, frame, **CARD, variables=["x2"], binning={"merge_missing": [name]})


def test_points_are_made_of_the_shrunk_woe_or_on_request_of_the_plain_one():
    frame = loans(1_000, noise=3)
    for shrink, field in ((None, "shrunk_woe"), (False, "woe")):
        result, context = analyse(fit, frame, **CARD, binning={"shrink": shrink})
        slopes = {each.term: each.estimate for each in result.coefficients}
        for each in context.models[result.model_id].variables:
            woe = [getattr(one, field) for one in bins_of(result, each.name)]
            assert each.log_odds == pytest.approx(slopes[each.name] * np.array(woe))
    assert {one.shrunk_woe for each in result.binning for one in each.bins} == {None}


@pytest.mark.parametrize("trend", ["increasing", "decreasing", "monotone"])
def test_shrunk_points_keep_their_trend(trend):
    frame = loans(800, noise=5, shape="bent")
    trends = dict.fromkeys(frame.columns[:-1], trend)
    for each in analyse(fit, frame, **CARD, binning={"trends": trends})[0].binning:
        steps = -np.diff([one.shrunk_woe for one in each.bins])
        rises, falls = (steps >= 0).all(), (steps <= 0).all()
        assert abs(np.sign(np.diff([one.default_rate for one in each.bins])).sum()) == len(steps)
        assert {"increasing": rises, "decreasing": falls, "monotone": rises or falls}[trend]


def test_the_cross_validated_figures_equal_statsmodels_on_the_same_folds():
    frame = loans(600, noise=5)
    design, bad = sm.add_constant(frame.drop(columns="bad")), frame.bad.to_numpy(float)

    def refit(weight):
        return design.to_numpy() @ sm.Logit(bad[weight > 0], design[weight > 0]).fit(disp=0).params

    held = held_out(refit, bad, np.ones(600), seed=3)
    assert sorted(held.rows) == list(range(600))
    found = analyse(fit, frame, outcome="bad", seed=3)[0].cross_validated
    folds = pd.DataFrame({"bad": bad[held.rows], "risk": held.log_odds}).groupby(held.folds)
    aucs = [roc_auc_score(each.bad, each.risk) for _, each in folds]
    pairs = folds.bad.sum() * (folds.size() - folds.bad.sum())
    assert found.auc == pytest.approx(np.average(aucs, weights=pairs))
    slope = sm.Logit(bad[held.rows], sm.add_constant(held.log_odds)).fit(disp=0).params[1]
    assert (found.calibration_slope, found.folds) == (pytest.approx(slope), 10)
    assert analyse(fit, frame, outcome="bad", cross_validate=False)[0].cross_validated is None


def test_folds_keep_an_account_together_and_split_whole_weights():
    bad, accounts, seen = np.arange(400) % 8 == 7, np.arange(400) // 4, []

    def refit(weight):
        seen.append(weight)
        return np.zeros(400)

    held_out(refit, bad * 1.0, np.ones(400), 0, accounts)
    assert all(np.ptp(each.reshape(-1, 4), axis=1).max() == 0 for each in seen)
    assert (np.sum(seen, axis=0) == 9).all()
    held = held_out(refit, bad * 1.0, np.full(400, 20.0), 0, splits_rows=True)
    assert (np.bincount(held.rows, held.weight) == 20).all()
    assert held.weight.max() < 20


def test_counts_by_cell_are_cross_validated_as_the_loans_themselves():
    frame = loans(5_000).assign(x0=lambda each: each.x0.round())[["x0", "bad"]]
    cells = frame.value_counts().reset_index()
    by_loan = analyse(fit, frame, outcome="bad")[0].cross_validated
    by_cell = analyse(fit, cells, outcome="bad", weight="count")[0].cross_validated
    assert by_cell.auc == pytest.approx(by_loan.auc, abs=0.015)


@pytest.mark.parametrize("kind", ["logit", "scorecard"])
def test_a_large_sample_needs_few_folds_and_any_number_of_threads_agrees(kind):
    frame, results = loans(100_000, intercept=-1), []
    for threads in (1, 2):
        with using_threads(threads):
            result, context = analyse(fit, frame, outcome="bad", type=kind, selection={})
        results.append((result.model_dump(exclude={"model_id"}), *context.models.values()))
    assert results[0] == results[1]
    assert result.cross_validated.folds == 1
    assert result.cross_validated.auc == pytest.approx(result.auc, abs=0.003)
    assert result.cross_validated.calibration_slope == pytest.approx(1, abs=0.03)
    assert codes(context.warnings) == []


@pytest.mark.parametrize("kind", ["logit", "scorecard"])
def test_overfitting_is_warned_of(kind):
    result, context = analyse(fit, loans(600, noise=17), outcome="bad", type=kind)
    assert f"{result.cross_validated.auc:.3f}" in detail(context.warnings, "overfit")
    result, context = analyse(
        fit, {"x": [1, 2, 3, 4], "bad": [0, 1, 0, 0]}, outcome="bad", type=kind
    )
    assert result.cross_validated is None
    assert "not_cross_validated" in codes(context.warnings)


@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        (fit, {}),
        (fit, {"type": "scorecard"}),
        (tail_risk, {"fit": {}, "exposure": "amount", "threshold": 0}),
        (rejects, {"methods": ["accepts_only"]}),
    ],
)
def test_every_fit_names_a_variable_that_gives_the_outcome_away(analysis, options):
    frame = Lender().draw(0).drop(columns="pd")
    frame["recovered"] = frame.bad * frame.amount * (frame.index % 3 > 0)
    frame["bad"] = frame.bad.where(frame.index < 900)
    warned = detail(analyse(analysis, frame, outcome="bad", **options)[1].warnings, "outcome_leak")
    assert warned.startswith("'recovered' alone")


def test_a_leak_shows_in_a_table_of_counts():
    cells = {
        "recovered": [0, 0, 1, 1],
        "job": list("abab"),
        "bad": [0, 0, 1, 1],
        "n": [900, 800, 70, 50],
    }
    warnings = analyse(fit, cells, **CARD, weight="n")[1].warnings
    assert detail(warnings, "outcome_leak").startswith("'recovered' alone")


def test_one_flag_is_not_called_overfitted():
    random, gaps = np.random.default_rng(0), []
    for _ in range(10):
        flag = random.random(1_000) < 0.04
        frame = {"flag": flag * 1, "bad": random.random(1_000) < np.where(flag, 0.6, 0.04)}
        result, context = analyse(fit, frame, outcome="bad")
        assert "overfit" not in codes(context.warnings)
        gaps.append(result.auc - result.cross_validated.auc)
    assert abs(np.mean(gaps)) < 0.01


def test_a_sampled_loan_with_a_whole_weight_is_not_tested_on_itself():
    frame = loans(3_000, noise=10, intercept=-3.5)
    frame = frame[(frame.bad == 1) | (frame.index % 20 == 0)]
    whole, broken = (
        analyse(fit, frame.assign(w=np.where(frame.bad, 2, each)), outcome="bad", weight="w")[0]
        for each in (40, 40.001)
    )
    assert whole.cross_validated.auc == pytest.approx(broken.cross_validated.auc, abs=1e-3)


def test_a_code_that_no_row_had_gets_a_wide_interval():
    result, context = analyse(fit, loans(20_000), **CARD, special_codes={"x1": [-9]})
    low, high = checked(context.models[result.model_id], {"x0": 0, "x1": -9, "x2": 0}).pd_interval
    assert high > 10 * low


def checked(spec, application):
    return check_application(apply_policy(spec, None, Policy(radii={"x0": 0.1})), {}, application)


def test_the_interval_follows_the_applicant_within_a_bin_and_holds_the_pd():
    result, context = analyse(fit, loans(50_000), **CARD, binning={"edges": {"x0": [-1, 1]}})
    spec = context.models[result.model_id]
    low, high = (checked(spec, {"x0": x0, "x1": 0, "x2": 0}) for x0 in (-0.9, 0.9))
    assert (low.pd, low.pd_interval_for) == (high.pd, "applicant")
    assert low.pd_interval[0] < expit(-2.2 - 0.72) < low.pd == low.pd_interval[1]
    assert high.pd_interval[0] == high.pd < expit(-2.2 + 0.72) < high.pd_interval[1]

    edited = SPECS.validate_python(spec.model_dump() | {"intercept": spec.intercept + 1})
    assert checked(edited, {"x0": 0, "x1": 0, "x2": 0}).pd_interval_for == "bins"
    document = spec.model_dump(exclude={"variables": {"__all__": {"errors"}}})
    earlier = checked(SPECS.validate_python(document), {"x0": 0.9, "x1": 0, "x2": 0})
    assert earlier.pd_interval_for == "bins"
    assert earlier.pd_interval[0] < earlier.pd < earlier.pd_interval[1] < expit(-2.2 + 0.72)


@pytest.mark.parametrize("shift", [-2, -0.5, -0.1, 0, 0.45, 3])
def test_the_interval_has_95_percent_of_the_stated_error(shift):
    variable = {"name": "x0", "edges": [], "log_odds": [0], "errors": {"bins": [[shift, 0.2]]}}
    covariance = {"terms": ["intercept"], "matrix": [[1]]}
    spec = {"type": "scorecard", "intercept": 0, "variables": [variable], "covariance": covariance}
    ends = SPECS.validate_python(spec).to_model().interval({"x0": np.ones(1)}, np.zeros(1))
    assert ends[0] <= 0 <= ends[1]
    assert np.diff(ndtr((np.concatenate(ends) - shift) / 0.2)) == pytest.approx(0.95)
