"""Whom a second model accepts, if it takes as many loans as the first."""

import numpy as np

from scorerisk.quant.arrays import Floats


def accepting(risk: Floats, weight: Floats, loans: float) -> tuple[Floats, float | None]:
    """The share of each row that is among the safest `loans`, and the highest risk among those.

    Loans that tie at that risk are each accepted in part, as if lots were drawn.
    """
    if loans <= 0:
        return np.zeros(len(risk)), None
    order = np.argsort(risk)
    totals = np.cumsum(weight[order])
    cutoff = risk[order[min(int(np.searchsorted(totals, loans * (1 - 1e-12))), len(risk) - 1)]]
    below, tied = risk < cutoff, risk == cutoff
    share = round(float((loans - weight[below].sum()) / weight[tied].sum()), 10)
    return below + tied * min(max(share, 0), 1), float(cutoff)
