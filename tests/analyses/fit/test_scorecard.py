import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

from scorerisk.analyses import fit, score, tail_risk
from scorerisk.checks.scores import score_applications
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support import data
from tests.support.checks import analyse, codes, detail, refused

CARD = {"type": "scorecard", "outcome": {"column": "bad"}}


def applicants(rows=3000, seed=0):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": random.integers(18, 70, rows).astype(float),
            "debt": random.exponential(900, rows) * (random.random(rows) < 0.3),
            "arrears": random.choice(3, rows, p=[0.7, 0.2, 0.1]),
            "job": random.choice(list("abcdef"), rows),
        }
    )
    log_odds = (
        -2.5
        + (frame.age < 25)
        + 0.8 * (frame.age >= 60)
        + (frame.debt > 0)
        + 0.7 * frame.arrears
        + frame.job.isin(["b", "e"])
    )
    return frame.assign(
        bad=(random.random(rows) < expit(log_odds)) * 1, age=frame.age.mask(frame.index % 15 == 0)
    )


def fitted(frame, **options):
    result, context = analyse(fit, frame, **CARD | options)
    return result, context.models[result.model_id].to_model(), context


def table(result, name):
    return next(each for each in result.binning if each.variable == name).bins


def pds(model, frame):
    return model.pds(Portfolio.from_frame(frame).columns_for(model.effects), len(frame))


def test_finds_the_true_bins_even_among_zeros_and_small_counts():
    result, _, _ = fitted(applicants(8000))
    assert {"(-inf, 25)", "[60, inf)", "Missing"} <= {each.bin for each in table(result, "age")}
    assert table(result, "debt")[0].rows == (applicants(8000).debt == 0).sum()
    assert [each.bin for each in table(result, "arrears")] == ["(-inf, 1)", "[1, 2)", "[2, inf)"]
    assert table(result, "job")[-1].bin == "b, e"


def test_woe_points_and_coefficients_agree_with_a_calculation_by_hand():
    frame = applicants()
    scaling = {"base_score": 500, "base_odds": 20, "points_to_double": 40}
    result, model, _ = fitted(
        frame,
        variables=["age", "arrears"],
        binning={"edges": {"age": [25, 60], "arrears": [1]}},
        scaling=scaling,
    )
    bins = {
        "age": pd.cut(frame.age, [0, 25, 60, 99], right=False, labels=False).fillna(3).astype(int),
        "arrears": (frame.arrears >= 1) * 1,
    }
    woe = {}
    for at, (name, slots) in enumerate(bins.items()):
        shares = pd.crosstab(slots, frame.bad, normalize="columns")
        own = np.log(shares[0] / shares[1])
        assert [each.woe for each in table(result, name)] == pytest.approx(own.tolist())
        assert result.binning[at].information_value == pytest.approx(
            ((shares[0] - shares[1]) * own).sum()
        )
        woe[name] = slots.map(own)
    theirs = sm.Logit(frame.bad, sm.add_constant(pd.DataFrame(woe))).fit(disp=0)
    np.testing.assert_allclose(pds(model, frame), theirs.predict(), rtol=1e-8)
    points = {(each.variable, each.bin): each.points for each in result.points}
    (scored,) = score_applications(model, [{"age": None, "arrears": 2}])
    assert scored.score == pytest.approx(points["age", "Missing"] + points["arrears", "[1, inf)"])
    assert scored.score == pytest.approx(500 + 40 * np.log2((1 - scored.pd) / scored.pd / 20))


def test_monotone_bins_and_limits():
    frame = applicants()
    result, _, _ = fitted(
        frame,
        binning={
            "monotone": True,
            "trends": {"debt": "decreasing"},
            "min_bin_size": 0.2,
            "max_bins": 3,
        },
    )
    rates = np.diff([each.default_rate for each in table(result, "age")[:-1]])
    assert (rates > 0).all() or (rates < 0).all()
    assert min(each.share for each in table(result, "arrears")) >= 0.2
    assert "debt" not in result.variables
    strong, _, context = fitted(
        frame.assign(noise=frame.index % 7), binning={"min_information_value": 0.15}
    )
    assert strong.variables == [
        each.variable for each in strong.binning if each.information_value >= 0.15
    ]
    assert "'noise'" in detail(context.warnings, "weak_variables")


def test_each_special_code_has_its_own_bin_and_zero_can_be_one():
    frame = applicants()
    frame.loc[:99, "debt"], frame.loc[100:149, "debt"] = -9, -8
    result, model, _ = fitted(frame, binning={"special": {"debt": [0, -9, -8]}})
    rows = {each.bin: each.rows for each in table(result, "debt")}
    assert (rows["0"], rows["-9"], rows["-8"]) == ((frame.debt == 0).sum(), 100, 50)
    assert "0" not in {each.bin for each in table(result, "arrears")}
    points = {each.bin: each.points for each in result.points if each.variable == "debt"}
    scores = [
        each.score
        for each in score_applications(
            model, [{"age": 30, "debt": code, "arrears": 0, "job": "a"} for code in (0, -9)]
        )
    ]
    assert scores[0] - scores[1] == pytest.approx(points["0"] - points["-9"])


def test_a_bin_with_no_defaults_is_smoothed_to_low_risk_and_flagged():
    frame = applicants()
    frame.loc[frame.index[frame.bad == 0][:2], "debt"] = np.nan
    result, _, context = fitted(frame)
    missing = table(result, "debt")[-1]
    assert (missing.bin, missing.bads, missing.smoothed) == ("Missing", 0, True)
    assert 0 < missing.woe < 3
    assert "'debt'" in detail(context.warnings, "one_class_bin")


def test_weights_equal_repeated_rows_and_the_minimum_holds_for_rows():
    frame, weight = applicants(), np.random.default_rng(1).integers(0, 4, 3000)
    weighted, repeated = (
        fitted(frame.assign(w=weight), weight="w"),
        fitted(frame.loc[frame.index.repeat(weight)]),
    )
    np.testing.assert_allclose(pds(weighted[1], frame), pds(repeated[1], frame), rtol=1e-7)
    np.testing.assert_allclose(
        weighted[1].covariance.matrix, repeated[1].covariance.matrix, atol=1e-8
    )
    heavy = frame.assign(w=np.where(frame.age < 20, 50, 1))
    result, _, _ = fitted(heavy, weight="w", binning={"min_bin_size": 0.1})
    assert min(each.rows for each in table(result, "age")[:-1]) >= 300


def test_standard_errors_match_the_spread_over_fresh_samples():
    options = {
        "cross_validate": False,
        "variables": ["age", "arrears", "debt"],
        "binning": {"edges": {"age": [22, 25, 40, 60], "arrears": [1, 2], "debt": [1, 500]}},
    }
    probes = {
        "age": np.array([20.0, 30, np.nan]),
        "arrears": np.array([0.0, 0, 2]),
        "debt": np.array([0, 0, 900.0]),
    }
    models = [fitted(applicants(1500, seed), **options)[1] for seed in range(120)]
    spread = np.std([model.log_odds(probes, 3) for model in models], axis=0, ddof=1)
    np.testing.assert_allclose(
        np.mean([model.standard_errors(probes, 3) for model in models], axis=0), spread, rtol=0.17
    )


def test_unseen_levels_follow_the_stated_rule():
    application = {"age": 30, "debt": 0, "arrears": 0, "job": "z"}
    with refused("unseen_level", "'job'", "'z'"):
        score_applications(fitted(applicants())[1], [application])
    _, model, _ = fitted(applicants(), binning={"unseen_levels": "worst"})
    unseen, worst = score_applications(model, [application, application | {"job": "b"}])
    assert (unseen.pd, codes(unseen.warnings)) == (worst.pd, ["unseen_level"])
    with refused("missing_value", "'debt'"):
        score_applications(model, [application | {"debt": None}])


def test_a_portfolio_scores_as_its_applications_do_with_reasons_against_the_average():
    frame = applicants()
    result, model, fit_context = fitted(frame)
    spec = fit_context.models[result.model_id]
    summary, context = analyse(score, frame, spec, keep=["job"])
    rows = context.tables["scores"].to_pylist()[:200]
    singles = score_applications(model, frame.head(200).replace({np.nan: None}).to_dict("records"))
    parts = model.contributions(
        Portfolio.from_frame(frame).columns_for(model.effects), 3000, None
    ).T
    shortfalls = pd.DataFrame(parts - parts.mean(axis=0), columns=result.variables)
    for at, (row, single) in enumerate(zip(rows, singles, strict=True)):
        expected = list(shortfalls.loc[at][lambda s: s > 0].sort_values(ascending=False).index)
        assert (row["pd"], row["score"]) == (single.pd, single.score)
        assert (
            [each.variable for each in single.reasons]
            == expected
            == [row[f"reason_{rank + 1}"] for rank in range(len(expected))]
        )
    assert summary.mean_pd == pytest.approx(frame.bad.mean())

    frame.loc[4, "job"] = "z"
    with refused("unseen_level", "row 5"):
        analyse(score, frame, spec)
    summary, context = analyse(score, frame, spec, unscorable="blank")
    assert (summary.scored, context.tables["scores"]["pd"][4].as_py()) == (2999, None)


@pytest.mark.parametrize(("name", "least"), [("hmeq.csv", 0.89), ("thomas_loan_data.csv", 0.55)])
def test_public_files_fit_as_they_stand(name, least):
    result, _, _ = fitted(data.portfolio(name), holdout=0.3)
    assert result.holdout.auc > least


def test_tail_risk_fits_a_scorecard_inline():
    frame = applicants().assign(amount=100)
    request = {"outcome": CARD["outcome"], "exposure": "amount", "threshold": 0}
    inline, context = analyse(
        tail_risk, frame, **request, fit={"type": "scorecard"}, bootstrap={"replications": 20}
    )
    stored, _ = analyse(tail_risk, frame, context.models[inline.model.model_id], **request)
    assert stored.measures[0].var == pytest.approx(inline.measures[0].var)
    assert inline.bootstrap.failed == 0
