"""A scorecard on the four variables of the instability paper, whose own is not public."""

CARD = {
    "type": "scorecard",
    "intercept": -1.2,
    "variables": [
        {"name": "age", "edges": [24, 30, 38, 50], "log_odds": [0.55, 0.3, 0, -0.2, -0.5]},
        {"name": "employment", "edges": [0.8, 2, 4], "log_odds": [0.5, 0.15, -0.1, -0.45]},
        {"name": "dependents", "edges": [1, 3], "log_odds": [-0.05, 0.05, 0.25]},
        {
            "name": "repayment",
            "edges": [2e4, 4.5e4, 9e4, 16e4],
            "log_odds": [-0.4, -0.15, 0.1, 0.3, 0.6],
        },
    ],
}
POLICY = {
    "radii": {"age": 3, "employment": 0.5, "dependents": 1, "repayment": 5_000},
    "integer": ["dependents"],
    "bounds": {"age": [18, 65], "employment": [0, 6], "dependents": [0, 6], "repayment": [0, 3e5]},
    "cutoff": 0.3,
}
GRID = {
    name: {"min": low, "max": high, "step": step}
    for (name, (low, high)), step in zip(POLICY["bounds"].items(), (1, 0.1, 1, 1_000), strict=True)
}


def random_application(random):
    return {
        "age": random.randint(18, 65),
        "employment": round(random.uniform(0, 6), 1),
        "dependents": random.randint(0, 4),
        "repayment": round(random.uniform(5_000, 200_000)),
    }
