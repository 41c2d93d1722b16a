import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import integrate
from scipy.special import expit

from scorerisk.analyses import experiment, specification
from scorerisk.formats.models.logit import LogitSpec
from tests.support.checks import analyse, codes, refused

ELEVEN = list(range(1, 12))
MODEL = LogitSpec(type="logit", intercept=-2.5, coefficients={"x": 1.0, "z": 0.3})


def designs(truth, *layouts, **options):
    named = [{"name": str(at), "x": x, "loans": loans} for at, (x, loans) in enumerate(layouts)]
    return analyse(experiment, None, truth={"coefficients": truth}, designs=named, **options)[
        0
    ].designs


def test_section_8_reference_values():
    found = designs(
        [-6.5, 0.3], (ELEVEN, 1000), ([*ELEVEN, 12], 1000), (ELEVEN, 12_000 / 11), at=[11]
    )
    first = found[0].at[0]
    assert (first.true_pd, first.limit_pd, first.nonparametric_standard_error) == pytest.approx(
        (0.039166, 0.039166, 0.006134), abs=1e-6
    )
    assert [each.at[0].standard_error for each in found] == pytest.approx(
        [0.004413, 0.003159, 0.004225], abs=1e-6
    )
    assert found[0].power[1].power == pytest.approx(0.05, abs=0.015)


def test_sections_9_and_10_reference_values():
    found = designs(
        [-10, 0.87, -0.025],
        (ELEVEN, 1000),
        ([*ELEVEN, 12], 917),
        ([*ELEVEN[:-1], 12], 1000),
        replications=20_000,
    )
    expected = [
        (0.033452, 0.052466, 0.008170, [0.339, 0.229, 0.081]),
        (0.029877, 0.045353, 0.010880, [0.492, 0.359, 0.153]),
        (0.029611, 0.044893, 0.009086, [0.514, 0.382, 0.172]),
    ]
    for design, (*exact, power) in zip(found, expected, strict=True):
        assert [each.true_pd for each in design.at] == pytest.approx([0.030620, 0.040699], abs=1e-6)
        assert [*(each.limit_pd for each in design.at), design.default_rate] == pytest.approx(
            exact, abs=1e-6
        )
        for ours, theirs in zip(design.power, power, strict=True):
            assert ours.power == pytest.approx(theirs, abs=3 * 2**0.5 * ours.error)
        for each in design.at:
            assert each.forecast_error.sd == pytest.approx(each.standard_error, rel=0.03)
    assert [each.rank for each in found] == [None, 2, 1]


def test_tiny_samples_are_counted_and_bad_designs_refused():
    request = {
        "truth": {"coefficients": [-4, 0.3]},
        "designs": [{"name": "a", "x": [1, 2], "loans": 10}],
    }
    result, context = analyse(experiment, None, **request)
    assert {"separated_replications", "no_test"} <= set(codes(context.warnings))
    assert result.designs[0].power[0].power is None
    with refused("too_few_points", "'a'"):
        analyse(experiment, None, **request, fitted_degree=2)
    with refused("invalid_request", "`designs`"):
        analyse(experiment, None, truth=request["truth"])


def book(bend):
    random = np.random.default_rng(0)
    x, z = random.normal(size=(2, 20_000))
    bad = random.random(20_000) < expit(-2.5 + x + 0.3 * z + bend * x**2)
    return pd.DataFrame(
        {"x": x, "z": z, "bad": np.where(x + 0.3 * z < 1.1, bad, np.nan), "amount": 500}
    )


def test_a_portfolio_gets_the_papers_designs_ranked():
    frame = book(0)
    result, _ = analyse(
        experiment,
        frame,
        MODEL,
        outcome={"column": "bad"},
        cutoff=expit(-1.4),
        exposure="amount",
        loss=0.5,
        replications=200,
    )
    now, _, swap, add, pad = result.designs
    assert now.default_rate == pytest.approx(frame.bad.mean(), rel=0.03)
    assert now.expected_loss == pytest.approx(250 * frame.bad.sum(), rel=0.03)
    assert sum(swap.loans) == sum(now.loans) == frame.bad.count()
    assert add.information > pad.information > now.information
    by_rank = sorted(result.designs[1:], key=lambda each: each.rank)
    assert [each.information_per_loss for each in by_rank] == sorted(
        (each.information_per_loss for each in by_rank), reverse=True
    )


@pytest.mark.parametrize("bend", [0, -0.3])
def test_specification_tests_equal_statsmodels(bend):
    frame = book(bend)
    result, context = analyse(specification, frame, MODEL, outcome={"column": "bad"})
    line = smf.logit("bad ~ x + z", frame).fit(disp=0)
    for test, square in zip(
        (result.score_test, *result.variable_tests), ("(x + 0.3 * z)", "x", "z"), strict=True
    ):
        bent = smf.logit(f"bad ~ x + z + I({square} ** 2)", frame).fit(disp=0)
        assert test.statistic == pytest.approx(2 * (bent.llf - line.llf), abs=1e-6)
    assert ("curvature_found" in codes(context.warnings)) == bool(bend)


def test_bands_and_break_even():
    frame = book(0)
    result, _ = analyse(
        specification,
        frame,
        MODEL,
        outcome={"column": "bad"},
        income=0.1,
        loss=0.5,
        discount_rate=0.04,
    )
    assert (result.cutoff, result.break_even.discounted) == pytest.approx((1 / 6, 1 - np.exp(-0.2)))
    pds, band = expit(-2.5 + frame.x + 0.3 * frame.z), result.bands[3]
    members = frame[(pds > band.low) & (pds <= 1 / 6)]
    assert (band.outcomes, band.nonparametric_pd) == (len(members), members.bad.mean())
    line = smf.logit("bad ~ x + z", frame).fit(disp=0)
    gradient = (
        (members.assign(one=1)[["one", "x", "z"]].T * (pds * (1 - pds))[members.index])
        .mean(axis=1)
        .to_numpy()
    )
    assert band.parametric_standard_error == pytest.approx(
        np.sqrt(gradient @ line.cov_params() @ gradient), rel=1e-3
    )
    assert band.parametric_standard_error < band.nonparametric_standard_error
    assert (result.bands[-1].applicants > 0, result.bands[-1].nonparametric_pd) == (True, None)
    rate = -np.log1p(-band.parametric_pd)
    profit = integrate.quad(
        lambda t: rate * np.exp(-rate * t) * (0.1 / 0.04 - (0.1 / 0.04 + 0.5) * np.exp(-0.04 * t)),
        0,
        np.inf,
    )[0]
    assert band.discounted_profit == pytest.approx(profit)
