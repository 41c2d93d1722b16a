"""The sampling intervals and the realised loss of `tail-risk`, and what its report leads with."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import scorerisk
from calibration.support.loans import Lender
from scorerisk.analyses import tail_risk
from scorerisk.quant.tail.loss_curve import Loans, loss_curve
from scorerisk.quant.tail.peaks import LossSample
from scorerisk.quant.tail.sampling import quantile_interval
from tests.support.checks import analyse, codes

LOANS = {"outcome": "bad", "exposure": "amount"}


def said(result):
    return " ".join(str(result.summary()).split())


@pytest.mark.parametrize("refits", [False, True])
def test_the_interval_is_as_wide_as_that_of_a_plain_bootstrap(refits):
    world, random, draws = Lender(4_000), np.random.default_rng(0), []
    frame = world.draw(0)
    for _ in range(200):
        own = frame.iloc[random.integers(len(frame), size=len(frame))]
        pds = own.pd.to_numpy()
        if refits:
            pds = sm.Logit(own.bad, sm.add_constant(own[world.variables])).fit(disp=0).predict()
        loans = Loans(pds, own.bad.to_numpy(bool), own.amount.to_numpy(), 0.45, 0.09)
        draws.append(np.quantile(loss_curve(loans, "expected").losses, 0.99) / own.amount.sum())
    source = {"fit": {"variables": world.variables}} if refits else {"pd": "pd"}
    found = analyse(tail_risk, frame, **LOANS, **source)[0].measures[1]
    low, high = found.var_sampling_interval
    assert low < found.historical < high
    assert np.log(high / low) / 4 == pytest.approx(np.log(draws).std(), rel=0.2)


@pytest.mark.parametrize(("count", "level"), [(50, 0.5), (200, 0.99), (2_000, 0.95), (20, 0.05)])
def test_the_interval_of_independent_losses_equals_scipys(count, level):
    losses = np.random.default_rng(0).normal(size=count)
    low, high = stats.quantile_test(losses, p=level).confidence_interval(0.95)
    expected = None if np.isnan(low) else (low, None if np.isnan(high) else high)
    assert quantile_interval(LossSample(losses), level, 0.95) == expected


def test_the_observed_shortfall_is_the_mean_of_the_worst():
    sample = LossSample(np.arange(100.0))
    assert sample.shortfall(0.95) == pytest.approx(97)
    assert sample.shortfall(0.985) == pytest.approx((99 + 98 / 2) / 1.5)


@pytest.mark.parametrize("cutoff", [None, 0.3])
def test_the_realised_loss_by_hand(cutoff):
    frame = Lender().draw(0)
    found = analyse(tail_risk, frame, **LOANS, pd="pd", cutoff=cutoff)[0].realised
    accepted, bad = frame.pd <= (cutoff or 1 / 6), frame.bad == 1
    loss = 0.45 * frame.amount[accepted & bad].sum() + 0.09 * frame.amount[~accepted & ~bad].sum()
    without = 0.45 * frame.amount[bad].sum()
    assert (found.cutoff, found.loss, found.no_model_loss, found.saving) == pytest.approx(
        (cutoff or 1 / 6, loss, without, without - loss)
    )
    assert (found.no_model_rule, found.cross_fitted) == ("accept_all", False)
    assert found.saving_interval[0] < found.saving < found.saving_interval[1]


def test_a_report_leads_with_figures_that_can_happen():
    for seed in range(20):
        result = scorerisk.tail_risk(Lender().draw(seed), **LOANS, pd="pd")
        if "above_largest_loss" in codes(result.warnings):
            break
    top = result.measures[1]
    assert top.es > result.losses.maximum >= top.historical_es
    shown = f"{float(f'{top.historical_es:.3g}'):,.0f}"
    assert f"The observed losses beyond it average {shown}" in said(result)


def test_a_report_says_first_that_the_pds_do_harm():
    frame = Lender(3_000).draw(0)
    text = said(scorerisk.tail_risk(frame.assign(pd=frame.pd.max() - frame.pd), **LOANS, pd="pd"))
    assert text.index("does worse than accepting everyone") < text.index("At 99%")


@pytest.mark.parametrize("side", [1, -1])
def test_a_report_says_when_rejects_look_safer_than_the_accepted(side):
    frame = Lender(2_000).draw(0)
    frame["bad"] = frame.bad.where(side * frame.x0 < 0.5)
    result = scorerisk.reject_inference(frame, outcome="bad", variables=["x0"], methods=["fuzzy"])
    assert ("rejects_look_safer" in codes(result.warnings)) == (side < 0)
    assert ("By “Fuzzy”, the rejects look safer" in said(result)) == (side < 0)
