"""The review's verdict on sound models, and its findings on models with one planted defect."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from calibration.support.studies import replicate, run, show_mean
from scorerisk.analyses import fit, review
from scorerisk.analyses.base import Context
from scorerisk.formats.models.specs import SPECS
from scorerisk.formats.tables.portfolio import Portfolio


@dataclass(frozen=True)
class World:
    rows: int = 20_000
    intercept: float = -2.6
    slopes: tuple[float, ...] = (0.8, 0.6, 0.4)
    noise: int = 5
    is_rough: bool = False
    """With a skewed variable, a count, levels, blanks, and correlation."""
    cutoff: float | None = 0.15

    def draw(self, seed, rows=None, shift=0.0):
        """The variables and the amount, and the true log-odds."""
        random, rows = np.random.default_rng(seed), rows or self.rows
        values = random.standard_normal((len(self.slopes) + self.noise, rows))
        values[0] += shift
        if self.is_rough:
            values[1] = 0.5 * values[0] + 0.87 * values[1]
        frame = pd.DataFrame({f"x{at}": each for at, each in enumerate(values)})
        truth = self.intercept + np.array(self.slopes) @ values[: len(self.slopes)]
        if self.is_rough:
            frame["x3"] = np.exp(0.5 * values[3])
            frame["x4"] = random.poisson(0.7, rows)
            frame["x5"] = random.choice(list("abcd"), rows, p=[0.5, 0.3, 0.15, 0.05])
            frame["x6"] = np.where(random.random(rows) < 0.1, np.nan, values[6])
            truth += 0.3 * (frame.x3 - 1) + 0.25 * frame.x4 + 0.5 * (frame.x5 == "c")
            truth = np.asarray(truth + 0.4 * frame.x6.isna())
        frame["amount"] = random.lognormal(9, 0.6, rows).round()
        return frame, truth


PLAIN = World()
WORLDS = {
    "plain": PLAIN,
    "rough": World(is_rough=True),
    "2% defaults, no cutoff": World(intercept=-4.4, cutoff=None),
    "30% defaults": World(intercept=-1, cutoff=0.4),
    "strong variables": World(intercept=-3.2, slopes=(1.2, 0.9, 0.6, 0.4)),
}


def _with_outcome(frame, truth, seed):
    chances = np.random.default_rng([seed, 1]).random(len(frame))
    return frame.assign(bad=(chances < expit(truth)).astype(int))


def _leaky(frame, seed):
    """Arrears as they stood a year later: none for most goods, and many for most bads."""
    random = np.random.default_rng([seed, 2])
    return frame.assign(arrears=random.poisson(np.where(frame.bad, 3, 0.15)))


def _fitted(frame, **options):
    context = Context(Portfolio.from_frame(frame.drop(columns="amount")))
    request = fit.ANALYSIS.request(portfolio_id="-", outcome="bad", cross_validate=False, **options)
    return context.models[fit.ANALYSIS.run(request, context).model_id]


def _with_cliff(world):
    """Fine steps that follow the truth, and one jump in the first variable near the cutoff."""
    edges = np.arange(-3, 3.01, 0.25)
    middles, at = np.append(edges - 0.125, 3.125), 0.75
    variables = [
        {
            "name": f"x{number}",
            "edges": edges.tolist(),
            "log_odds": (slope * middles + (number == 0) * 1.5 * (middles > at)).tolist(),
        }
        for number, slope in enumerate(world.slopes)
    ]
    return SPECS.validate_python(
        {"type": "scorecard", "intercept": world.intercept - 0.35, "variables": variables}
    )


def case(world, defect, seed):
    """The loans, a model that was fitted on earlier ones, and a reference."""
    frame, truth = world.draw(seed, shift=0.7 * (defect == "drift"))
    before = _with_outcome(*world.draw(seed + 10**6), seed + 10**6)
    if defect == "low":
        truth = logit(np.minimum(1.5 * expit(truth), 0.999))
    elif defect == "high":
        truth = truth - np.log(2)
    elif defect == "segment":
        truth = truth + np.log(3) * ((frame.x2 < 0) & (frame.x7 > 0.84)).to_numpy()
    elif defect == "reversed":
        before["bad"] = 1 - before.bad
    frame = _with_outcome(frame, truth, seed)
    training = before.drop(columns="x0") if defect == "lost" else before
    if defect == "leak":
        frame, training = _leaky(frame, seed), _leaky(before, seed + 1)
    elif defect == "overfit":
        random, more = np.random.default_rng([seed, 3]), [f"z{at}" for at in range(25)]
        training = before[: int(40 / before.bad.mean())].copy()
        for each in (frame, training):
            each[more] = random.standard_normal((len(each), len(more)))
    elif defect == "dead feed":
        frame["x1"] = 0.0
    elif defect == "copies":
        frame = pd.concat([frame, frame[: len(frame) // 20]], ignore_index=True)
    return frame, _with_cliff(world) if defect == "cliff" else _fitted(training), before


def reviewed(world, defect, given, seed):
    frame, model, before = case(world, defect, seed)
    if given == "pd":
        scoring = model.to_model()
        for each in (frame, before) if defect in (None, "drift") else (frame,):
            table = Portfolio.from_frame(each)
            each["pd"] = scoring.pds(table.columns_for(scoring.effects), table.rows)
    elif given == "scorecard":
        model = _fitted(before, type="scorecard")
    context = Context(
        Portfolio.from_frame(frame),
        model if given in ("model", "scorecard") else None,
        Portfolio.from_frame(before) if defect in (None, "drift") else None,
    )
    options = {"exposure": "amount", "cutoff": world.cutoff, "pd": "pd" if given == "pd" else None}
    request = review.ANALYSIS.request(portfolio_id="-", outcome="bad", **options)
    return review.ANALYSIS.run(request, context)


def verdict(world, given, seed):
    found = reviewed(world, None, given, seed).verdict
    return found == "red", found == "green"


def named(world, defect, given, seed):
    found = reviewed(world, defect, given, seed)
    return DEFECTS[defect] in [each.code for each in found.findings], found.verdict == "red"


DEFECTS = {
    "low": "miscalibrated",
    "leak": "leakage",
    "lost": "beaten_by_challenger",
    "segment": "weak_segment",
    "overfit": "overfit",
    "drift": "drift",
    "cliff": "unstable",
    "high": "miscalibrated",
    "reversed": "weak_ranking",
    "dead feed": "data_quality",
    "copies": "data_quality",
}
_NEED_THE_MODEL = ("cliff", "dead feed")


def sound_models():
    """Sound models: the verdict."""
    for name, world in WORLDS.items():
        for given in ("model", "scorecard", "pd", "neither"):
            red, green = np.transpose(replicate(partial(verdict, world, given), 30))
            show_mean(f"{name}, {given}: red", red, high=0.02)
            show_mean(f"{name}, {given}: green", green, low=0.8)


def defects():
    """One planted defect: how often its finding is made."""
    for defect, code in DEFECTS.items():
        trials = [("plain", PLAIN, "model")]
        trials += [("rough", WORLDS["rough"], "pd")] * (defect not in _NEED_THE_MODEL)
        for name, world, given in trials:
            found, red = np.transpose(replicate(partial(named, world, defect, given), 30))
            show_mean(f"{defect}, {name}, {given}: {code}", found, low=0.9)
            show_mean(f"{defect}, {name}, {given}: red", red)


if __name__ == "__main__":
    run(sound_models, defects)
