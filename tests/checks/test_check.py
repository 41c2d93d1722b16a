import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from scorerisk.checks.check import check_application
from scorerisk.checks.policy import Policy, apply_policy
from scorerisk.formats.models.logit import LogitSpec
from scorerisk.formats.models.scorecard import ScorecardSpec
from scorerisk.quant.stability import local
from tests.support.stability import BruteForce, random_case


def check(spec, policy, application):
    return check_application(apply_policy(spec, None, Policy(**policy)), {}, application)


@pytest.mark.parametrize("shape", ["ellipsoid", "box"])
@pytest.mark.parametrize("kind", ["logit", "scorecard"])
@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), variables=st.integers(1, 4))
def test_shares_and_ranges_agree_with_brute_force(kind, shape, seed, variables):
    case = random_case(seed, kind, shape, variables)
    verdict, pds = check(*case), BruteForce(*case).pds()
    assert verdict.outlier_share == pytest.approx(
        (np.abs(pds - verdict.pd) > 0.04).mean(), abs=0.005
    )
    assert verdict.decision_flip_share == pytest.approx(
        ((pds <= 0.28) != (verdict.pd <= 0.28)).mean(), abs=0.005
    )
    low, high = (BruteForce(*case).extreme(sign) for sign in (-1, 1))
    assert verdict.pd_range_kind == "exact"
    assert (
        verdict.pd_range[0] - 1e-12
        <= min(low, pds.min())
        <= max(high, pds.max())
        <= verdict.pd_range[1] + 1e-12
    )
    assert verdict.pd_range == pytest.approx((low, high), abs=1e-4 if kind == "logit" else 1e-12)


@pytest.mark.parametrize("shape", ["ellipsoid", "box"])
def test_twenty_variables_take_bounded_work(shape, monkeypatch):
    case = random_case(3, "scorecard", shape, 20)
    verdict, pds = check(*case), BruteForce(*case).pds(300_000)
    assert (verdict.share_method, verdict.pd_range_kind) == ("quasi_random", "exact")
    assert verdict.outlier_share == pytest.approx(
        (np.abs(pds - verdict.pd) > 0.04).mean(), abs=0.005
    )
    assert verdict.pd_range[0] <= pds.min() < pds.max() <= verdict.pd_range[1]
    if shape == "ellipsoid":
        monkeypatch.setattr(local, "_MOST_PAIRS", 5)
        monkeypatch.setattr(local, "_THINNED_TO", 1)
        bound = check(*case)
        assert bound.pd_range_kind == "bound"
        assert bound.pd_range != verdict.pd_range
        assert bound.pd_range[0] <= verdict.pd_range[0] < verdict.pd_range[1] <= bound.pd_range[1]


def card(closed="left"):
    variables = [
        {"name": "age", "edges": [25], "closed": closed, "log_odds": [1, 0]},
        {"name": "income", "edges": [0.1 + 0.2], "closed": closed, "log_odds": [0.01, 0]},
    ]
    return ScorecardSpec(type="scorecard", intercept=-1, variables=variables)


def test_drivers_name_the_edge_and_an_applicant_on_it_is_unstable():
    policy = {"radii": {"age": 4, "income": 1}, "shape": "box"}
    verdict = check(card(), policy, {"age": 26, "income": 0})
    (edge,) = verdict.drivers[0].edges
    assert [each.variable for each in verdict.drivers] == ["age", "income"]
    assert (edge.edge, edge.share_beyond, edge.pd_beyond) == pytest.approx((25, 3 / 8, expit(0.01)))
    assert (verdict.outlier_share, verdict.unstable) == (pytest.approx(3 / 8), False)
    for closed in ("left", "right"):
        on_edge = check(card(closed), policy | {"shape": "ellipsoid"}, {"age": 25, "income": 9})
        assert (on_edge.outlier_share, on_edge.unstable) == (pytest.approx(0.5), True)
        assert on_edge.drivers[0].edges[0].pd_beyond == pytest.approx(
            expit(0 if closed == "left" else -1)
        )


@pytest.mark.parametrize(
    ("closed", "expected"), [("left", [0.01, 0, 0]), ("right", [0.01, 0.01, 0])]
)
def test_a_value_on_an_edge_or_one_float_beside_it_falls_on_the_stated_side(closed, expected):
    edge = 0.1 + 0.2
    model = ScorecardSpec.model_validate_json(card(closed).model_dump_json()).to_model()
    assert (
        model.effects[1].log_odds(np.array([0.3, edge, np.nextafter(edge, 1)])).tolist() == expected
    )


def test_the_sampled_rule_is_binomial_across_applicants_and_fixed_for_each():
    policy = {"radii": {"age": 4}}
    counts = [
        check(card(), policy, {"age": 26, "income": 1 + at}).sampled.outliers for at in range(400)
    ]
    assert (np.mean(counts), np.var(counts)) == pytest.approx((3.75, 3.75 * 5 / 8), rel=0.15)
    assert check(card(), policy, {"income": "1", "AGE": 26.0}).sampled.outliers == counts[0]


def test_the_interval_follows_the_covariance():
    covariance = {"terms": ["x", "intercept"], "matrix": [[0.01, -0.005], [-0.005, 0.04]]}
    spec = LogitSpec(type="logit", intercept=-2, coefficients={"x": 0.5}, covariance=covariance)
    margin = 1.959964 * np.sqrt(0.09 - 0.03 + 0.04)
    assert check(spec, {"radii": {"x": 1}}, {"x": 3}).pd_interval == pytest.approx(
        expit([-0.5 - margin, -0.5 + margin])
    )
