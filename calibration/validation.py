"""Validation's overall light, its single tests and its search for weak segments."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from calibration.support.histories import Book
from calibration.support.studies import covers, replicate, run, show_mean
from scorerisk.analyses import validation
from scorerisk.analyses.base import Context
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.validation.discrimination import discrimination
from tests.support.checks import analyse, codes

SNAPSHOTS = Book(3_000, months=12)
CORRELATED = Book(20_000, correlation=0.04)
TWO_DEFAULTS = Book(1_000, intercept=-6.8)
OVERSAMPLED = Book(50_000, goods_kept=0.05)
SEARCHED = Book(20_000, variables=18)


def lit(world, options, seed):
    """Whether the light is red, whether it is not green, and whether any single test is red."""
    found = analyse(validation, world.draw(seed), **world.request | options)[0]
    singles = [*found.lights.values(), *(each.light for each in found.grades)]
    return found.light == "red", found.light != "green", "red" in singles


def unexplained(world, seed):
    """Without the correlation: whether a lit level is explained, and goes once that is given."""
    frame = world.draw(seed)
    found, context = analyse(validation, frame, outcome="bad", pd="pd", search=False)
    if not any(each.part == "portfolio" for each in found.reasons):
        return np.nan, np.nan
    given = {"asset_correlation": found.explaining_correlation, "search": False}
    again = analyse(validation, frame, **world.request | given)[0]
    return "independence_assumed" in codes(context.warnings), again.light != "red"


@cache
def true_auc(world):
    pds = Book(1_000_000, world.intercept).draw(0).pd.to_numpy()
    return discrimination(pds, pds, np.ones(len(pds))).auc


def tested(world, auc, seed):
    request = world.request | {"initial_auc": auc, "search": False}
    request |= {"period": "month"} if world.months > 1 else {}
    found, context = analyse(validation, world.draw(seed), **request)
    warned = codes(context.warnings)
    return [
        covers(found.auc_interval, auc),
        covers(found.auc_interval, auc) or "few_events" in warned,
        found.auc_test_p < 0.05,
        found.jeffreys_p < 0.05,
        np.mean([each.jeffreys_p < 0.05 for each in found.grades]),
        np.mean([each.binomial_p < 0.05 for each in found.grades]),
        found.hosmer_lemeshow.p_value < 0.05,
        found.hosmer_lemeshow.p_value < 0.05 and "sparse_grades" not in warned,
        bool(found.period_test) and found.period_test.p_value < 0.05,
    ]


def smooth_pds(rows, seed):
    return Book(rows).draw(seed)


def pds_on_a_floor(rows, seed):
    frame = Book(rows).draw(seed)
    return frame.assign(pd=frame.pd.clip(lower=0.06))


def pds_of_a_count(rows, seed):
    """The count is 0 for 95% of the loans."""
    random = np.random.default_rng(seed)
    count = (random.random(rows) < 0.05) * random.geometric(0.5, rows)
    return {"pd": 1 - 0.98 * 0.9**count}


def whole_and_then_fine(rows, seed):
    """The baseline, whose seed is odd, has its years in whole numbers."""
    years = np.random.default_rng(seed).gamma(2, 3, rows)
    return {"pd": 1 - 0.98 * 0.99 ** (years.round() if seed % 2 else years)}


def fine_and_then_whole(rows, seed):
    return whole_and_then_fine(rows, seed + 1)


def drifted(draw, sizes, seed):
    """For two samples of one population: the index's own light, the overall one, and its p."""
    context = Context(Portfolio.from_frame(draw(sizes[1], 2 * seed)))
    context.reference = Portfolio.from_frame(draw(sizes[0], 2 * seed + 1))
    found = validation.run(validation.ValidationOptions(pd="pd"), context)
    is_lit = found.lights["psi"] != "green"
    is_silent = "small_sample" not in codes(context.warnings)
    return is_lit, is_lit and is_silent, found.light != "green", found.psi_p < 0.05


def searched(world, seed):
    """Whether any segment is reported, whether the true one is, and its stake over the truth."""
    frame = world.draw(seed)
    found = analyse(validation, frame, **world.request, exposure="amount")[0].weak_segments
    truth = world.in_segment(frame).to_numpy()
    for each in found:
        inside = np.ones(len(frame), bool)
        for one in each.conditions:
            values = frame[one.variable]
            ends = (
                -np.inf if one.low is None else one.low,
                np.inf if one.high is None else one.high,
            )
            inside &= values.isin(one.levels) if one.levels else values.between(*ends)
        if (inside & truth).sum() > 0.5 * (inside | truth).sum():
            odds = world.segment_odds * frame.pd / (1 - frame.pd)
            stake = 0.45 * (frame.amount * (odds / (1 + odds) - frame.pd))[truth & inside].sum()
            return True, True, each.expected_loss_at_stake / stake
    return bool(found), False, np.nan


def accepted(rows, seed):
    frame = Book(rows).draw(seed)
    frame["sex"] = np.where(frame.x0 + frame.x2 > 0.8, "f", "m")
    options = {"pd": "pd", "group": "sex", "cutoff": 0.05, "reference_group": "m"}
    return analyse(validation, frame, **options)[0].groups["f"]


def ratio_covers(rows, truth, seed):
    return covers(accepted(rows, seed).acceptance_ratio_interval, truth)


def right_pds():
    """The overall light, with exactly right PDs"""
    for name, (world, options) in {
        "5,000 independent loans": (Book(), {}),
        "12 monthly snapshots of 3,000 obligors": (SNAPSHOTS, {}),
        "  and by month": (SNAPSHOTS, {"period": "month"}),
        "3,000 obligors with about four loans each": (Book(3_000, loans_each=4), {}),
        "asset correlation 0.04, 20,000 loans": (CORRELATED, {}),
        "asset correlation 0.15": (replace(CORRELATED, correlation=0.15), {}),
        "asset correlation 0.04, five years": (replace(CORRELATED, years=5), {}),
        "1,000 loans with about 2 defaults": (TWO_DEFAULTS, {}),
        "one good loan in 20 sampled": (OVERSAMPLED, {}),
        "sampled by risk": (Book(20_000, uneven_weights=True), {}),
        "ten segments and an initial AUC": (Book(), {"segment": "region", "initial_auc": 0.77}),
    }.items():
        found = replicate(partial(lit, world, options), 600)
        show_mean(f"{name}: red", found[:, 0], high=0.025, form=".1%")
        show_mean("    not green", found[:, 1], high=0.08, form=".1%")
        show_mean("    some single test is red", found[:, 2], form=".1%")
    found = replicate(partial(unexplained, CORRELATED), 200)
    found = found[~np.isnan(found[:, 0])]
    show_mean("correlation not given: a miss comes with a warning", found[:, 0], low=1, form=".1%")
    show_mean("  and is not red at the stated correlation", found[:, 1], low=0.95, form=".1%")


def wrong_pds():
    """How often the overall light is red, with wrong PDs"""
    for name, (world, target) in {
        "5,000 loans, twice the odds": (Book(odds=2, intercept=-4.1), {"low": 0.95}),
        "5,000 loans, 1.5 times the odds": (Book(odds=1.5), {}),
        "12 snapshots, twice the odds": (replace(SNAPSHOTS, odds=2), {"low": 0.95}),
        "oversampled, 1.5 times the odds": (replace(OVERSAMPLED, odds=1.5), {"low": 0.95}),
        "asset correlation 0.04, three times the odds": (replace(CORRELATED, odds=3), {}),
        "20,000 loans, half the slope": (Book(20_000, slope=0.5), {"low": 0.95}),
        "200,000 loans, 1.05 times the odds": (Book(200_000, odds=1.05), {"high": 0.025}),
        "5,000 loans, half the odds": (Book(odds=0.5), {"high": 0.025}),
    }.items():
        found = replicate(partial(lit, world, {}), 100)
        show_mean(name, found[:, 0], **target, form=".1%")
        show_mean("    not green", found[:, 1], form=".1%")


def single_tests():
    """Each test alone, with exactly right PDs"""
    for name, world in {
        "5,000 loans": Book(),
        "1,000 loans with 20 defaults": Book(1_000, intercept=-4.4),
        "12 monthly snapshots": SNAPSHOTS,
        "one good loan in 20 sampled": OVERSAMPLED,
    }.items():
        found = replicate(partial(tested, world, true_auc(world)), 600)
        print(f" {name}")
        show_mean("the AUC's 95% interval covers", found[:, 0], form=".1%")
        show_mean("  or there is a warning", found[:, 1], low=0.92, form=".1%")
        for at, test in enumerate(("the AUC", "Jeffreys", "a grade's Jeffreys", "its binomial"), 2):
            show_mean(f"p under 5%: {test}", found[:, at], high=0.08, form=".1%")
        show_mean("p under 5%: Hosmer-Lemeshow", found[:, 6], form=".1%")
        show_mean("  with no warning", found[:, 7], high=0.08, form=".1%")
        if world.months > 1:
            show_mean("p under 5%: several periods", found[:, 8], high=0.08, form=".1%")
    truth = accepted(2_000_000, 0).acceptance_ratio
    for rows in (200, 5_000):
        found = replicate(partial(ratio_covers, rows, truth), 600)
        show_mean(f"the acceptance ratio's interval, {rows:,} rows", found, low=0.93, form=".1%")


def drift():
    """The stability index, for two samples of one population"""
    for name, draw in {
        "smooth PDs": smooth_pds,
        "most PDs on a floor": pds_on_a_floor,
        "a count that is mostly 0": pds_of_a_count,
        "a baseline in whole numbers": whole_and_then_fine,
        "a portfolio in whole numbers": fine_and_then_whole,
    }.items():
        for sizes in ((200, 200), (400, 400), (2_000, 2_000), (5_000, 200)):
            found = replicate(partial(drifted, draw, sizes), 1_500)
            print(f" {name}, {sizes[0]:,} rows and then {sizes[1]:,}")
            show_mean("the index's own light is not green", found[:, 0], form=".1%")
            show_mean("  with no warning", found[:, 1], high=0.05, form=".1%")
            show_mean("the overall light is not green", found[:, 2], high=0.08, form=".1%")
            show_mean("p under 5%", found[:, 3], high=0.08, form=".1%")


def weak_segments():
    """The search for weak segments, over 20 variables"""
    for name, world in {
        "20,000 loans": SEARCHED,
        "2,000 loans": replace(SEARCHED, rows=2_000),
        "monthly snapshots": replace(SNAPSHOTS, variables=18),
        "asset correlation 0.15": replace(SEARCHED, correlation=0.15),
        "five years, and a rate that moves with them": replace(CORRELATED, years=5),
        "oversampled": replace(OVERSAMPLED, variables=18),
        "twice the odds everywhere": replace(SEARCHED, odds=2),
    }.items():
        found = replicate(partial(searched, world), 300)
        show_mean(f"no weak segment, {name}: one is reported", found[:, 0], high=0.05, form=".1%")
    tripled = replace(SEARCHED, segment_odds=3)
    for name, (world, target) in {
        "a range": (tripled, {"low": 0.9}),
        "a level": (replace(tripled, segment="level"), {"low": 0.9}),
        "a corner of two variables": (replace(tripled, segment="corner"), {"low": 0.9}),
        "a corner among the safest loans": (replace(tripled, segment="safe corner"), {}),
        "a range, at 2% of defaults": (replace(tripled, intercept=-4.4), {}),
        "a range, with twice the odds": (replace(tripled, segment_odds=2), {}),
        "a range, with a third of the odds": (replace(tripled, segment_odds=1 / 3), {}),
    }.items():
        found = replicate(partial(searched, world), 200)
        show_mean(f"a tenth has tripled odds, {name}: found", found[:, 1], **target, form=".1%")
        show_mean("    some rule is reported", found[:, 0], form=".1%")
        stakes = found[found[:, 1] > 0, 2]
        show_mean("    its loss at stake over the true one", stakes, low=0.9, high=1.1, form=".2f")


if __name__ == "__main__":
    run(right_pds, wrong_pds, single_tests, drift, weak_segments)
