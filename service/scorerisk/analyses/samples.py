"""Seeded, made-up data for the demo, tests and benchmarks."""

from typing import Any

import numpy as np
import pyarrow as pa
from scipy.special import expit

from scorerisk.quant.compute import random_stream

_LEVEL_COUNTS = {
    "checking_status": 4,
    "credit_history": 5,
    "purpose": 10,
    "savings": 5,
    "employment_since": 5,
    "personal_status": 4,
    "other_debtors": 3,
    "property": 4,
    "other_installment_plans": 3,
    "housing": 3,
    "job": 4,
    "telephone": 2,
    "foreign_worker": 2,
}


def generated_loans(rows: int, seed: int = 0) -> pa.Table:
    """Shaped like German Credit: 7 numeric and 13 categorical variables, which make 49 terms."""
    random = random_stream(seed, "loans")
    columns: dict[str, Any] = {
        "duration": random.integers(4, 61, rows),
        "credit_amount": np.round(random.lognormal(7.8, 0.75, rows)),
        "installment_rate": random.integers(1, 5, rows),
        "residence_since": random.integers(1, 5, rows),
        "age": np.round(19 + random.gamma(2.2, 7.5, rows)),
        "existing_credits": 1 + random.poisson(0.4, rows),
        "dependents": random.integers(1, 3, rows),
    }
    log_odds = (
        -2.7
        + 0.03 * columns["duration"]
        + 1.2e-4 * columns["credit_amount"]
        + 0.3 * columns["installment_rate"]
        - 0.015 * columns["age"]
    )
    for position, (name, count) in enumerate(_LEVEL_COUNTS.items()):
        shares = np.geomspace(1, 0.2, count)
        codes = random.choice(count, rows, p=shares / shares.sum())
        log_odds += max(0.9 - 0.1 * position, 0) * np.cos(position + 2.0 * np.arange(count))[codes]
        columns[name] = pa.array([f"{name[0].upper()}{code}" for code in range(count)]).take(codes)
    return pa.table(columns | {"default": (random.random(rows) < expit(log_odds)).astype(np.int64)})
