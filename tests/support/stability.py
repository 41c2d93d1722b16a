"""Random models and policies, and their neighbourhoods by brute force."""

import numpy as np

from scorerisk.formats.models.logit import LogitSpec
from scorerisk.formats.models.scorecard import ScorecardSpec


def random_case(seed, kind, shape, variables):
    random = np.random.default_rng(seed)
    names = [f"x{at}" for at in range(variables)]
    if kind == "logit":
        spec = LogitSpec(
            type="logit",
            intercept=-1,
            coefficients=dict(zip(names, random.normal(0, 0.15, variables), strict=True)),
        )
    else:
        parts = [
            {
                "name": name,
                "edges": sorted(random.choice(np.arange(-5, 5, 0.5), 3, replace=False)),
                "closed": str(random.choice(["left", "right"])),
                "log_odds": list(random.normal(0, 0.6 / variables**0.5, 4)),
                "special": {"0": 0.3} if random.random() < 0.3 else {},
                "missing": 0.1,
            }
            for name in names
        ]
        spec = ScorecardSpec(type="scorecard", intercept=-1, variables=parts)
    integer = [name for name in names if random.random() < 0.4]
    application = {
        name: float(np.round(random.uniform(-3, 3), 0 if name in integer else 1)) for name in names
    }
    if kind == "scorecard" and random.random() < 0.3:
        application[names[-1]] = None
    policy = {
        "shape": shape,
        "radii": {name: random.uniform(0.7, 3) for name in names},
        "integer": integer,
        "bounds": {name: (-3, 3) for name in names if random.random() < 0.4},
        "max_difference": 0.04,
        "cutoff": 0.28,
    }
    return spec, policy, application


class BruteForce:
    def __init__(self, spec, policy, application):
        self.model, self.policy, self.application = spec.to_model(), policy, application
        codes = {effect.name: getattr(effect, "special", {}) for effect in self.model.effects}
        self.moving = [
            name for name in policy["radii"] if application[name] not in (None, *codes[name])
        ]
        self.random = np.random.default_rng(0)

    def pds_at(self, offsets):
        count, policy = offsets.shape[1], self.policy
        columns = {
            name: np.full(count, np.nan if value is None else value)
            for name, value in self.application.items()
        }
        for name, offset in zip(self.moving, offsets, strict=True):
            values = columns[name] + policy["radii"][name] * offset
            columns[name] = np.clip(
                values.round() if name in policy["integer"] else values,
                *policy["bounds"].get(name, (None, None)),
            )
        return self.model.pds(columns, count)

    def offsets(self, count):
        """By the textbook's method: a direction, and a radius to the power 1/d."""
        size = len(self.moving), count
        if self.policy["shape"] == "box" or not self.moving:
            return self.random.uniform(-1, 1, size)
        normals = self.random.normal(size=size)
        return (
            normals * self.random.random(count) ** (1 / size[0]) / np.linalg.norm(normals, axis=0)
        )

    def pds(self, count=200_000):
        return self.pds_at(self.offsets(count))

    def extreme(self, sign):
        """A random search that keeps scattering its best points, and pulls strays back inside."""
        offsets = self.offsets(20_000)
        for _ in range(8):
            best = offsets[:, np.argsort(-sign * self.pds_at(offsets))[:500]]
            noise = self.random.normal(size=(len(best), 20_000)) * np.geomspace(1e-3, 0.5, 20_000)
            offsets = np.hstack([best, np.tile(best, 40) + noise])
            length = (
                np.abs(offsets)
                if self.policy["shape"] == "box"
                else np.linalg.norm(offsets, axis=0)
            )
            offsets /= np.maximum(length * (1 + 1e-9), 1)
        return sign * (sign * self.pds_at(offsets)).max()
