"""Panels from a known hazard, and the true futures of their live accounts."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy.special import expit

PANEL = {"account": "account", "time": "time", "opened": "opened", "closed": "closed"}


def hump(age):
    return 0.6 * age / 10 * np.exp(1 - age / 10)


@dataclass(frozen=True)
class World:
    """Log-odds of default: the intercept + 0.5 z + a hump in the age + what is switched on."""

    accounts: int = 20_000
    periods: int = 24
    horizon: int = 12
    intercept: float = -5.0
    shock_sd: float = 0.0
    persistence: float = 0.8
    shock_freedom: float | None = None
    """If given, the shocks' news has Student's t distribution."""
    macro_slope: float = 0.0
    """Of an observed AR(1) with a root of 0.9 and a standard deviation of 1."""
    closing: float = 0.0
    closing_slope: float = 0.0
    """Of z in the log-odds of closing."""
    flags_closures: bool = True
    behaviour_slope: float = 0.0
    """Of x: an AR(1) with a shock of sd 0.5, around an account's own mean of sd 0.7."""
    behaviour_root: float = 0.7
    exposure_sd: float = 0.0

    @property
    def variables(self):
        return ["z"] + ["x"] * bool(self.behaviour_slope) + ["macro"] * bool(self.macro_slope)

    @property
    def request(self):
        """What every job on its panel takes."""
        roles = {
            role: name for role, name in PANEL.items() if role != "closed" or self.flags_closures
        }
        return {"outcome": {"column": "default"}, "panel": roles}

    @property
    def forecast(self):
        options = {"horizon": self.horizon, "behavioural": ["x"] * bool(self.behaviour_slope)}
        options |= (
            {"macro": {"variables": ["macro"], "centre": "forecast"}} if self.macro_slope else {}
        )
        return self.request | options | ({"exposure": "exposure"} if self.exposure_sd else {})

    @property
    def true_model(self):
        slopes = {"z": 0.5, "x": self.behaviour_slope, "macro": self.macro_slope}
        table = hump(np.arange(self.periods + self.horizon + 1)).tolist()
        return {
            "type": "hazard",
            "intercept": self.intercept,
            "coefficients": {name: slopes[name] for name in self.variables},
            "baseline": {"type": "table", "coefficients": table},
        }

    def _advance(self, shock, macro, random):
        news, freedom = random.standard_normal(np.shape(shock)), self.shock_freedom
        if freedom:
            news = news / np.sqrt(random.chisquare(freedom, np.shape(shock)) / (freedom - 2))
        shock = self.persistence * shock + self.shock_sd * np.sqrt(1 - self.persistence**2) * news
        return shock, 0.9 * macro + np.sqrt(1 - 0.9**2) * random.standard_normal(np.shape(macro))

    def _closes(self, z):
        if not self.closing:
            return np.zeros_like(z)
        return expit(np.log(self.closing / (1 - self.closing)) + self.closing_slope * z)

    def _move(self, x, level, random):
        return level + self.behaviour_root * (x - level) + random.normal(0, 0.5, np.shape(x))

    def draw(self, seed):
        random, count = np.random.default_rng(seed), self.accounts
        z, level = random.standard_normal(count), random.normal(0, 0.7, count)
        opened = random.integers(1, self.periods + 1, count)
        exposure = random.lognormal(0, self.exposure_sd, count)
        spread = 0.5 / np.sqrt(max(1 - self.behaviour_root**2, 0.25))
        x = level + random.normal(0, spread, count)
        shock, macro = random.normal(0, self.shock_sd), random.normal()
        alive, parts = np.ones(count, bool), []
        for time in range(1, self.periods + 1):
            shock, macro = self._advance(shock, macro, random)
            rows = np.flatnonzero(alive & (opened <= time))
            x[rows] = self._move(x[rows], level[rows], random)
            log_odds = self.intercept + 0.5 * z[rows] + hump(time - opened[rows])
            log_odds += self.behaviour_slope * x[rows] + shock + self.macro_slope * macro
            default = random.random(len(rows)) < expit(log_odds)
            closed = ~default & (random.random(len(rows)) < self._closes(z[rows]))
            alive[rows[default | closed]] = False
            own = {"opened": opened, "z": z, "x": x, "exposure": exposure}
            shared = {"time": np.full(len(rows), time), "macro": np.full(len(rows), macro)}
            events = {"account": rows, "default": default, "closed": closed}
            parts.append(
                pa.table(events | shared | {name: each[rows] for name, each in own.items()})
            )
        age = self.periods - opened[alive]
        state = z[alive], age, x[alive], level[alive], exposure[alive], shock, macro
        return Drawn(self, pa.concat_tables(parts), state, random)


@dataclass(frozen=True)
class Drawn:
    world: World
    panel: pa.Table
    state: tuple
    random: np.random.Generator

    def futures(self, count):
        """Losses under the true hazard, from the true state of every account and of the shocks.

        Without behaviour, alike accounts are run together and only counted.
        """
        world, random = self.world, self.random
        z, age, x, level, exposure, shock, macro = self.state
        sizes = np.ones(len(z), np.int64)
        if not (world.behaviour_slope or world.exposure_sd):
            _, cell, sizes = np.unique(
                np.round(z * 4) * 1_000 + age, return_inverse=True, return_counts=True
            )
            z, age, exposure = (np.bincount(cell, each) / sizes for each in (z, age, exposure))
        losses = []
        for block in np.array_split(np.arange(count), 1 + count * len(z) // 1_000_000):
            now, common = x, (np.full((len(block), 1), shock), np.full((len(block), 1), macro))
            pds, alive = 0.0, 1.0
            for ahead in range(1, world.horizon + 1):
                common = world._advance(*common, random)
                odds = np.exp(world.intercept + 0.5 * z + hump(age + ahead))
                odds = odds * np.exp(common[0] + world.macro_slope * common[1])
                if world.behaviour_slope:
                    now = world._move(np.broadcast_to(now, odds.shape), level, random)
                    odds *= np.exp(world.behaviour_slope * now)
                alive = alive / (1 + odds)
                pds, alive = pds + alive * odds, alive * (1 - world._closes(z))
            losses.append(random.binomial(sizes, np.minimum(pds, 1)) @ exposure)
        return np.concatenate(losses)
