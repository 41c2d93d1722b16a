"""Whether an estimator records that its classes were reweighted, so that it gives no true PDs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scorerisk.quant.arrays import Floats


def has_class_weight(estimator: Any) -> bool:
    """By scikit-learn's `class_weight`. The same weight for both classes changes no odds."""
    weights = getattr(estimator, "class_weight", None)
    if isinstance(weights, Mapping):
        return len({weights.get(label, 1) for label in getattr(estimator, "classes_", (0, 1))}) > 1
    return weights is not None


def heavier_class(outcomes: Floats, weights: Floats) -> int | None:
    """0 or 1, if each row of that class weighs more than every row of the other."""
    of_zeros, of_ones = weights[outcomes == 0], weights[outcomes == 1]
    if not (len(of_zeros) and len(of_ones)):
        return None
    if np.min(of_ones) > np.max(of_zeros):
        return 1
    return 0 if np.min(of_zeros) > np.max(of_ones) else None
