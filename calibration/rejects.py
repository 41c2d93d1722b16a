"""Does each method of reject inference cover the truth where its assumption holds?"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit

from calibration.support.studies import replicate, run, show_mean
from scorerisk.analyses import rejects
from tests.support.checks import analyse, codes

_PROXY = {"column": "bureau", "false_bad_rate": 0.05, "false_good_rate": 0.2}


@dataclass(frozen=True)
class Applicants:
    """The log-odds are -2 + 0.8 x0 + 0.6 x1, and the lender prefers a low x0."""

    rows: int = 4_000
    hard_cutoff: bool = False
    odds_factor: float = 1.0
    """How much worse the rejects truly are."""
    shape: str = "normal"
    """Or `skewed`, `flag`, or `mixture`, where x is normal within the goods and the bads."""

    def draw(self, seed, rows=None):
        random, rows = np.random.default_rng(seed), rows or self.rows
        x = random.standard_normal((rows, 2))
        if self.shape == "skewed":
            x[:, 0] = np.exp(0.7 * x[:, 0]) - 1.28
        elif self.shape == "flag":
            x[:, 0] = 3.0 * (x[:, 0] > 1.2)
        elif self.shape == "mixture":
            x += np.outer(random.random(rows) < expit(-1.5), [0.8, 0.6])
        index = x @ [0.8, 0.6]
        ok = index < 0.55 if self.hard_cutoff else random.random(rows) < expit(0.8 - x[:, 0])
        pds = expit(index - 2 + ~ok * np.log(self.odds_factor))
        bad = random.random(rows) < pds
        bureau = random.random(rows) < np.where(bad, 0.8, 0.05)
        return pd.DataFrame(
            {"x0": x[:, 0], "x1": x[:, 1], "ok": ok, "bad": bad, "pd": pds, "bureau": bureau}
        )


@cache
def truth(world, rows=1_000_000):
    """The slopes of a logit on all applicants, and the rejects' default rate."""
    frame = world.draw(10**6, rows)
    design = sm.add_constant(frame[["x0", "x1"]])
    counts = np.column_stack([frame.pd, 1 - frame.pd]) + 1e-6  # or an exact fit looks separated
    fitted = sm.GLM(counts, design, sm.families.Binomial()).fit()
    return fitted.params.to_numpy()[1:], frame.pd[~frame.ok].mean()


def _run(frame, method, seed, **options):
    options |= {"outcome": "bad", "accepted": {"column": "ok", "values": [True]}, "seed": seed}
    options |= {"variables": ["x0", "x1"], "methods": [method], "replications": 50}
    result, context = analyse(
        rejects, frame, proxy=_PROXY if method == "proxy" else None, **options
    )
    return result.methods[method], codes(context.warnings)


def _covered(found, slopes):
    return [
        abs(each.estimate - slope)
        < stats.t.ppf(0.975, each.degrees_of_freedom or 1e9) * each.standard_error
        for each, slope in zip(found.coefficients[1:], slopes, strict=True)
    ]


def inferred(world, slopes, method, seed):
    """Whether the slopes are covered, the rejects' default rate, and whether `mixture` warned."""
    factor = {"fuzzy_odds_factor": world.odds_factor, "parcelling_odds_factor": world.odds_factor}
    found, warned = _run(world.draw(seed), method, seed, **factor)
    return *_covered(found, slopes), found.reject_default_rate, "mixture_assumption_fails" in warned


def heckman(rho, seed):
    """Whether the slopes and rho are covered, and whether rho = 0 is rejected."""
    x0, x1, branch, hidden, own = np.random.default_rng(seed).standard_normal((5, 4_000))
    bad = 0.5 * x0 + 0.3 * x1 - 1 + rho * hidden + np.sqrt(1 - rho**2) * own > 0
    ok = 0.5 - 0.6 * x0 + branch + hidden > 0
    frame = pd.DataFrame({"x0": x0, "x1": x1, "branch": branch, "ok": ok, "bad": bad})
    found = _run(frame, "heckman", seed, selection_variables=["x0", "x1", "branch"])[0]
    has_rho = abs(found.rho - rho) < 1.96 * found.rho_standard_error
    return np.mean(_covered(found, [0.5, 0.3])), has_rho, found.rho_p_value < 0.05


def _study(name, world, method, count=200, **target):
    found = replicate(partial(inferred, world, truth(world)[0], method), count)
    show_mean(name, found[:, :2].mean(axis=1), **target, form=".1%")
    return found


def methods():
    """How often 95% intervals cover the slopes of all applicants, of whom a third are rejected"""
    for method in ("accepts_only", "imputation", "imputation_bootstrap", "reweighting", "proxy"):
        _study(method, Applicants(), method, low=0.9)
    _study("fuzzy, rejects' odds doubled", Applicants(odds_factor=2), "fuzzy", low=0.9)
    found = replicate(partial(heckman, -0.5), 150)
    show_mean("heckman, rho -0.5", found[:, 0], low=0.9, form=".1%")
    show_mean("  rho within 1.96 errors", found[:, 1], low=0.9, form=".1%")
    found = replicate(partial(heckman, 0), 150)
    show_mean("  a rho of 0 is rejected at 5%", found[:, 2], high=0.08, form=".1%")


def parcelling():
    """Parcelling, where the rejects' odds are truly doubled"""
    for name, world in {
        "a hard cutoff": Applicants(hard_cutoff=True, odds_factor=2),
        "soft selection": Applicants(odds_factor=2),
        "soft selection, a skewed variable": Applicants(odds_factor=2, shape="skewed"),
    }.items():
        rates = _study(f"{name}: slopes covered", world, "parcelling", 150, low=0.9)[:, 2]
        true = truth(world)[1]
        show_mean(
            "  the rejects' default rate", rates, low=true - 0.015, high=true + 0.015, form=".1%"
        )


def mixture():
    """The mixture, where its assumption holds and where it does not"""
    for shape in ("mixture", "normal", "skewed", "flag"):
        holds = shape in ("mixture", "normal")
        target = {"low": 0.9} if holds else {}
        found = _study(
            f"{shape}: slopes covered", Applicants(shape=shape), "mixture", 100, **target
        )
        show_mean("  warned", found[:, 3], **{"high": 0.05} if holds else {"low": 0.95}, form=".1%")


if __name__ == "__main__":
    run(methods, parcelling, mixture)
