"""An applicant's neighbours: uniform in an ellipsoid or a box, then rounded, then clipped.

A position in the neighbourhood is given in radii, so it lies in the unit ball or cube.
"""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, ndtri

from scorerisk.quant.arrays import Bools, Floats
from scorerisk.quant.scoring.effects import Binned, Linear

Form = Literal["ellipsoid", "box"]


@dataclass(frozen=True)
class Steps:
    """The log-odds of a binned variable against its value before rounding and clipping."""

    breaks: list[float]
    levels: list[float]
    edges: list[float]
    """The bin edge or special code behind each break."""


@dataclass(frozen=True)
class Direction:
    """A variable that has a radius."""

    effect: Linear | Binned
    radius: float
    integer: bool = False
    low: float = -math.inf
    high: float = math.inf
    codes: tuple[float, ...] = ()
    """The special codes that the data declare, beside those that the model has."""

    @property
    def name(self) -> str:
        return self.effect.name

    def settle(self, values: Floats) -> Floats:
        return np.minimum(
            np.maximum(np.rint(values) if self.integer else values, self.low), self.high
        )

    def moves(self, centres: Floats) -> Bools:
        """Missing values and special codes stay where they are."""
        moves = ~np.isnan(centres)
        for code in (*self.effect.special, *self.codes):
            moves &= centres != code
        return moves

    def moves_from(self, centre: float) -> bool:
        return centre == centre and centre not in self.effect.special and centre not in self.codes

    @cached_property
    def steps(self) -> Steps:
        """Found by asking the effect itself on each side of every place where it could change."""
        assert isinstance(self.effect, Binned)
        marks = np.array([*self.effect.edges, *self.effect.special])
        places = np.append(marks, [each for each in (self.low, self.high) if math.isfinite(each)])
        if self.integer:
            places = np.add.outer(np.floor(places), [-0.5, 0.5, 1.5])
        places = np.unique(places)
        if not len(places):
            return Steps([], list(self.effect.bins), [])
        outside = np.abs(places[[0, -1]]) + 1
        probes = np.concatenate(
            [places[:1] - outside[0], places[:-1] / 2 + places[1:] / 2, places[-1:] + outside[1]]
        )
        settled = self.settle(probes)
        levels = self.effect.log_odds(settled)
        changes = np.flatnonzero(np.diff(levels))
        edges = []
        for at in changes:
            between = marks[(marks >= settled[at]) & (marks <= settled[at + 1])]
            codes = [each for each in settled[at : at + 2] if each in self.effect.special]
            edges.append(
                float(codes[0] if codes else between[np.abs(between - places[at]).argmin()])
            )
        return Steps(
            places[changes].tolist(), [float(levels[0]), *levels[changes + 1].tolist()], edges
        )


def share_below(position: float, form: Form, dimensions: int) -> float:
    """Of the neighbourhood, the share with one coordinate below `position`."""
    half = (1 + min(max(position, -1.0), 1.0)) / 2
    return (
        half if form == "box" else float(betainc((dimensions + 1) / 2, (dimensions + 1) / 2, half))
    )


def random_positions(random: np.random.Generator, form: Form, moves: Bools, count: int) -> Floats:
    """`moves` is directions by applicants, and so is each of the `count` draws."""
    if form == "box":
        return random.uniform(-1, 1, (count, *moves.shape)) * moves
    # The first d coordinates of a point on the sphere in d + 2 dimensions are uniform in the ball.
    normals = random.standard_normal((count, *moves.shape)) * moves
    rest = random.exponential(2, (count, 1, moves.shape[1]))
    return np.asarray(normals / np.sqrt(np.square(normals).sum(axis=1, keepdims=True) + rest))


def positions_for(identity: bytes, form: Form, dimensions: int, count: int) -> Floats:
    """Dimensions by `count` independent positions, which are always the same for one identity."""
    pool = _random_pool(form, dimensions)
    first = int.from_bytes(hashlib.blake2b(identity, digest_size=8).digest()) % (
        pool.shape[1] - count
    )
    return pool[:, first : first + count]


@lru_cache(maxsize=12)
def _random_pool(form: Form, dimensions: int) -> Floats:
    moves = np.ones((dimensions, 20_000), bool)
    return random_positions(np.random.default_rng(0), form, moves, 1).reshape(moves.shape)


@lru_cache(maxsize=12)
def even_positions(form: Form, dimensions: int) -> NDArray[np.float32]:
    """Dimensions by Sobol points: enough of them to give any share to within 0.005."""
    from scipy.stats import qmc  # slow to import, and most processes never need it

    points = (
        qmc.Sobol(dimensions + 1, rng=0).random_base2(14 if dimensions <= 4 else 17).T + 2.0**-31
    )
    if form == "box":
        return np.array(2 * points[:-1] - 1, np.float32, order="C")
    normals = ndtri(points[:-1])
    length = np.sqrt(np.square(normals).sum(axis=0) - 2 * np.log(points[-1]))
    return np.array(normals / length, np.float32, order="C")
