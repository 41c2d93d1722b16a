"""Applicants whose true PDs are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit


@dataclass(frozen=True)
class Lender:
    """The log-odds are the intercept + 0.8 x0 + 0.6 x1 + 0.4 x2, in standard normals."""

    rows: int = 1_000
    noise: int = 0
    """How many more variables there are, which have no effect."""
    intercept: float = -2.2
    shape: str = "straight"
    """Or `skewed`, where x0 is lognormal, `steps`, `bent`, `flags`, or `mixed`, with blanks."""
    correlation: float = 0.0
    """Between any two variables."""
    exposure_sd: float = 0.8

    @property
    def variables(self):
        return [f"x{at}" for at in range(3 + self.noise)]

    def draw(self, seed, rows=None):
        """A frame with the variables, `amount`, `bad` and the true `pd`."""
        random, rows = np.random.default_rng([seed, rows or 0, 1]), rows or self.rows
        x = random.standard_normal((3 + self.noise, rows)) * np.sqrt(1 - self.correlation)
        x += np.sqrt(self.correlation) * random.standard_normal(rows)
        if self.shape == "skewed":
            x[0] = (np.exp(0.7 * x[0]) - 1.28) / 1.02
        columns, effects = dict(zip(self.variables, x, strict=True)), x[:3].copy()
        if self.shape == "steps":
            effects = np.where(effects > 0.5, 1.5, -0.6)
        elif self.shape == "bent":
            effects[0], effects[1] = np.abs(x[0]) * 1.6 - 1.3, np.tanh(2 * x[1])
        elif self.shape == "flags":
            columns, effects = (
                {name: each > 1.6 for name, each in columns.items()},
                3 * (x[:3] > 1.6),
            )
        elif self.shape == "mixed":
            columns, effects = self._mixed(columns, effects, random)
        pds = expit(self.intercept + np.array([0.8, 0.6, 0.4]) @ effects)
        return pd.DataFrame(
            columns
            | {
                "amount": random.lognormal(8, self.exposure_sd, rows),
                "bad": (random.random(rows) < pds) * 1,
                "pd": pds,
            }
        )

    def _mixed(self, columns, effects, random):
        rows = effects.shape[1]
        blank, level = random.random(rows) < 0.15, random.integers(8, size=rows)
        effects[0], effects[1] = np.where(blank, 1, effects[0]), 1.4 * np.sin(2.0 * level)
        columns |= {"x0": np.where(blank, np.nan, columns["x0"]), "x1": _levels(level)}
        for at, name in enumerate(self.variables[3:]):
            columns[name] = (
                _levels(random.zipf(1.5, rows) % 40),
                random.poisson(0.3, rows) * 1.0,
                np.where(random.random(rows) < 0.03, np.nan, columns[name]),
                (random.random(rows) < 0.02) * 1.0,
            )[at % 4]
        return columns, effects


def _levels(codes):
    return np.array([f"level {code}" for code in range(40)], object)[codes]
