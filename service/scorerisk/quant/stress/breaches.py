"""How likely a count of breaches is for a right forecast whose horizons overlap."""

import numpy as np
from scipy.special import ndtri

from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.compute import random_stream

_DRAWS, _BLOCK = 200_000, 10_000


def breach_chances(dates: Ints, horizon: int, tail: float) -> Floats:
    """For each count from 0, the chance of at least so many breaches. `dates` count periods.

    A forecast's error is taken as the sum of the news in its periods, so two forecasts are
    correlated by the share of periods that they have in common.
    """
    overlap = np.maximum(1 - np.abs(dates - dates[:, None]) / horizon, 0)
    root, random = np.linalg.cholesky(overlap), random_stream(0, "breaches")
    counts = np.zeros(len(dates) + 1)
    for _ in range(_DRAWS // _BLOCK):
        errors = random.standard_normal((_BLOCK, len(dates))) @ root.T
        for side in (errors, -errors):
            counts += np.bincount((side > ndtri(1 - tail)).sum(axis=1), minlength=len(counts))
    return np.asarray((np.cumsum(counts[::-1])[::-1] + 1) / (2 * _DRAWS + 1))
