"""Do the tail's intervals cover the population's figures, and does a worse model look worse?"""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import stats

from calibration.scorecards import NOISY, scored
from calibration.support.loans import Lender
from calibration.support.studies import covers, replicate, run, show, show_mean
from scorerisk.analyses import tail_risk
from scorerisk.quant.tail.loss_curve import Loans, loss_curve
from tests.support.checks import analyse, codes

LOANS = {"outcome": "bad", "exposure": "amount"}
LOSSES = {
    "Pareto, shape 0.3": stats.genpareto(0.3),
    "lognormal": stats.lognorm(1),
    "gamma": stats.gamma(3),
}


@cache
def population(world, weighting="expected", rows=4_000_000):
    """The 99% VaR and ES under the true PDs, as shares of exposure."""
    frame = world.draw(0, rows).sort_values("pd")
    stake = frame.amount * (frame.pd if weighting == "expected" else 1)
    bads, goods = (0.45 * stake * frame.pd).cumsum(), (0.09 * stake * (1 - frame.pd)).cumsum()
    losses = np.sort(bads + goods.iloc[-1] - goods) / frame.amount.sum()
    return np.quantile(losses, 0.99), losses[-len(losses) // 100 :].mean()


def coverage(world, truth, options, seed):
    """By the sampling intervals of VaR and ES, the profile interval, and a bootstrap's."""
    frame = world.draw(seed)
    if "reject_inference" in options:
        chance = stats.norm.cdf(0.8 - 0.7 * frame.x0)
        frame["bad"] = frame.bad.where(np.random.default_rng(seed).random(len(frame)) < chance)
    result = analyse(tail_risk, frame, **LOANS, **options, levels=[0.99], seed=seed)[0]
    (found,), (var, es) = result.measures, np.array(truth) * result.exposure
    return [
        covers(found.var_sampling_interval, var),
        covers(found.es_sampling_interval, es),
        covers(found.var_interval, var),
        bool(result.bootstrap) and covers(result.bootstrap.measures[0].var_interval, var),
    ]


def scorecard_coverage(world, truth, seed):
    """Of the population's VaR under the fitted scorecard, and of that under the true PDs.

    They differ, since the curve has one loss for each distinct PD, and a scorecard has few.
    """
    options = {"type": "scorecard", "variables": world.variables}
    result, context = analyse(tail_risk, world.draw(seed), **LOANS, fit=options, levels=[0.99])
    model = context.models[result.model.model_id].to_model()
    fresh, _, log_odds = scored(model, world.draw(seed, 300_000))
    loans = Loans(model.pd(log_odds), fresh.bad.to_numpy(bool), fresh.amount.to_numpy(), 0.45, 0.09)
    own = np.quantile(loss_curve(loans, "expected").losses, 0.99) / fresh.amount.sum()
    ends = result.measures[0].var_sampling_interval
    return [covers(ends, each * result.exposure) for each in (own, truth)]


def independent_coverage(name, rows, seed):
    law = LOSSES[name]
    result = analyse(tail_risk, {"loss": law.rvs(rows, seed)}, losses="loss", levels=[0.99])[0]
    (found,), var = result.measures, law.ppf(0.99)
    es = law.ppf(1 - 0.01 * (np.arange(1e5) + 0.5) / 1e5).mean()
    pairs = (found.var_sampling_interval, var), (found.es_sampling_interval, es)
    return [covers(*each) for each in (*pairs, (found.var_interval, var))]


def pareto_tests(seed):
    """Whether the goodness-of-fit test rejects a true Pareto tail, and the errors cover."""
    losses = {"loss": LOSSES["Pareto, shape 0.3"].rvs(500, seed)}
    tail = analyse(tail_risk, losses, losses="loss", threshold=0, levels=[0.99])[0].tail
    return [
        tail.goodness_of_fit.p_value < 0.05,
        abs(tail.shape - 0.3) < 1.96 * tail.shape_se,
        abs(tail.scale - 1) < 1.96 * tail.scale_se,
    ]


def realised(world, kind, seed):
    """The cross-fitted, in-sample and fresh loss, and whether the saving's interval covers."""
    options = {"type": kind, "variables": world.variables}
    result, context = analyse(tail_risk, world.draw(seed), **LOANS, fit=options, cutoff=1 / 6)
    model, found = context.models[result.model.model_id].to_model(), result.realised
    fresh, _, log_odds = scored(model, world.draw(seed, 50_000))
    lost, forgone = 0.45 * fresh.pd.to_numpy(), 0.09 * (1 - fresh.pd.to_numpy())
    loss = np.where(model.pd(log_odds) <= 1 / 6, lost, forgone).mean()
    saving = (lost if found.no_model_rule == "accept_all" else forgone).mean() - loss
    is_covered = covers(found.saving_interval, saving * result.exposure)
    return found.loss_share, found.in_sample_loss / result.exposure, loss, is_covered


def saving_covered(world, seed):
    """With the true PDs."""
    result = analyse(tail_risk, world.draw(seed), **LOANS, pd="pd")[0]
    pds = world.draw(seed, 200_000).pd
    saving = np.mean((pds > result.realised.cutoff) * (0.45 * pds - 0.09 * (1 - pds)))
    return covers(result.realised.saving_interval, saving * result.exposure)


def judged(world, seed):
    """For true, shuffled and too low PDs: the realised loss, and whether each warning came."""
    frame, found = world.draw(seed), []
    for pds in (frame.pd, np.random.default_rng(seed).permutation(frame.pd), frame.pd / 10):
        result, context = analyse(tail_risk, frame.assign(pd=pds), **LOANS, pd="pd")
        warned = codes(context.warnings)
        found.append([result.realised.loss, "pds_do_not_rank" in warned, "pd_level_off" in warned])
    return found


def sampling_intervals():
    """How often the 95% intervals cover the population's 99% VaR and ES"""
    plain, given = Lender(), {"pd": "pd"}
    logit = {"fit": {"variables": plain.variables}}
    imputed = logit | {"reject_inference": {"imputations": 10}}
    for name, (world, options, count) in {
        "1,000 loans with their true PDs": (plain, given, 400),
        "1,000 loans, a logit fitted": (plain, logit, 400),
        "100,000 loans with their true PDs": (replace(plain, rows=100_000), given, 100),
        "100,000 loans, a logit fitted": (replace(plain, rows=100_000), logit, 100),
        "5,000 loans, a skewed variable": (Lender(5_000, shape="skewed"), logit, 200),
        "5,000 loans, 2% defaults, very uneven amounts": (
            Lender(5_000, intercept=-4.4, exposure_sd=1.3),
            given,
            200,
        ),
        "1,000 loans, realised weighting": (plain, logit | {"weighting": "realised"}, 200),
        "1,000 loans, a logit with 17 variables of noise": (
            NOISY,
            {"fit": {"variables": NOISY.variables}},
            200,
        ),
        "2,000 applicants, 26% rejected and imputed": (Lender(2_000), imputed, 100),
        "1,000 loans, with the optional bootstrap": (plain, logit | {"bootstrap": {}}, 60),
    }.items():
        truth = population(replace(world, rows=0, noise=0), options.get("weighting", "expected"))
        found = replicate(partial(coverage, world, truth, options), count)
        print(f" {name}")
        show_mean("VaR", found[:, 0], low=0.9, form=".1%")
        show_mean("ES", found[:, 1], low=0.9, form=".1%")
        show_mean("VaR by the profile interval", found[:, 2], form=".1%")
        if "bootstrap" in options:
            show_mean("VaR by the bootstrap", found[:, 3], form=".1%")


def scorecards():
    """The same for a scorecard that is fitted to 2,000 loans"""
    found = replicate(partial(scorecard_coverage, Lender(2_000), population(Lender(0))[0]), 100)
    show_mean("its own VaR", found[:, 0], low=0.9, form=".1%")
    show_mean("the VaR under the true PDs", found[:, 1], form=".1%")


def independent_losses():
    """The same for a column of independent losses"""
    for name in LOSSES:
        for rows in (2_000, 20_000):
            found = replicate(partial(independent_coverage, name, rows), 150)
            print(f" {name}, {rows:,} losses")
            show_mean("VaR", found[:, 0], low=0.9, form=".1%")
            show_mean("ES", found[:, 1], low=0.9, form=".1%")
            show_mean("VaR by the profile interval", found[:, 2], form=".1%")
    found = replicate(pareto_tests, 400)
    print(" 500 Pareto losses above a given threshold")
    show_mean("rejected at 5% by Anderson-Darling", found[:, 0], high=0.08, form=".1%")
    show_mean("the shape within 1.96 errors", found[:, 1], low=0.9, form=".1%")
    show_mean("the scale within 1.96 errors", found[:, 2], low=0.9, form=".1%")


def loss_at_the_cutoff():
    """The loss at the cutoff over that on fresh loans, less 1, with 17 variables of noise"""
    for kind in ("logit", "scorecard"):
        found = replicate(partial(realised, NOISY, kind), 150)
        crossed, own = found[:, :2].T / found[:, 2].mean() - 1
        show_mean(f"a {kind}, cross-fitted", crossed, low=-0.05, high=0.05, form=".1%")
        show_mean("  on the fitted loans", own, form=".1%")
        show_mean("  the saving is in its interval", found[:, 3], low=0.9, form=".1%")
    for name, world in {"13%": Lender(), "2%": Lender(intercept=-4.4)}.items():
        found = replicate(partial(saving_covered, world), 150)
        show_mean(f"true PDs, {name} defaults: the same", found, low=0.9, form=".1%")


def worse_models():
    """True PDs against shuffled ones and ones that are ten times too low, on 1,000 loans"""
    true, shuffled, low = replicate(partial(judged, Lender()), 200).transpose(1, 2, 0)
    for name, worse, warned in (("shuffled", shuffled, shuffled[1]), ("too low", low, low[2])):
        show(f"{name}: warned", warned.mean(), low=0.95, form=".1%")
        show(f"{name}: a larger realised loss", np.mean(worse[0] > true[0]), low=0.95, form=".1%")
    show("true: warned", true[1:].max(axis=0).mean(), high=0.02, form=".1%")


if __name__ == "__main__":
    run(sampling_intervals, scorecards, independent_losses, loss_at_the_cutoff, worse_models)
