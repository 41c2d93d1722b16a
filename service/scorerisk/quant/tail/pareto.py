"""Maximum likelihood for the generalized Pareto distribution.

At a fixed ratio theta = shape / scale the best scale is mean(log(1 + theta y)) / theta, which
leaves a search in one dimension. Excesses are divided by the largest, so that the currency unit
drops out, and the search runs over `reach` = log(1 + theta), which has no bounds.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # which loads a subpackage on first use

from scorerisk.quant.arrays import Floats

REACH_GRID = np.sinh(np.linspace(math.asinh(-36), math.asinh(300), 61))
"""From a tail that ends at the largest excess, to within rounding, to one of shape 20 or more."""

_SKETCH_SIZE = 1_024


@dataclass(frozen=True)
class Pareto:
    shape: float
    scale: float

    def excess_at(self, survival: float) -> float:
        """The excess that is passed with probability `survival`."""
        depth = -math.log(survival)
        if self.shape == 0:
            return self.scale * depth
        return self.scale * math.expm1(min(self.shape * depth, 600)) / self.shape

    def mean_excess_beyond(self, survival: float) -> float:
        """The mean of the worst `survival` share of excesses."""
        if self.shape >= 1:
            return math.inf
        return (self.excess_at(survival) + self.scale) / (1 - self.shape)

    def log_survival(self, excesses: Floats) -> Floats:
        if self.shape == 0:
            return -excesses / self.scale
        with np.errstate(divide="ignore"):
            return -np.log1p(np.maximum(self.shape * excesses / self.scale, -1)) / self.shape


@dataclass(frozen=True)
class Ray:
    """The likelihood along one value of theta, per excess and in units of the largest excess."""

    theta: float
    mean_log: float
    best_scale: float

    @property
    def largest_scale(self) -> float:
        """Where the shape reaches -1. Beyond it the likelihood has no upper bound."""
        return -1 / self.theta if self.theta < 0 else math.inf

    @property
    def scale(self) -> float:
        return min(self.best_scale, self.largest_scale)

    def log_likelihood(self, scale: float) -> float:
        return -(math.log(scale) + self.mean_log + self.best_scale / scale)

    @property
    def height(self) -> float:
        return self.log_likelihood(self.scale)


class Profile:
    """The profile likelihood of excesses in rising order, optionally with shares as weights."""

    def __init__(self, excesses: Floats, shares: Floats | None = None) -> None:
        self.unit = float(excesses[-1])
        self.values = excesses / self.unit
        self._shares = shares

    def _mean(self, values: Floats) -> float:
        return float(values.mean() if self._shares is None else values @ self._shares)

    def ray(self, reach: float) -> Ray:
        theta = math.expm1(reach)
        if abs(theta) < 1e-100:
            return Ray(0.0, 0.0, self._mean(self.values))
        mean_log = self._mean(np.log1p(theta * self.values))
        return Ray(theta, mean_log, mean_log / theta)

    def slope(self, reach: float) -> float:
        """The derivative of the unbounded profile in theta."""
        ray = self.ray(reach)
        if abs(ray.theta) < 1e-8:
            mean = self._mean(self.values)
            return self._mean(self.values**2) / (2 * mean) - mean
        growth = self._mean(self.values / (1 + ray.theta * self.values))
        return (1 - growth / ray.best_scale) / ray.theta - growth

    def pareto(self, ray: Ray, scale: float) -> Pareto:
        return Pareto(max(ray.theta * scale, -1.0), scale * self.unit)

    def sketch(self) -> "Profile":
        """Group means in place of a large sample, with ever smaller groups towards both ends."""
        count = len(self.values)
        if count <= 2 * _SKETCH_SIZE:
            return self
        steps = np.geomspace(1, count / 2, _SKETCH_SIZE // 2).astype(np.int64)
        starts = np.unique(np.concatenate([[0], steps, count - steps]))
        sizes = np.diff(starts, append=count)
        return Profile(np.add.reduceat(self.values, starts) / sizes, sizes / count)


@dataclass(frozen=True)
class ParetoFit:
    pareto: Pareto
    log_likelihood: float
    reach: float

    @property
    def at_bound(self) -> bool:
        return self.pareto.shape <= -1


def fit_pareto(excesses: Floats) -> ParetoFit:
    """The global maximum over shapes of -1 or more, for positive excesses in rising order."""
    profile = Profile(excesses)
    reach = _polish(profile, _search(profile.sketch()))
    ray = profile.ray(reach)
    offset = -len(excesses) * math.log(profile.unit)
    if ray.height <= 1e-12:  # no better than the uniform distribution up to the largest excess
        return ParetoFit(Pareto(-1.0, profile.unit), offset, float(REACH_GRID[0]))
    return ParetoFit(profile.pareto(ray, ray.scale), len(excesses) * ray.height + offset, reach)


def _search(profile: Profile) -> float:
    """The best of the local maxima. A small sample can have several."""
    heights = np.array([profile.ray(reach).height for reach in REACH_GRID])
    padded = np.concatenate([[np.inf], heights, [-np.inf]])
    peaks = np.flatnonzero((heights > padded[:-2] + 1e-13) & (heights >= padded[2:]))
    best, best_height = float(REACH_GRID[0]), heights[0]
    for peak in peaks.tolist():
        found = scipy.optimize.minimize_scalar(
            lambda reach: -profile.ray(reach).height,
            bounds=(REACH_GRID[peak - 1], REACH_GRID[min(peak + 1, len(REACH_GRID) - 1)]),
            method="bounded",
            options={"xatol": 1e-4},
        )
        if -found.fun > best_height:
            best, best_height = float(found.x), -found.fun
    return best


def _polish(profile: Profile, reach: float) -> float:
    """The root of the derivative, which is known to twice the digits of the flat maximum."""
    if reach <= REACH_GRID[0]:
        return reach
    slope = profile.slope(reach)
    for width in (1e-3, 1e-2, 1e-1):
        other = max(reach + math.copysign(width, slope), float(REACH_GRID[0]))
        if profile.slope(other) * slope <= 0:
            return float(scipy.optimize.brentq(profile.slope, reach, other, xtol=1e-11))
    return reach


def standard_errors(pareto: Pareto, excesses: Floats) -> tuple[float, float] | None:
    """Of shape and scale, from the observed information. They need a shape above -0.5."""
    if pareto.shape <= -0.5:
        return None
    z = excesses / pareto.scale
    a = pareto.shape * z
    small = np.abs(a) < 1e-3  # here the exact form below cancels, and its series takes over
    b = np.where(small, 1.0, a)
    with np.errstate(over="ignore", invalid="ignore"):
        exact = (2 * b / (1 + b) + (b / (1 + b)) ** 2 - 2 * np.log1p(b)) / b**3
        cubic = np.where(small, -2 / 3 + a * (3 / 2 + a * (-12 / 5 + a * 10 / 3)), exact)
        shape_shape = -np.sum((z / (1 + a)) ** 2 + z**3 * cubic)
        shape_scale = -np.sum(z * (1 - z) / (1 + a) ** 2)
        scale_scale = np.sum((1 + pareto.shape) * z * (2 + a) / (1 + a) ** 2 - 1)
    determinant = shape_shape * scale_scale - shape_scale**2
    if not (determinant > 0 and shape_shape > 0):
        return None
    return math.sqrt(scale_scale / determinant), pareto.scale * math.sqrt(shape_shape / determinant)
