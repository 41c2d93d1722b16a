"""The VAR of the macro variables, by statsmodels."""

import warnings
from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Floats
from scorerisk.quant.stress.processes import SPARE_OBSERVATIONS, Process, lower_root

_HIGHEST_CHOSEN_ORDER = 6
_COLLINEAR = 1e-5  # of the smallest singular value of standardised series, over the largest


@dataclass(frozen=True)
class FittedVar:
    process: Process
    largest_root: float

    @property
    def is_explosive(self) -> bool:
        return self.largest_root > 1 + 1e-7


def usable_steps(series: Floats, order: int) -> Floats:
    """Each period's values and then those of `order` periods before, where none is missing."""
    from statsmodels.tsa.tsatools import lagmat  # slow to import, and only `macro` needs it

    if len(series) <= order:
        return np.empty((0, (order + 1) * series.shape[1]))
    steps = np.asarray(lagmat(series, order, "both", "in"))
    return np.asarray(steps[~np.isnan(steps).any(axis=1)])


def _components(series: Floats) -> tuple[Floats, Floats, Floats]:
    """Independent mixes of the series, the matrix that makes them, and the one that undoes that.

    statsmodels cannot take series that are constant, or multiples of each other.
    """
    known = series[~np.isnan(series).any(axis=1)]
    spread = np.where(np.ptp(known, axis=0) > 0, known.std(axis=0), 0)
    scale = np.divide(1, spread, np.zeros_like(spread), where=spread > 0)
    _, sizes, directions = np.linalg.svd((known - known.mean(axis=0)) * scale, False)
    kept = directions[sizes > _COLLINEAR * sizes.max()]
    return (series - known.mean(axis=0)) @ (kept * scale).T, kept * scale, (kept * spread).T


def _slopes(steps: Floats, width: int) -> tuple[Floats, int]:
    """Equations by lagged values, and the count of an equation's parameters.

    Equation by equation, since statsmodels' `VAR` takes neither a gap nor a single series.
    """
    from statsmodels.regression.linear_model import OLS

    design = np.column_stack([np.ones(len(steps)), steps[:, width:]])
    with warnings.catch_warnings(action="ignore"):  # of a trend, whose lags are collinear
        fits = [OLS(each, design).fit() for each in steps[:, :width].T]
    return np.array([each.params[1:] for each in fits]), len(steps) - int(fits[0].df_resid)


def best_order(series: Floats, criterion: str) -> int:
    """Each order is judged on the same periods, with three of them for every parameter."""
    from statsmodels.tools import eval_measures

    if len(usable_steps(series, 1)) < 2 or not (mixes := _components(series)[0]).size:
        return 1
    width = mixes.shape[1]
    orders = [
        order
        for order in range(1, _HIGHEST_CHOSEN_ORDER + 1)
        if len(usable_steps(mixes, order)) >= 3 * (1 + order * width)
    ]
    steps = usable_steps(mixes, max(orders, default=1))

    def score(order: int) -> float:
        own = steps[:, : (order + 1) * width]
        residuals = own[:, :width] - own[:, width:] @ _slopes(own, width)[0].T
        spread = np.atleast_2d(np.cov(residuals.T, ddof=0)) + 1e-14 * np.eye(width)
        log_likelihood = -len(own) / 2 * np.linalg.slogdet(spread)[1]
        return float(getattr(eval_measures, criterion)(log_likelihood, len(own), order * width**2))

    return min(orders, key=score, default=1)


def fit_var(series: Floats, order: int, cap_roots: bool) -> FittedVar | None:
    """None if the history is too short. `series` is periods by variables, with NaN for a gap."""
    from statsmodels.tsa.vector_ar.util import comp_matrix

    width, steps = series.shape[1], usable_steps(series, order)
    if len(steps) < 1 + SPARE_OBSERVATIONS:
        return None
    mixes, mixing, unmixing = _components(series)
    matrices, parameters, largest = np.zeros((order, width, width)), 1, 0.0
    if size := len(mixing):
        slopes, parameters = _slopes(usable_steps(mixes, order), size)
        by_lag = slopes.reshape(size, order, size).transpose(1, 0, 2)
        largest = float(np.abs(np.linalg.eigvals(comp_matrix(by_lag))).max())
        matrices = unmixing @ by_lag @ mixing
    if len(steps) < parameters + SPARE_OBSERVATIONS:
        return None
    if cap_roots and largest > 1 + 1e-7:  # all roots shrink by one factor
        matrices = matrices / largest ** np.arange(1, order + 1)[:, None, None]
    lagged = np.hstack(list(matrices))
    residuals = steps[:, :width] - steps[:, width:] @ lagged.T
    centred = residuals - residuals.mean(axis=0)
    noise = lower_root((centred.T @ centred / (len(steps) - parameters))[None])
    return FittedVar(Process(residuals.mean(axis=0)[None], lagged[None], noise), largest)
