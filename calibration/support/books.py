"""Small books that are hard on an estimator of VaR, and their losses by plain simulation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
from scipy.special import expit

from scorerisk.analyses import stress
from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.combined import combined_forecast
from scorerisk.formats.models.hazard import HazardSpec
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support.checks import analyse

HORIZON, HISTORY = 6, 12
SHOCKS = {"sd": 0.3, "persistence": 0.7}
CLOSING = 0.03
COVARIANCE = np.array([[0.01, -0.002, 0], [-0.002, 0.004, 0], [0, 0, 0.006]])


@dataclass(frozen=True)
class Book:
    accounts: int
    exposure_sd: float = 0.8
    dominant: float = 0.0
    """The first account's exposure, as a share of the others'."""
    intercept: float = -4.5

    @cached_property
    def panel(self):
        random, count = np.random.default_rng(self.accounts), self.accounts
        exposure = random.lognormal(0, self.exposure_sd, count)
        exposure[0] = self.dominant * exposure.sum() or exposure[0]
        own = {
            "account": np.arange(count),
            "z": random.standard_normal(count),
            "exposure": exposure,
        }
        own["segment"] = np.where(own["z"] > 0.5, "risky", "safe")
        x, parts = random.normal(0, 0.4, count), []
        for time in range(1, HISTORY + 1):
            x = 0.7 * x + random.normal(0, 0.3, count)
            parts.append(pa.table(own | {"time": np.full(count, time), "x": x, "default": 0 * x}))
        return Portfolio.from_frame(pa.concat_tables(parts))

    @property
    def model(self):
        covariance = {"terms": ["intercept", "z", "x"], "matrix": COVARIANCE.tolist()}
        slopes = {"z": 0.5, "x": 0.8}
        return HazardSpec(
            type="hazard", intercept=self.intercept, coefficients=slopes, covariance=covariance
        )

    def request(self, with_shocks):
        """Either the paper's three sources, or shocks and closures in place of behaviour."""
        request = {"outcome": "default", "panel": {"account": "account", "time": "time"}}
        request |= {"horizon": HORIZON, "exposure": "exposure"}
        more = (
            {"systematic": SHOCKS, "closures": CLOSING} if with_shocks else {"behavioural": ["x"]}
        )
        return request | more

    def estimated(self, with_shocks, seed, **options):
        request = self.request(with_shocks) | {"precision": 0.01, "seed": seed} | options
        return analyse(stress, self.panel, self.model, **request)[0]

    def plain_losses(self, with_shocks, seed, count=100_000):
        if with_shocks:
            blocks = np.array_split(np.arange(count), 1 + count * self.accounts // 2_000_000)
            random = np.random.default_rng(seed)
            return np.concatenate([self._by_hand(len(each), random) for each in blocks])
        options = stress.StressOptions(**self.request(False), simulations=count, seed=seed)
        return combined_forecast(options, Context(self.panel, self.model))[0].losses

    def _by_hand(self, count, random):
        z, x, exposure = (
            self.panel.numbers(name)[-self.accounts :] for name in ("z", "x", "exposure")
        )
        drawn = random.multivariate_normal([self.intercept, 0.5, 0.8], COVARIANCE, count)
        log_odds = drawn @ [np.ones_like(z), z, x]
        sd, persistence = SHOCKS.values()
        shock, alive, pds = random.normal(0, sd, (count, 1)), 1.0, 0.0
        for _ in range(HORIZON):
            shock = persistence * shock + random.normal(
                0, sd * np.sqrt(1 - persistence**2), shock.shape
            )
            hazard = expit(log_odds + shock - sd**2 / 2)
            pds, alive = pds + alive * hazard, alive * (1 - hazard) * (1 - CLOSING)
        return (random.random(pds.shape) < pds) @ exposure
