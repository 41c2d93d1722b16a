"""Sound books, which each test of a code spoils in one way."""

import numpy as np
import pandas as pd
from scipy.special import expit

from scorerisk.book import samples

LOGIT = {"type": "logit", "intercept": -1.2, "coefficients": {"x": 1.0, "z": 0.5}}
HAZARD = {
    "type": "hazard",
    "intercept": -8.0,
    "coefficients": {"drawn": 4.0, "unemployment": 0.15},
}
PANEL = {"outcome": "default", "panel": samples.CARD_PANEL}


def loans(rows=400, seed=0):
    """Its outcomes follow `LOGIT`, whose PDs are in the column `pd`."""
    random = np.random.default_rng(seed)
    x, z = random.standard_normal((2, rows))
    risk = expit(-1.2 + x + 0.5 * z)
    return pd.DataFrame(
        {
            "x": x,
            "z": z,
            "housing": random.choice(["own", "rent"], rows),
            "amount": np.round(random.lognormal(8, 0.5, rows)),
            "pd": risk,
            "bad": (random.random(rows) < risk).astype(int),
        }
    )


def cards(accounts=300, months=16):
    return samples.generated_cards(accounts, months).to_pandas()
