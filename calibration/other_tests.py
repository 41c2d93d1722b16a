"""The remaining standard errors, intervals and p-values, each where its hypothesis is true."""

from dataclasses import replace
from functools import partial

import numpy as np

from calibration.scorecards import fitted
from calibration.support.loans import Lender
from calibration.support.panels import World, hump
from calibration.support.studies import covers, replicate, run, show, show_mean
from scorerisk.analyses import experiment, fit, specification, stress
from scorerisk.analyses.base import Context
from scorerisk.analyses.stress import planning
from scorerisk.formats.models.specs import SPECS
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.validation.discrimination import discrimination
from tests.support.checks import analyse, codes

SLOPES = {"x0": 0.8, "x1": 0.6, "x2": 0.4}


def _within(estimate, error, truth):
    return abs(estimate - truth) < 1.96 * error


def coefficients(world, seed):
    found = fitted(world, seed, "logit")[0].coefficients[1:4]
    return np.mean(
        [_within(each.estimate, each.standard_error, SLOPES[each.term]) for each in found]
    )


def hazard(world, seed):
    """Whether errors cover z's slope, the baseline and the macro slope, and the AUC's optimism."""
    panel = world.draw(seed).panel
    result, context = analyse(fit, panel, type="hazard", variables=world.variables, **world.request)
    terms = {each.term: each for each in result.coefficients}
    ages = np.array(panel["time"]) - np.array(panel["opened"])
    curve = [
        _within(each.log_odds, each.standard_error, hump(each.duration) - hump(ages).mean())
        for each in result.baseline.curve
    ]
    fresh = replace(world, accounts=20_000).draw(seed + 10**6).panel.to_pandas()
    by_age = np.array([each.log_odds for each in result.baseline.curve])
    risk = by_age[np.minimum(fresh.time - fresh.opened, len(by_age) - 1)]
    risk += sum(terms[name].estimate * fresh[name].to_numpy() for name in world.variables)
    auc = discrimination(risk, fresh.default.to_numpy(float), np.ones(len(fresh))).auc
    macro = terms.get("macro")
    return [
        _within(terms["z"].estimate, terms["z"].standard_error, 0.5),
        np.mean(curve),
        bool(macro) and _within(macro.estimate, macro.standard_error, world.macro_slope),
        result.cross_validated.auc - auc,
        "shared_variable" in codes(context.warnings),
    ]


def shocks(world, seed):
    options = stress.StressOptions(**world.forecast, method="full")
    context = Context(
        Portfolio.from_frame(world.draw(seed).panel), SPECS.validate_python(world.true_model)
    )
    found = planning.plan(options, context, combined_only=True).overview.described["systematic"]
    return [
        covers(found["sd_interval"], world.shock_sd),
        covers(found["persistence_interval"], world.persistence),
    ]


def specified(world, kind, seed):
    """A model that is fitted to the same loans: false bends, and the bands' two errors."""
    frame = world.draw(seed)
    options = {"outcome": "bad", "variables": world.variables, "cross_validate": False}
    result, context = analyse(fit, frame, type=kind, **options)
    spec = context.models[result.model_id]
    found, context = analyse(specification, frame, spec, outcome="bad")
    model = spec.to_model()
    pds = model.pds(Portfolio.from_frame(frame).columns_for(model.effects), len(frame))
    covered = [
        [
            _within(each.parametric_pd, each.parametric_standard_error, truth),
            _within(each.nonparametric_pd, each.nonparametric_standard_error, truth),
        ]
        for each in found.bands
        if each.nonparametric_standard_error
        for truth in [frame.pd[(pds > each.low) & (pds <= each.high)].mean()]
    ]
    is_bent = "curvature_found" in codes(context.warnings)
    return found.score_test.p_value < 0.05, is_bent, *np.mean(covered, axis=0)


def experimented(bend, loans, seed, replications=1_000):
    """The stated error over the simulated spread, the power at 5% with its error, and the bias."""
    request = {
        "truth": {"coefficients": [-5, 0.35, bend]},
        "designs": [{"name": "as now", "x": list(range(1, 12)), "loans": loans}],
        "at": [12],
        "alphas": [0.05],
    }
    result = analyse(experiment, None, **request, seed=seed, replications=replications)[0]
    (design,) = result.designs
    (at,), (power,) = design.at, design.power
    return at.standard_error / at.forecast_error.sd, power.power, power.error


def logits_and_hazards():
    """How often the truth lies within 1.96 standard errors of a coefficient"""
    for name, world in {
        "a logit, 1,000 rows": Lender(),
        "a logit with 17 variables of noise": Lender(noise=17),
        "a logit, 25 defaults": Lender(intercept=-4.2),
    }.items():
        show_mean(name, replicate(partial(coefficients, world), 300), low=0.9, form=".1%")
    plain = World(3_000, intercept=-4.5, macro_slope=0.2)
    found = replicate(partial(hazard, plain), 100)
    for at, name in enumerate(("an account's variable", "the baseline", "a macro variable")):
        show_mean(f"a hazard: {name}", found[:, at], low=0.9, form=".1%")
    show_mean("  cross-validated AUC less that on fresh data", found[:, 3], low=-0.015, high=0.015)
    found = replicate(partial(hazard, replace(plain, shock_sd=0.3)), 100)
    show_mean("under unseen shocks: an account's variable", found[:, 0], low=0.9, form=".1%")
    show_mean("  a macro variable", found[:, 2], form=".1%")
    show_mean("  the same, or else a warning", found[:, [2, 4]].max(axis=1), low=0.9, form=".1%")


def shock_sizes():
    """How often the 90% intervals of a stress test cover the shocks' size and persistence"""
    for name, world in {
        "sd 0.2, persistence 0.8": World(10_000, shock_sd=0.2),
        "sd 0.4, persistence 0.5": World(5_000, shock_sd=0.4, persistence=0.5),
    }.items():
        found = replicate(partial(shocks, world), 100)
        show_mean(f"{name}: the size", found[:, 0], low=0.85, form=".1%")
        show_mean("  the persistence", found[:, 1], low=0.85, form=".1%")


def specifications():
    """The specification tests, on the loans that a model of the right form was fitted to"""
    for name, (world, kind) in {
        "a logit, 5,000 loans": (Lender(5_000), "logit"),
        "a scorecard, where the truth has steps": (Lender(5_000, shape="steps"), "scorecard"),
        "a scorecard, where it is straight": (Lender(5_000), "scorecard"),
    }.items():
        found = replicate(partial(specified, world, kind), 200)
        print(f" {name}")
        show_mean("a bend in the score, at 5%", found[:, 0], high=0.08, form=".1%")
        show_mean("the warning of any bend", found[:, 1], high=0.08, form=".1%")
        show_mean("a band's PD within 1.96 parametric errors", found[:, 2], low=0.9, form=".1%")
        show_mean("within 1.96 nonparametric ones", found[:, 3], low=0.9, form=".1%")


def experiments():
    """An experiment's standard errors and power"""
    for bend in (0, -0.01):
        for loans in (1_000, 100):
            ratios, powers, errors = replicate(partial(experimented, bend, loans), 60).T
            print(f" a bend of {bend}, {loans:,} loans at each x")
            show_mean("stated error over the simulated spread", ratios, low=0.9, high=1.1)
            show(
                "the power's error over its spread",
                errors.mean() / powers.std(ddof=1),
                low=0.7,
                high=1.4,
            )
            if not bend:
                show_mean("a bend is found at 5%", powers, high=0.065, form=".1%")


if __name__ == "__main__":
    run(logits_and_hazards, shock_sizes, specifications, experiments)
