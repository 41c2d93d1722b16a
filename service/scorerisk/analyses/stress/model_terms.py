"""A hazard model, taken apart into the loadings and factors that the simulation works on."""

from collections.abc import Mapping

import numpy as np

from scorerisk.quant.arrays import Column, Floats, Ints
from scorerisk.quant.scoring.effects import INTERCEPT, Categorical, without_codes
from scorerisk.quant.scoring.hazard import Factor, HazardModel
from scorerisk.quant.scoring.model import Locate, checked_log_odds
from scorerisk.quant.stress.systematic import symmetric_root


class ModelTerms:
    """`moving` are the model's names for the variables that move, in the simulation's order."""

    def __init__(self, model: HazardModel, moving: list[str]) -> None:
        self._model, self._moving = model, moving
        self.labels, values, factors = [INTERCEPT], [model.main.intercept], [(-1, -1)]
        for effect in model.main.effects:
            for label, value in effect.terms().items():
                self.labels.append(label)
                values.append(value)
                factors.append((-1, self._position(label) if label == effect.name else -1))
        for each in model.interactions:
            self.labels.append(each.label)
            values.append(each.coefficient)
            low, high = sorted(self._position(factor.variable) for factor in each.factors)
            factors.append((low, high))
        # The last term carries what `other` rules add, which has no estimation error.
        self.coefficients = np.array([*values, 1.0])
        self.factors: Ints = np.array([*factors, (-1, -1)])

    def _position(self, name: str) -> int:
        return self._moving.index(name) if name in self._moving else -1

    def loadings(self, columns: Mapping[str, Column], count: int, locate: Locate) -> Floats:
        """From the values at `as_of`.

        A moving variable loads 1, or 0 if the account stays on a special code or never had a value.
        """
        parts, others, moves = [np.ones((count, 1))], np.zeros(count), {}
        for effect in self._model.main.effects:
            values = columns[effect.name]
            log_odds = checked_log_odds(effect, values, locate)
            parts.append(effect.loadings(values))
            if isinstance(effect, Categorical):
                others += np.where(effect.unseen(values), log_odds, 0)
            elif effect.name in self._moving:
                ordinary = without_codes(np.asarray(values, np.float64), effect.special)
                parts[-1][:, 0] = moves[effect.name] = 1.0 - np.isnan(ordinary)

        def factor(each: Factor) -> Floats:
            return moves[each.variable] if each.variable in moves else each.values(columns)

        products = [
            factor(each.factors[0]) * factor(each.factors[1]) for each in self._model.interactions
        ]
        return np.column_stack([*parts, *products, others])

    def covariance_root(self) -> Floats | None:
        """Over the terms and then the baseline's. Times normals, it gives their errors."""
        covariance, baseline = self._model.covariance, self._model.baseline
        if covariance is None:
            return None
        labels = [*self.labels, None, *(baseline.terms() if baseline else ())]
        root = np.zeros((len(labels), len(covariance.terms)))
        root[[labels.index(term) for term in covariance.terms]] = _root(covariance.matrix)
        return root


def _root(matrix: Floats) -> Floats:
    scale = np.sqrt(np.maximum(np.diag(matrix), 0))
    safe = np.where(scale > 0, scale, 1)
    return np.asarray(scale[:, None] * symmetric_root(matrix / np.outer(safe, safe)))
