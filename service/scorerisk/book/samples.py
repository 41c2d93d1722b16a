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


CARD_COEFFICIENTS: dict[str, Any] = {
    "employment": {
        "employed": 0,
        "not given": -0.153,
        "retired": 0.002,
        "self-employed": -0.029,
        "student": 0.352,
    },
    "age": -0.012,
    "limit": 0.586,
    "delinquency": 1.757,
    "repayment": -0.227,
    "drawn": 4.263,
    "unemployment": 0.15,
}
"""Sized after Table 1 of Djeundje and Crook, which has no macro variable."""

CARD_INTERCEPT = -8.6
CARD_BEHAVIOUR = ["limit", "delinquency", "repayment", "drawn"]
CARD_PANEL = {"account": "account", "time": "month", "opened": "opened", "closed": "closed"}


def card_baseline(duration: Any) -> Any:
    """The risk peaks about a year after opening."""
    return 0.8 * duration / 12 * np.exp(1 - duration / 12)


def generated_cards(accounts: int, months: int = 36, seed: int = 0) -> pa.Table:
    """A monthly panel. Some accounts are older than it, and others open, close or default in it.

    Each account's behaviour is a correlated AR(1) around a level of its own.
    """
    random = random_stream(seed, "cards")
    opened = random.integers(-30, months // 2, accounts)
    employment = random.choice(5, accounts, p=[0.6, 0.1, 0.08, 0.14, 0.08])
    age = np.round(19 + random.gamma(2.5, 8, accounts))
    effects = np.array(list(CARD_COEFFICIENTS["employment"].values()))
    fixed = CARD_INTERCEPT + effects[employment] + CARD_COEFFICIENTS["age"] * age
    levels = np.column_stack(
        [
            random.normal(0, 0.5, accounts),
            random.beta(1, 9, accounts),
            random.normal(2, 1, accounts),
            random.beta(2, 3, accounts),
        ]
    )
    mixing = np.linalg.cholesky(
        [[1, 0, 0.1, -0.3], [0, 1, -0.3, 0.3], [0.1, -0.3, 1, -0.4], [-0.3, 0.3, -0.4, 1]]
    )
    persistence, sizes = np.array([0.9, 0.7, 0.3, 0.8]), np.array([0.05, 0.04, 0.6, 0.07])
    slopes = np.array([CARD_COEFFICIENTS[name] for name in CARD_BEHAVIOUR])

    state, alive, cycle, parts = levels, np.ones(accounts, bool), 0.0, []
    for month in range(-11, months + 1):  # the first year only lets the processes settle
        state = (
            levels
            + persistence * (state - levels)
            + random.standard_normal((accounts, 4)) @ mixing.T * sizes
        )
        cycle = 0.9 * cycle + random.normal(0, 0.3)
        rows = np.flatnonzero(alive & (opened <= month) & (month > 0))
        behaviour, unemployment = np.round(state[rows], 4), round(5 + cycle, 2)
        log_odds = (
            fixed[rows] + behaviour @ slopes + CARD_COEFFICIENTS["unemployment"] * unemployment
        )
        default = random.random(len(rows)) < expit(log_odds + card_baseline(month - opened[rows]))
        closed = ~default & (random.random(len(rows)) < 0.004)
        alive[rows[default | closed]] = False
        columns = {
            "account": rows + 1,
            "month": np.full(len(rows), month),
            "opened": opened[rows],
            "employment": pa.array(list(CARD_COEFFICIENTS["employment"])).take(employment[rows]),
            "age": age[rows],
            **dict(zip(CARD_BEHAVIOUR, behaviour.T, strict=True)),
            "unemployment": np.full(len(rows), unemployment),
            "balance": np.round(
                3_000 * np.exp(behaviour[:, 0]) * np.maximum(behaviour[:, 3], 0.02)
            ),
            "default": default.astype(np.int64),
            "closed": closed.astype(np.int64),
        }
        parts.append(pa.table(columns))
    return pa.concat_tables(parts)
