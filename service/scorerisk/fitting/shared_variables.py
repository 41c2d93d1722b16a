"""Variables of a panel that all accounts share, such as unemployment."""

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtrc, expit

from scorerisk.book.context import BookContext
from scorerisk.errors import listed
from scorerisk.fitting.logit import FittedLogit
from scorerisk.quant.arrays import Column, Floats, Ints, Levels
from scorerisk.text.messages import Message

_SAMPLE_ROWS = 20_000


def varies_by_account(values: Floats, periods: Ints) -> bool:
    """Whether any period holds two different values. `periods` count from 0."""
    known = ~np.isnan(values)
    values, index = values[known], periods[known]
    one = np.zeros(index.max(initial=0) + 1)
    one[index] = values
    return not np.allclose(values, one[index], rtol=1e-6, atol=0)


def warn_of_shared(
    context: BookContext, fitted: FittedLogit, columns: Mapping[str, Column], periods: Ints
) -> None:
    """Their standard errors count every row, which is wrong where whole periods stray."""
    periods, some = periods - periods.min(), slice(None, None, len(periods) // _SAMPLE_ROWS + 1)
    shared = [
        name
        for name, values in columns.items()
        if name in fitted.estimate.variables
        and not isinstance(values, Levels)
        and not varies_by_account(values[some], periods[some])
    ]
    if not shared:
        return
    pds, weight = expit(fitted.log_odds()), fitted.estimator.weight
    gaps = np.bincount(periods, weight * (fitted.estimator.outcome - pds))
    variances = np.bincount(periods, weight * pds * (1 - pds))
    used = variances >= 1
    degrees_of_freedom = used.sum() - 1 - len(shared)
    if (
        degrees_of_freedom > 0
        and chdtrc(degrees_of_freedom, (gaps[used] ** 2 / variances[used]).sum()) < 0.05
    ):
        context.warn(
            "shared_variable",
            Message(
                "The standard errors and p-values are too small for {shared}, which all accounts "
                "share. They count every row, but whole periods differ from the model by more "
                "than chance. The full stress method allows for that.",
                shared=listed(shared),
            ),
        )
