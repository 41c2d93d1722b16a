"""Whether PDs match default rates. A small p-value of a grade says that its PD is too low."""

import numpy as np
from scipy.special import betainc, chdtrc

from scorerisk.quant.arrays import Floats, Ints


def jeffreys_p(pd: Floats, count: Floats, defaults: Floats) -> Floats:
    return np.asarray(betainc(defaults + 0.5, count - defaults + 0.5, pd))


def binomial_p(pd: Floats, count: Floats, defaults: Floats) -> Floats:
    """The chance of at least this many defaults."""
    return np.where(defaults > 0, betainc(np.maximum(defaults, 1), count - defaults + 1, pd), 1)


def hosmer_lemeshow(pd: Floats, count: Floats, defaults: Floats) -> tuple[float, float] | None:
    """One degree of freedom for each grade, as for PDs fitted elsewhere. None if a PD is 0 or 1."""
    variance = count * pd * (1 - pd)
    if (variance < 1e-200).any():
        return None
    statistic = float(((defaults - count * pd) ** 2 / variance).sum())
    return statistic, float(chdtrc(len(pd), statistic))


def concentration(count: Ints) -> tuple[float, float]:
    """The coefficient of variation and the Herfindahl index, which is 1 for a single grade."""
    if (grades := len(count)) == 1:
        return 0.0, 1.0
    squared = grades * ((count / count.sum() - 1 / grades) ** 2).sum()
    return float(np.sqrt(squared)), float(1 + np.log((squared + 1) / grades) / np.log(grades))
