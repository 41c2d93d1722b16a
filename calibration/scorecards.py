"""Do a fit's tests, cross-validated figures and PD intervals hold against a known truth?"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import logit

from calibration.support.loans import Lender
from calibration.support.studies import replicate, run, show_mean
from scorerisk.analyses import fit
from scorerisk.fitting.cross_validation import calibration_slope
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.validation.discrimination import discrimination
from tests.support.checks import analyse

NOISY = Lender(noise=17)
RARE = Lender(2_000, intercept=-2.8)


def fitted(world, seed, kind="scorecard", **options):
    options = {"cross_validate": False, "variables": world.variables} | options
    if kind == "scorecard":
        options["binning"] = {"unseen_levels": "average"}
    result, context = analyse(fit, world.draw(seed), type=kind, outcome="bad", **options)
    return result, context.models[result.model_id].to_model()


def scored(model, frame):
    """The rows that the model has a rule for, their columns and their log-odds."""
    columns = Portfolio.from_frame(frame).columns_for(model.effects)
    log_odds = model.unchecked_log_odds(columns, len(frame))
    rows = np.flatnonzero(~np.isnan(log_odds))
    return frame.iloc[rows], {name: each[rows] for name, each in columns.items()}, log_odds[rows]


def kept(world, kind, seed):
    """How many variables of noise selection keeps, and how many of the three real ones."""
    names = set(fitted(world, seed, kind, selection={})[0].variables)
    return len(names - {"x0", "x1", "x2"}), len(names & {"x0", "x1", "x2"})


def false_alarms(world, kind, seed):
    """Without selection, the shares of the noise variables with a p-value under 5% and 1%."""
    tests = {each.variable: each.p_value for each in fitted(world, seed, kind)[0].variable_tests}
    p_values = np.array([tests.get(name, 1) for name in world.variables[3:]])
    return np.mean(p_values < 0.05), np.mean(p_values < 0.01)


def optimism(world, kind, selection, seed):
    """The cross-validated AUC and slope, and the AUC in sample, less those on fresh data."""
    result, model = fitted(world, seed, kind, selection=selection, cross_validate=True)
    fresh, _, log_odds = scored(model, world.draw(seed, 20_000))
    sample = log_odds, fresh.bad.to_numpy(float), np.ones(len(fresh))
    auc, found = discrimination(*sample).auc, result.cross_validated
    return found.auc - auc, found.calibration_slope - calibration_slope(*sample), result.auc - auc


def coverage(world, kind, seed, **options):
    """Of fresh applicants' true PDs: of all, and of the riskiest tenth."""
    model = fitted(world, seed, kind, **options)[1]
    fresh, columns, log_odds = scored(model, world.draw(seed, 2_000))
    (low, high), truth = model.interval(columns, log_odds), logit(fresh.pd.to_numpy())
    covered = (low <= truth) & (truth <= high)
    return covered.mean(), covered[truth >= np.quantile(truth, 0.9)].mean()


def selection():
    """Backward selection at 5%, among 3 real variables and 17 of noise"""
    for name, world in {
        "1,000 rows": NOISY,
        "5,000 rows": replace(NOISY, rows=5_000),
        "2,000 rows with levels, counts, blanks and rare flags": replace(
            NOISY, rows=2_000, shape="mixed"
        ),
        "2,000 rows, correlated by 0.5": replace(NOISY, rows=2_000, correlation=0.5),
        "2,000 rows, bent": replace(NOISY, rows=2_000, shape="bent"),
    }.items():
        found = replicate(partial(kept, world, "scorecard"), 60)
        print(f" {name}")
        show_mean("noise variables kept", found[:, 0], high=1.7, form=".2f")
        show_mean("real ones kept", found[:, 1], low=2.5, form=".2f")
    found = replicate(partial(kept, NOISY, "logit"), 60)
    show_mean(
        "noise variables that a logit keeps, at 1,000 rows", found[:, 0], high=1.7, form=".2f"
    )


def variable_tests():
    """The share of noise variables with a small p-value, without selection"""
    for kind in ("scorecard", "logit"):
        for name, world in {
            "1,000 rows": NOISY,
            "5,000 rows of mixed kinds": replace(NOISY, rows=5_000, shape="mixed"),
        }.items():
            found = replicate(partial(false_alarms, world, kind), 100)
            # A logit's test of many sparse levels is known to be loose, and the docs say so.
            target = {} if (kind, world.shape) == ("logit", "mixed") else {"high": 0.07}
            show_mean(f"{kind}, {name}: under 5%", found[:, 0], **target, form=".1%")
            show_mean("  under 1%", found[:, 1], high=0.02, form=".1%")


def cross_validation():
    """Cross-validated figures less those on fresh data, with 17 variables of noise"""
    for name, (world, kind, selection, count) in {
        "scorecard with selection, 1,000 rows": (NOISY, "scorecard", {}, 80),
        "scorecard without": (NOISY, "scorecard", None, 80),
        "scorecard, mixed kinds": (replace(NOISY, shape="mixed"), "scorecard", None, 60),
        "scorecard, three rare flags and no noise": (Lender(shape="flags"), "scorecard", None, 80),
        "logit with selection, 1,000 rows": (NOISY, "logit", {}, 80),
        "logit without": (NOISY, "logit", None, 80),
        "scorecard, 100,000 rows": (replace(NOISY, rows=100_000), "scorecard", None, 10),
    }.items():
        found = replicate(partial(optimism, world, kind, selection), count)
        print(f" {name}")
        show_mean("AUC", found[:, 0], low=-0.015, high=0.015)
        show_mean("calibration slope", found[:, 1], low=-0.15, high=0.15)
        show_mean("AUC on the fitted rows", found[:, 2])


def pd_intervals():
    """How often the 95% interval of a check covers the applicant's true PD"""
    large, middling = replace(RARE, rows=200_000), replace(RARE, rows=10_000)
    for name, (world, kind, options, count) in {
        "2,000 rows": (RARE, "scorecard", {}, 200),
        "200,000 rows": (large, "scorecard", {}, 20),
        "10,000 rows, skewed": (replace(middling, shape="skewed"), "scorecard", {}, 60),
        "10,000 rows, bent": (replace(middling, shape="bent"), "scorecard", {}, 60),
        "10,000 rows, in steps": (replace(middling, shape="steps"), "scorecard", {}, 60),
        "10,000 rows, mixed kinds": (replace(middling, shape="mixed"), "scorecard", {}, 60),
        "10,000 rows, correlated by 0.7": (replace(middling, correlation=0.7), "scorecard", {}, 60),
        "2,000 rows with noise": (replace(RARE, noise=17), "scorecard", {}, 60),
        "the same with selection": (replace(RARE, noise=17), "scorecard", {"selection": {}}, 60),
        "a logit, 2,000 rows": (RARE, "logit", {}, 200),
    }.items():
        found = replicate(partial(coverage, world, kind, **options), count)
        show_mean(name, found[:, 0], low=0.9, high=0.98, form=".1%")
        show_mean("  for the riskiest tenth", found[:, 1], form=".1%")
    found = replicate(partial(coverage, NOISY, "logit", selection={}), 200)
    show_mean("a logit after selection, which takes no account of it", found[:, 0], form=".1%")


if __name__ == "__main__":
    run(selection, variable_tests, cross_validation, pd_intervals)
