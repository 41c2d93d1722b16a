"""Small seeded books with ties, blanks, categories, rejects and repeated obligors.

Each column's name starts with `c_`, so that a test can tell it from the words around it. After that
come the names that the kinds' example requests use.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from scorerisk.book import samples

MONEY = ("c_amount", "c_loss", "c_balance")
"""The columns that are in money."""

LOGIT = {
    "type": "logit",
    "intercept": -1.6,
    "coefficients": {
        "c_age": -0.02,
        "c_duration": 0.04,
        "c_housing": {"free": 0.2, "own": 0, "rent": 0.6},
    },
}
SCORECARD = {
    "type": "scorecard",
    "intercept": -1.2,
    "variables": [
        {"name": "c_duration", "edges": [18, 36], "log_odds": [-0.6, 0, 0.7]},
        {"name": "c_burden", "edges": [0.3, 0.5], "log_odds": [-0.4, 0, 0.5], "missing": 0.2},
        {"name": "c_housing", "levels": {"own": -0.2, "rent": 0.4}, "other": 0.1},
    ],
}
HAZARD = {
    "type": "hazard",
    "intercept": -6.0,
    "coefficients": {"c_drawn": 4.0, "c_delinquency": 1.8, "c_unemployment": 0.15},
}


def loans(rows=900, seed=0):
    """Applicants. `c_pd` is too low for the brokers' loans, so there is a weak segment to find."""
    random = np.random.default_rng(seed)
    age = np.round(19 + random.gamma(2.2, 7.5, rows))
    term = random.choice([6, 12, 18, 24, 36, 48, 60], rows)
    burden = np.round(random.beta(3, 5, rows), 2)
    housing = random.choice(["own", "rent", "free"], rows, p=[0.5, 0.35, 0.15])
    channel = random.choice(["branch", "web", "broker"], rows, p=[0.45, 0.3, 0.25])
    log_odds = -2.6 - 0.02 * age + 0.04 * term + 2.5 * burden + 0.6 * (housing == "rent")
    risk = np.round(expit(log_odds), 2)
    is_bad = random.random(rows) < expit(log_odds + 2 * (channel == "broker") - 0.3)
    is_accepted = log_odds + random.normal(0, 1, rows) < 0.2
    amount = np.round(random.lognormal(8, 0.7, rows), -1)
    grades = np.array(list("ABCDE"))
    grade = np.searchsorted([0.1, 0.18, 0.28, 0.42], risk)
    return pd.DataFrame(
        {
            "c_account": [f"L{number:04}" for number in range(rows)],
            "c_borrower": [f"B{number:04}" for number in random.integers(0, rows * 2 // 3, rows)],
            "c_age": age,
            "c_duration": term,
            "c_burden": np.where(random.random(rows) < 0.08, np.nan, burden),
            "c_housing": housing,
            "c_channel": np.where(random.random(rows) < 0.04, None, channel),
            "c_sex": random.choice(["f", "m"], rows),
            "c_year": random.integers(2016, 2024, rows),
            "c_amount": amount,
            "c_loss": np.round(100 * random.pareto(3, rows) + 1, 2),
            "c_lgd": random.choice([0.25, 0.45, 0.7], rows),
            "c_margin": random.choice([0.1, 0.15, 0.2], rows),
            "c_pd": risk,
            "c_rival": np.round(expit(log_odds + 1.2 * (channel == "broker")), 2),
            "c_points": np.round(500 - 30 * log_odds, -1),
            "c_grade": grades[grade],
            "c_earlier": grades[np.clip(grade + random.choice([-1, 0, 0, 0, 1], rows), 0, 4)],
            "c_weight": random.choice([2.0, 3.5], rows) - 0.5 * is_bad,
            "c_status": np.where(is_bad, "written off", "repaid"),
            "c_approved": np.where(is_accepted, "yes", "no"),
            "c_default": np.where(is_accepted, is_bad, np.nan),
        }
    )


def cards(accounts=400, months=18):
    """A monthly panel in which accounts open, close and default."""
    return samples.generated_cards(accounts, months).to_pandas().add_prefix("c_")
