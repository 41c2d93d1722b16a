"""The Basel formula for capital under internal ratings (IRB), with no scaling factor."""

from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from scorerisk.quant.arrays import Floats

AssetClass = Literal["mortgage", "revolving", "other_retail", "corporate"]

LEVEL = 0.999
RISK_WEIGHT_PER_CAPITAL = 12.5

_LOWEST_ADJUSTED_PD = 1e-5  # the maturity adjustment has a pole near 3e-6


def asset_correlations(pds: Floats, asset_class: AssetClass) -> Floats:
    if asset_class in ("mortgage", "revolving"):
        return np.full_like(pds, 0.15 if asset_class == "mortgage" else 0.04)
    pace, low, high = (35, 0.03, 0.16) if asset_class == "other_retail" else (50, 0.12, 0.24)
    return np.asarray(high + (low - high) * np.expm1(-pace * pds) / np.expm1(-pace))


def capital_shares(pds: Floats, asset_class: AssetClass, maturity: float = 2.5) -> Floats:
    """Capital for each unit of exposure times LGD, from one-year PDs."""
    correlations = asset_correlations(pds, asset_class)
    stressed = ndtr((ndtri(pds) + np.sqrt(correlations) * ndtri(LEVEL)) / np.sqrt(1 - correlations))
    if asset_class != "corporate":
        return np.asarray(stressed - pds)
    slope = (0.11852 - 0.05478 * np.log(np.maximum(pds, _LOWEST_ADJUSTED_PD))) ** 2
    return np.asarray((stressed - pds) * (1 + (maturity - 2.5) * slope) / (1 - 1.5 * slope))
