"""Does the stress forecast hold against a known truth, and against the real mortgage panel?"""

from dataclasses import replace
from functools import partial

import numpy as np

from calibration.support.panels import World
from calibration.support.studies import replicate, run, show, show_mean
from scorerisk.analyses import back_test, fit, stress
from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.combined import combined_forecast
from scorerisk.formats.models.specs import SPECS
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support import data
from tests.support.checks import analyse

SHOCKED = World(shock_sd=0.2)
BEHAVING = World(accounts=10_000, intercept=-5.6, behaviour_slope=0.8)
MORTGAGE_VARIABLES = ["LTV_time", "FICO_orig_time", "interest_rate_time", "gdp_time", "uer_time"]


def model_of(drawn, registered):
    world = drawn.world
    if registered:
        return SPECS.validate_python(world.true_model)
    fitted, context = analyse(
        fit,
        drawn.panel,
        type="hazard",
        variables=world.variables,
        cross_validate=False,
        **world.request,
    )
    return context.models[fitted.model_id]


def combined(drawn, model, method, **options):
    request = drawn.world.forecast | {"method": method} | options
    context = Context(Portfolio.from_frame(drawn.panel), model)
    return combined_forecast(stress.StressOptions(**request), context)[0]


def exceedances(world, seed, registered=False, futures=2_000):
    """The true chances of a loss above the 95% and 99.5% VaR, by each method, the full first."""
    drawn = world.draw(seed)
    model, losses = model_of(drawn, registered), drawn.futures(futures)
    found = combined(drawn, model, "full"), combined(drawn, model, "paper", precision=0.02)
    return [np.mean(losses > each.quantile(level)) for each in found for level in (0.95, 0.995)]


def capital_ratio(world, seed):
    drawn = world.draw(seed)
    model = model_of(drawn, False)
    full, paper = combined(drawn, model, "full"), combined(drawn, model, "paper", precision=0.01)
    return (full.quantile(0.995) - full.mean.value) / (paper.quantile(0.995) - paper.mean.value)


def mean_ratios(world, seed, registered=False):
    """The combined mean over the true one, by the full method and the paper's."""
    drawn = world.draw(seed)
    model, truth = model_of(drawn, registered), drawn.futures(100).mean()
    return [
        combined(drawn, model, each, precision=0.05).mean.value / truth
        for each in ("full", "paper")
    ]


def real_panel(dates, **options):
    request = {name: data.DCR[name] for name in ("outcome", "panel")}
    request |= {"fit": {"variables": MORTGAGE_VARIABLES}, "dates": dates, "horizon": 4} | options
    return analyse(back_test, data.portfolio("dcr.csv.gz"), **request)[0]


def _coverage(name, world, count, **options):
    found = replicate(partial(exceedances, world, **options), count)
    print(f" {name}")
    show_mean("above the 99.5% VaR", found[:, 1], high=0.015, form=".2%")
    show_mean("above the 95% VaR", found[:, 0], low=0.02, high=0.08, form=".2%")
    show_mean("above the 99.5% VaR of the paper's method", found[:, 3], form=".2%")


def shocks():
    """Unobserved shocks of sd 0.2 and persistence 0.8, with the hazard fitted to each panel"""
    _coverage("20,000 accounts, 24 periods", SHOCKED, 200)
    _coverage("1,500 accounts, 36 periods", replace(SHOCKED, accounts=1_500, periods=36), 200)


def other_shocks():
    """Other worlds with shocks, of 5,000 accounts and 24 periods unless it says otherwise"""
    world = replace(SHOCKED, accounts=5_000)
    _coverage("the true hazard registered", world, 100, registered=True)
    for name, changes in {
        "sd 0.4, persistence 0.5": {"shock_sd": 0.4, "persistence": 0.5},
        "sd 0.3, persistence 0.95, 48 periods": {
            "shock_sd": 0.3,
            "persistence": 0.95,
            "periods": 48,
        },
        "heavy tails (t with 4 degrees of freedom)": {"shock_freedom": 4},
        "12 periods": {"periods": 12},
        "a macro variable in the model": {"macro_slope": 0.2, "periods": 36},
    }.items():
        # Panels differ most where the past says most about the future.
        is_lasting = changes.keys() & {"macro_slope"} or changes.get("persistence", 0) > 0.9
        _coverage(name, replace(world, **changes), 300 if is_lasting else 100)
    mixed = replace(BEHAVING, accounts=3_000, shock_sd=0.2, closing=0.03, exposure_sd=0.8)
    _coverage("3,000 accounts that behave, close and differ in size", mixed, 100, futures=500)


def no_shocks():
    """No shocks at all: what the full method costs where the paper's is right"""
    for name, world in {
        "20,000 accounts": World(),
        "1,500 accounts, 36 periods": World(1_500, 36),
    }.items():
        show_mean(
            f"capital over the paper's, {name}",
            replicate(partial(capital_ratio, world), 40),
            high=2,
        )


def _means(name, world, within, **options):
    found = replicate(partial(mean_ratios, world, **options), 40)
    show_mean(name, found[:, 0], low=1 - within, high=1 + within)
    show_mean("  by the paper's method", found[:, 1])


def closures():
    """The mean loss over the true one, where accounts close"""
    for name, changes in {
        "2% a period": {"closing": 0.02},
        "10% a period": {"closing": 0.1},
        "5%, the safer accounts more often": {"closing": 0.05, "closing_slope": -0.8},
        "10%, seen only in that their rows stop": {"closing": 0.1, "flags_closures": False},
    }.items():
        _means(name, World(**changes), 0.05)


def behaviour():
    """The mean loss over the true one, with a behavioural variable and the true hazard"""
    for name, changes in {
        "12 periods": {"periods": 12},
        "24 periods": {},
        "36 periods": {"periods": 36},
        "24 periods, a root of 0.3": {"behaviour_root": 0.3},
        "24 periods, a root of 0.95": {"behaviour_root": 0.95},
    }.items():
        _means(name, replace(BEHAVING, **changes), 0.06, registered=True)


def mortgages():
    """The real mortgage panel, refitted at 37 dates and forecast over 4 quarters"""
    if not data.FOLDER.is_dir():
        return print("  Skipped: it needs the public data in ../shared/data.")
    dates = list(range(20, 57))
    for name, options in {
        "defaults": {},
        "money, with LTV as a behavioural variable": {
            "exposure": "balance_time",
            "behavioural": ["LTV_time"],
        },
    }.items():
        found = real_panel(dates, **options)
        print(f" In {name}: {found.light}")
        show("dates above the 99.5% VaR", found.breaches, high=2, form=".0f")
        show("dates below the 0.5th percentile", found.breaches_below, high=2, form=".0f")
        show("median VaR over the mean", found.median_var_ratio, high=2.5)
        show(
            "dates above the VaR of the paper's method",
            real_panel(dates, method="paper", **options).breaches,
            form=".0f",
        )
    return None


if __name__ == "__main__":
    run(shocks, other_shocks, no_shocks, closures, behaviour, mortgages)
