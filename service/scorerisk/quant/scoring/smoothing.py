"""A P-spline baseline (second differences penalised), with its smoothing chosen by REML.

The spline is fitted as a straight line plus bends, whose penalty is then a plain ridge. Each is
an ordinary numeric variable of the design.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy  # which loads a subpackage on first use

from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.scoring.effects import INTERCEPT
from scorerisk.quant.scoring.estimation import Estimate, Estimator
from scorerisk.quant.scoring.hazard import Baseline, baseline_term, spline_basis
from scorerisk.quant.scoring.model import Covariance, Model
from scorerisk.quant.scoring.terms import NumericTerms

LINE = "the baseline's trend"
_LOG_SMOOTHING = np.linspace(-6, 22, 29)


class Spline:
    def __init__(self, durations: Ints, weight: Floats, size: int) -> None:
        self.start, self.end = int(durations.min()), int(durations.max())
        self._rows = durations - self.start
        self._basis = spline_basis(self.start, self.end, size)
        line = np.arange(size, dtype=float)[:, None]
        parts = np.hstack([line, np.linalg.pinv(np.diff(np.eye(size), 2, axis=0))])
        # B-splines sum to one, so this centres each part, and leaves the level to the intercept.
        shares = np.bincount(self._rows, weight) / weight.sum()
        self._parts = parts - shares @ self._basis @ parts
        self.names = [LINE, *(f"the baseline's bend {at}" for at in range(1, size - 1))]

    def columns(self) -> dict[str, Floats]:
        table = (self._basis @ self._parts).T
        return {name: values[self._rows] for name, values in zip(self.names, table, strict=True)}

    def ridge(self, estimator: Estimator) -> Floats:
        """The penalty on each term of the design, at a smoothing of 1."""
        ridge = np.zeros(estimator.terms.design.terms)
        for name in self.names[1:]:
            variable = estimator.terms.variables[name]
            assert isinstance(variable, NumericTerms)
            ridge[variable.positions[0]] = variable.spread**-2
        return ridge

    def split(self, model: Model) -> tuple[Model, Baseline]:
        """The model without the spline's variables, and those as B-spline coefficients."""
        assert model.covariance is not None
        terms, values = model.covariance.terms, model.terms()
        others = [term for term in terms if term not in self.names]
        change = np.zeros((len(others) + len(self._parts), len(terms)))
        change[np.arange(len(others)), [terms.index(term) for term in others]] = 1
        for name, part in zip(self.names, self._parts.T, strict=True):
            if name in terms:
                change[len(others) :, terms.index(name)] = part
        coefficients = change[len(others) :] @ [values[term] for term in terms]
        matrix = change @ model.covariance.matrix @ change.T
        labels = (*others, *map(baseline_term, range(len(coefficients))))
        assert labels[0] == INTERCEPT
        rest = replace(
            model,
            effects=tuple(each for each in model.effects if each.name not in self.names),
            covariance=Covariance(labels, (matrix + matrix.T) / 2),
        )
        return rest, Baseline(self.start, self.end, tuple(coefficients.tolist()), is_spline=True)


@dataclass(frozen=True)
class Smoothed:
    estimator: Estimator
    estimate: Estimate
    smoothing: float

    @property
    def degrees_of_freedom(self) -> Floats:
        """Of each term: 1 if it is free, and less the more it is shrunk."""
        solution = self.estimate.solution
        return np.asarray(np.einsum("ij,ji->i", solution.covariance, solution.information))


def smooth(
    estimator: Estimator, variables: Sequence[str], ridge: Floats, given: float | None
) -> Smoothed:
    """Maximise the Laplace approximation of the restricted likelihood.

    Each fit's quadratic approximation leads close to the maximum. It ignores how the information
    changes with the smoothing, so parabolas through real fits take the last steps.
    """

    def fit_at(smoothing: float, near: Smoothed | None) -> Smoothed:
        penalised = estimator.with_ridge(smoothing * ridge)
        start = near.estimate.solution.coefficients if near else None
        return Smoothed(penalised, penalised.estimate(variables, start), smoothing)

    fit = fit_at(given or 10.0, None)
    if given is not None:
        return fit
    for _ in range(25):
        smoothing = _best_smoothing(fit, ridge)
        if abs(np.log(smoothing / fit.smoothing)) < 0.2:
            break
        fit = fit_at(smoothing, fit)
    for width in (0.5, 0.2):
        near = (fit_at(fit.smoothing * np.exp(side * width), fit) for side in (-1, 1))
        middle, low, high = (_restricted_likelihood(each, ridge) for each in (fit, *near))
        if (curvature := 2 * middle - low - high) < 1e-4:  # flat, as it is near a straight line
            break
        step = float(np.clip(width * (high - low) / curvature / 2, -1, 1))
        fit = fit_at(fit.smoothing * np.exp(step), fit)
        if abs(step) < 0.3:
            break
    return fit


def _restricted_likelihood(fit: Smoothed, ridge: Floats) -> float:
    solution, free = fit.estimate.solution, fit.estimate.free
    volume = np.linalg.slogdet(solution.covariance[np.ix_(free, free)])[1]
    prior = (
        np.count_nonzero(ridge) * np.log(fit.smoothing)
        - fit.smoothing * ridge @ solution.coefficients**2
    )
    return float(solution.log_likelihood + (prior + volume) / 2)


def _best_smoothing(fit: Smoothed, ridge: Floats) -> float:
    """The restricted likelihood needs only the bends, with every other term integrated out."""
    solution, bends = fit.estimate.solution, np.flatnonzero(ridge)
    scale = np.sqrt(ridge[bends])
    precision = np.linalg.inv(solution.covariance[np.ix_(bends, bends)] * np.outer(scale, scale))
    values, vectors = np.linalg.eigh(precision)
    information = np.maximum(values - fit.smoothing, 0)
    scores = vectors.T @ precision @ (solution.coefficients[bends] * scale)

    def cost(log_smoothing: float) -> float:
        smoothing = np.exp(log_smoothing)
        return float(
            np.sum(np.log1p(information / smoothing) - scores**2 / (information + smoothing))
        )

    coarse = min(_LOG_SMOOTHING.tolist(), key=cost)
    bounds = max(coarse - 1, _LOG_SMOOTHING[0]), min(coarse + 1, _LOG_SMOOTHING[-1])
    return float(np.exp(scipy.optimize.minimize_scalar(cost, bounds=bounds, method="bounded").x))
