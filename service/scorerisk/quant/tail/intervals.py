"""Profile-likelihood intervals for VaR and ES.

The profile interval of a quantity is its range over the likelihood region, the parameters within
half a chi-squared quantile of the maximum. Along one ray (see `pareto`) the region is an interval
of scales that costs one pass over the data, and VaR and ES both rise with the scale. So each end
of an interval is a search over rays. The share of losses above the threshold is taken as known.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy  # which loads a subpackage on first use
from scipy.special import chdtri

from scorerisk.quant.tail.pareto import REACH_GRID, Pareto, Profile
from scorerisk.quant.tail.peaks import Tail

Interval = tuple[float, float | None]
"""An upper end of None means that the data set no upper limit."""

_RAYS = 25


def is_within(value: float, interval: Interval | None) -> bool:
    """An end that is not known sets no limit."""
    low, high = interval or (-math.inf, None)
    return low <= value and (high is None or value <= high)


class LikelihoodRegion:
    def __init__(self, tail: Tail, confidence: float) -> None:
        self._tail = tail
        self._profile = Profile(tail.excesses)
        self._ray = cache(self._profile.ray)
        drop = float(chdtri(1, 1 - confidence)) / (2 * len(tail.excesses))
        self._floor = self._ray(tail.fit.reach).height - drop
        spread = np.linspace(self._last_ray(-1), self._last_ray(1), _RAYS)
        self._reaches = np.unique(np.append(spread, tail.fit.reach))

    def var(self, level: float) -> Interval | None:
        return self._interval(Pareto.excess_at, level)

    def es(self, level: float) -> Interval | None:
        return self._interval(Pareto.mean_excess_beyond, level)

    def _interval(self, measure: Callable[[Pareto, float], float], level: float) -> Interval | None:
        survival = self._tail.survival(level)
        if survival is None or math.isinf(measure(self._tail.fit.pareto, survival)):
            return None
        low, high = (self._extreme(lambda p: measure(p, survival), side) for side in (-1, 1))
        threshold = self._tail.threshold
        return threshold + low, None if math.isinf(high) else threshold + high

    def _room(self, reach: float) -> float:
        return self._ray(reach).height - self._floor

    def _last_ray(self, side: int) -> float:
        """The outermost ray that meets the region, which may have more than one part."""
        centre = self._tail.fit.reach
        outward = [centre, *(float(r) for r in REACH_GRID[::side] if (r - centre) * side > 0)]
        sketch = self._profile.sketch()
        hopeful = [at for at, r in enumerate(outward) if sketch.ray(r).height > self._floor - 1e-3]
        inside = max((at for at in hopeful if self._room(outward[at]) >= 0), default=0)
        if inside == len(outward) - 1:
            return outward[-1]
        return float(
            scipy.optimize.brentq(self._room, outward[inside], outward[inside + 1], xtol=1e-9)
        )

    def _edge(self, reach: float, side: int) -> Pareto | None:
        """The smallest or largest scale on a ray that is still inside the region."""
        ray = self._ray(reach)
        if self._room(reach) < -1e-9:
            return None
        # With scale = best x exp(x), the likelihood falls by x + exp(-x) - 1.
        room = max(ray.log_likelihood(ray.best_scale) - self._floor, 0.0)
        far = side * (room + math.sqrt(2 * room) + 1e-6)
        x = scipy.optimize.brentq(lambda x: x + math.expm1(-x) - room, 0, far, xtol=1e-13)
        return self._profile.pareto(ray, min(ray.best_scale * math.exp(x), ray.largest_scale))

    def _extreme(self, measure: Callable[[Pareto], float], side: int) -> float:
        estimate = measure(self._tail.fit.pareto)

        def shortfall(reach: float) -> float:
            """Lower for a more extreme value, and finite even for an infinite one."""
            edge = self._edge(reach, side)
            ratio = 1.0 if edge is None else measure(edge) / estimate
            return -side * math.log(min(ratio, 1e200))

        values = [shortfall(float(reach)) for reach in self._reaches]
        best = int(np.argmin(values))
        low, high = self._reaches[[max(best - 1, 0), min(best + 1, len(values) - 1)]]
        found = scipy.optimize.minimize_scalar(
            shortfall, bounds=(low, high), method="bounded", options={"xatol": 1e-4 * (high - low)}
        )
        ratio = math.exp(-side * min(found.fun, values[best]))
        return math.inf if ratio > 1e199 else estimate * ratio
