import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from scipy.special import expit

from scorerisk.analyses import rejects, tail_risk
from scorerisk.checks.scores import score_applications
from scorerisk.fitting.logit import FittedLogit
from scorerisk.quant.scoring.terms import build_terms
from scorerisk.quant.selection import augmentation
from scorerisk.quant.selection.applicants import Applicants
from scorerisk.quant.selection.imputation import impute
from tests.support import data
from tests.support.checks import analyse, codes, detail, refused

ASK = {
    "outcome": {"column": "bad"},
    "accepted": {"column": "ok", "values": [1]},
    "variables": ["x"],
}


def at_random(seed=0, rows=1500):
    """Acceptance depends on x alone, and the true slope is 0.8."""
    random = np.random.default_rng(seed)
    x = random.normal(size=rows)
    return pd.DataFrame(
        {
            "x": x,
            "bad": random.random(rows) < expit(0.8 * x - 1),
            "ok": random.random(rows) < expit(-x),
        }
    )


def run(frame, *methods, **options):
    return analyse(rejects, frame, **ASK | {"methods": methods or None} | options)


def applicants_of(frame):
    terms, weight = (
        build_terms({"x": frame.x.to_numpy()}, np.ones(len(frame))),
        frame.ok.to_numpy(float),
    )
    fitted = FittedLogit.on(terms, frame.bad.to_numpy() * weight, weight, None)
    return Applicants(fitted.estimator, fitted.estimate), terms.variables["x"].spread


@pytest.mark.parametrize("bootstrap", [False, True])
def test_pooled_intervals_cover_the_truth_and_naive_ones_fall_short(bootstrap):
    covered = []
    for seed in range(300):
        applicants, spread = applicants_of(at_random(seed, 800))
        found = impute(applicants, 12, seed, lambda _: None, bootstrap=bootstrap).inferred
        miss = abs(found.coefficients[1] - 0.8 * spread)
        covered.append(
            [
                miss < stats.t.ppf(0.975, 40) * each[1, 1] ** 0.5
                for each in (found.covariance, found.naive_covariance)
            ]
        )
    honest, naive = np.mean(covered, axis=0)
    assert 0.92 <= honest <= 0.98
    assert naive < 0.88


@pytest.mark.parametrize("method", ["fuzzy", "reweighting", "parcelling"])
def test_honest_errors_match_the_spread_over_fresh_samples(method):
    def slope(seed, replications):
        frame = at_random(seed)
        applicants, spread = applicants_of(frame)
        found = {
            "fuzzy": lambda: augmentation.fuzzy(applicants, 3),
            "reweighting": lambda: (
                augmentation.reweighting(applicants, expit(-frame.x.to_numpy()), 20).inferred
            ),
            "parcelling": lambda: augmentation.parcelling(
                applicants, 2, 5, replications, seed, lambda _: None
            ),
        }[method]()
        return (
            found.coefficients[1] / spread,
            found.covariance[1, 1] ** 0.5 / spread,
            found.naive_covariance[1, 1] ** 0.5 / spread,
        )

    spread = np.std([slope(seed, 2)[0] for seed in range(150)], ddof=1)
    _, honest, naive = np.mean([slope(seed, 40) for seed in range(8)], axis=0)
    assert honest == pytest.approx(spread, rel=0.2)
    assert naive < 0.8 * spread


def test_without_covariates_the_naive_variance_is_too_small_by_the_accepted_share():
    result, _ = run(frame := at_random(), "accepts_only", "fuzzy", variables=[])
    plain, (fuzzy,) = (
        result.methods["accepts_only"].coefficients[0],
        result.methods["fuzzy"].coefficients,
    )
    assert (fuzzy.estimate, fuzzy.standard_error) == pytest.approx(
        (plain.estimate, plain.standard_error)
    )
    assert fuzzy.false_precision**-2 == pytest.approx(frame.ok.mean())


def test_heckman_recovers_the_truth_under_a_hidden_variable_where_accepts_only_does_not():
    random = np.random.default_rng(0)
    x, branch, hidden, own = random.normal(size=(4, 20_000))
    frame = pd.DataFrame(
        {
            "x": x,
            "branch": branch,
            "ok": 0.3 - 0.6 * x + branch + hidden > 0,
            "bad": 0.5 * x - 0.8 - 0.7 * hidden + 0.51**0.5 * own > 0,
        }
    )
    result, context = run(frame, "accepts_only", "heckman", selection_variables=["x", "branch"])
    heckman, plain = result.methods["heckman"], result.methods["accepts_only"]
    for found, truth in zip(heckman.coefficients, (-0.8, 0.5), strict=True):
        assert found.estimate == pytest.approx(truth, abs=3 * found.standard_error)
    assert heckman.rho == pytest.approx(-0.7, abs=3 * heckman.rho_standard_error)
    assert heckman.rho_p_value < 1e-10
    error = stats.norm.pdf(0.7) * heckman.coefficients[0].standard_error
    assert heckman.population_default_rate == pytest.approx(frame.bad.mean(), abs=3 * error)
    assert plain.population_default_rate < frame.bad.mean() - 0.06
    (scored,) = score_applications(context.models[heckman.model_id].to_model(), [{"x": 1}])
    assert scored.pd == pytest.approx(stats.norm.cdf(-0.3), abs=0.02)
    assert "no_exclusion_restriction" not in codes(context.warnings)


def test_school_reference_values():
    request = {
        "outcome": {"column": "private"},
        "accepted": {"column": "vote", "values": [1]},
        "variables": ["years", "logptax"],
    }
    found = run(
        data.portfolio("school.csv"),
        "heckman",
        **request,
        selection_variables=["years", "loginc", "logptax"],
    )[0].methods["heckman"]
    assert found.log_likelihood == pytest.approx(-74.244973, abs=1e-6)
    assert [found.rho, *(each.estimate for each in found.coefficients[1:])] == pytest.approx(
        [-0.6995, -0.11426, 0.35161], abs=1e-5
    )


def test_proxy_mixture_and_reweighting_equal_direct_maximisation():
    frame = at_random()
    flips = np.random.default_rng(1).random(1500) < np.where(frame.bad, 0.2, 0.1)
    frame["bureau"] = (frame.bad ^ flips).astype(float).mask(frame.ok | (frame.index % 4 == 0))
    proxy = {"column": "bureau", "false_bad_rate": 0.1, "false_good_rate": 0.2}
    methods = run(
        frame, "proxy", "mixture", "reweighting", proxy=proxy, replications=20, max_weight=1e6
    )[0].methods
    accepted, rejected = frame[frame.ok], frame[~frame.ok]

    def proxy_cost(b):
        known = stats.bernoulli.logpmf(accepted.bad, expit(b[0] + b[1] * accepted.x)).sum()
        return -known - np.nansum(
            stats.bernoulli.logpmf(rejected.bureau, 0.1 + 0.7 * expit(b[0] + b[1] * rejected.x))
        )

    def mixture_cost(p):
        good, bad = (
            np.log(share) + stats.norm.logpdf(frame.x, mean, np.exp(p[3]))
            for share, mean in ((expit(-p[0]), p[1]), (expit(p[0]), p[2]))
        )
        return -np.where(frame.ok, np.where(frame.bad, bad, good), np.logaddexp(good, bad)).sum()

    p = optimize.minimize(mixture_cost, [-1, 0, 1, 0]).x
    slope = (p[2] - p[1]) / np.exp(2 * p[3])
    weight = 1 / sm.Logit(frame.ok, sm.add_constant(frame.x)).fit(disp=0).predict()[frame.ok]
    expected = {
        "proxy": optimize.minimize(proxy_cost, [0, 0]).x,
        "mixture": [p[0] - slope * (p[1] + p[2]) / 2, slope],
        "reweighting": sm.GLM(
            accepted.bad, sm.add_constant(accepted.x), sm.families.Binomial(), var_weights=weight
        )
        .fit()
        .params,
    }
    for name, values in expected.items():
        assert [each.estimate for each in methods[name].coefficients] == pytest.approx(
            list(values), abs=2e-4
        ), name


def test_bounds_support_and_the_sweep():
    frame = at_random().assign(ok=lambda f: f.ok & (f.x < 1))
    result, context = run(frame, "accepts_only", cutoff=0.3)
    known = (frame.bad & frame.ok).mean()
    assert (result.bounds.lower, result.bounds.upper) == pytest.approx(
        (known, known + 1 - frame.ok.mean())
    )
    assert np.mean([each.upper for each in result.bands]) == pytest.approx(result.bounds.upper)
    assert (result.bands[-1].lower, result.bands[-1].upper) == (0, 1)
    assert result.acceptance.outside_by_variable == {"x": (frame.x > frame.x[frame.ok].max()).sum()}
    assert "rejects_outside_support" in codes(context.warnings)
    tipped = run(frame, "accepts_only", cutoff=0.3, odds_factors=[result.sweep.tipping_factor])[
        0
    ].sweep.points[0]
    assert tipped.swap_in_default_rate == pytest.approx(0.3)


def test_a_back_test_scores_every_method_against_the_hidden_outcomes():
    frame = at_random()
    result, _ = run(frame, accepted=None, back_test={"worst": 200}, replications=20)
    hidden = frame.nlargest(200, "x").bad
    assert len(result.methods) == 8
    for method in filter(lambda each: each.error is None, result.methods.values()):
        test = method.back_test
        assert test.true_default_rate == hidden.mean()
        assert test.accuracy == pytest.approx(
            1 - (test.bads_classed_good + test.goods_classed_bad) / 200
        )
    assert result.methods["imputation"].back_test.predicted_default_rate == pytest.approx(
        hidden.mean(), abs=0.1
    )


def test_perfect_prediction_a_new_level_and_a_failure_spare_the_rest():
    frame = at_random()
    frame["job"] = np.select(
        [frame.ok & ~frame.bad & (frame.index < 30), ~frame.ok & (frame.index < 60)],
        ["safe", "new"],
        "clerk",
    )
    proxy = {"column": "bureau", "false_bad_rate": 0, "false_good_rate": 0}
    result, context = run(
        frame.assign(bureau=np.nan),
        "imputation",
        "imputation_bootstrap",
        "proxy",
        variables=["x", "job"],
        proxy=proxy,
    )
    assert "'job=new'" in detail(context.warnings, "only_among_rejects")
    assert result.methods.pop("proxy").error.code == "no_proxy_outcomes"
    for method in result.methods.values():
        assert -8 < method.coefficients[-1].estimate < 0
        (scored,) = score_applications(
            context.models[method.model_id].to_model(), [{"x": 0, "job": "new"}]
        )
        assert codes(scored.warnings) == ["unseen_level"]


def test_data_without_rejects_or_without_bads_is_refused():
    with refused("no_rejects", "`accepted`"):
        run(at_random().assign(ok=True))
    with refused("one_class", "among the accepted"):
        run(at_random().assign(ok=lambda f: f.ok & ~f.bad))
    with refused("invalid_back_test", "outcome in every row"):
        run(at_random(), back_test={"worst": 5})


def test_the_papers_pipeline_on_german_credit():
    request = {
        "outcome": data.GERMAN_OUTCOME,
        "exposure": "credit_amount",
        "fit": {"selection": {}},
        "threshold": 60_000,
    }
    result, _ = analyse(
        tail_risk,
        data.portfolio("german.data"),
        **request,
        reject_inference={"imputations": 60, "back_test": {"worst": 50}},
    )
    pooled, found = result.measures[1], result.reject_inference
    # The reference is itself a mean over 60 imputations, so both sides have Monte Carlo error.
    for spread, reference in (
        (found.measures[1].var_share, 0.0799),
        (found.measures[1].es_share, 0.0901),
        (found.accuracy, 0.71),
    ):
        assert spread.mean == pytest.approx(reference, abs=3 * spread.sd * (2 / 60) ** 0.5)
    assert pooled.var_share == pytest.approx(found.measures[1].var_share.mean)
    assert found.accuracy.maximum < 0.88
    assert np.ptp(pooled.var_interval) > 3.92 * found.measures[1].var.sd
