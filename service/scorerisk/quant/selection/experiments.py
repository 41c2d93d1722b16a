"""Lending designs under a misspecified logit (Kiefer and Larson, sections 8 to 10)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, expit

from scorerisk.quant.arrays import Bools, Floats
from scorerisk.quant.compute import in_parallel, random_stream

_BATCH = 2_500
_MOST_STEPS = 60


def fit_many(
    basis: Floats, loans: Floats, defaults: Floats, start: Floats
) -> tuple[Floats, Floats, Bools]:
    """One grouped logit for each row of `defaults`, by Newton's method with step halving.

    Returns coefficients, log-likelihoods, and whether each converged. One that did not is
    separated: its likelihood has settled, but its coefficients have no limit.
    """

    def value(points: Floats, counts: Floats) -> Floats:
        log_odds = points @ basis.T
        softplus = np.maximum(log_odds, 0) + np.log1p(np.exp(-np.abs(log_odds)))
        return np.asarray((counts * log_odds).sum(axis=1) - softplus @ loans)

    size = basis.shape[1]
    products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    points = np.broadcast_to(start, (len(defaults), size)).copy()
    values, active = value(points, defaults), np.arange(len(defaults))
    for _ in range(_MOST_STEPS):
        pds, counts = expit(points[active] @ basis.T), defaults[active]
        information = ((loans * pds * (1 - pds)) @ products).reshape(
            -1, size, size
        ) + 1e-11 * np.eye(size)
        steps = np.linalg.solve(information, ((counts - loans * pds) @ basis)[..., None])[..., 0]
        moving, todo = np.abs(steps).max(axis=1) > 1e-6, np.arange(len(active))
        for _ in range(50):
            rows = active[todo]
            trial = value(points[rows] + steps[todo], counts[todo])
            better = trial >= values[rows] - 1e-11 * (1 + np.abs(trial))
            points[rows[better]] += steps[todo[better]]
            values[rows[better]] = trial[better]
            if not len(todo := todo[~better]):
                break
            steps[todo] /= 2
        if not len(active := active[moving]):
            break
    return points, values, ~np.isin(np.arange(len(defaults)), active)


@dataclass(frozen=True)
class Simulated:
    pds: Floats
    """Replications by forecast points."""
    p_values: Floats
    converged: Bools


class LendingDesign:
    def __init__(self, x: Floats, loans: Floats, true_pds: Floats, degree: int, at: Floats) -> None:
        """`x` has at least `degree` + 1 distinct values."""
        self._loans, self._true, self._size = loans, true_pds, degree + 1
        self.can_test = len(x) > degree + 1
        centre, spread = x.mean(), x.std() or 1.0
        powers, wanted = (
            np.vander((each - centre) / spread, self._size + self.can_test, True)
            for each in (x, at)
        )
        # Orthonormal polynomials: each degree's basis is the one before plus a column.
        unmix = np.linalg.inv(np.linalg.qr(powers, "r")) * np.sqrt(len(x))
        self._basis, self._wanted = powers @ unmix, (wanted @ unmix)[:, : self._size]
        fitted = self._basis[:, : self._size]
        self._limit = fit_many(fitted, loans, (loans * true_pds)[None], np.zeros(self._size))[0][0]

    @property
    def limit_pds(self) -> Floats:
        """What the fit tends to as the sample grows."""
        return np.asarray(expit(self._wanted @ self._limit))

    @property
    def standard_errors(self) -> Floats:
        """By the sandwich, which is the paper's eq. 8.8 when the model is right."""
        basis = self._basis[:, : self._size]
        bread, meat = (
            basis.T * self._loans * pd * (1 - pd) @ basis
            for pd in (expit(basis @ self._limit), self._true)
        )
        response = self._wanted @ np.linalg.pinv(bread, hermitian=True)
        return np.asarray(
            self.limit_pds
            * (1 - self.limit_pds)
            * np.sqrt(np.maximum((response @ meat * response).sum(axis=1), 0))
        )

    def simulate(self, replications: int, seed: int) -> Simulated:
        """The p-values are of the likelihood-ratio test against one more degree."""
        loans = np.rint(self._loans)

        def batch(first: int) -> tuple[Floats, Floats, Bools]:
            shape = min(_BATCH, replications - first), len(loans)
            defaults = (
                random_stream(seed, "experiment", first)
                .binomial(loans.astype(np.int64), self._true, shape)
                .astype(float)
            )
            points, values, converged = fit_many(
                self._basis[:, : self._size], loans, defaults, self._limit
            )
            gain = np.zeros(len(values))
            if self.can_test:
                start = np.pad(np.where(converged[:, None], points, self._limit), ((0, 0), (0, 1)))
                gain = np.maximum(fit_many(self._basis, loans, defaults, start)[1] - values, 0)
            return expit(points @ self._wanted.T), chdtrc(1, 2 * gain), converged

        pds, p_values, converged = zip(
            *in_parallel(batch, range(0, replications, _BATCH)), strict=True
        )
        return Simulated(np.concatenate(pds), np.concatenate(p_values), np.concatenate(converged))
