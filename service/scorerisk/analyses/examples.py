"""The parts that the kinds' example requests share. A word in capitals stands for a stored id."""

from typing import Any

LOANS: dict[str, Any] = {"portfolio_id": "LOANS_ID", "outcome": "default"}
"""With the columns `account`, `age`, `duration`, `housing`, `amount`, `status` and `approved`."""
MODEL: dict[str, Any] = {"model_id": "MODEL_ID"}
VARIABLES = ["age", "duration", "housing"]

PANEL: dict[str, Any] = {
    "portfolio_id": "PANEL_ID",
    "outcome": "default",
    "panel": {"account": "account", "time": "month", "opened": "opened", "closed": "closed"},
}
HAZARD_VARIABLES = ["drawn", "delinquency", "unemployment"]
PANEL_FLAGS = "panel.csv --outcome default --account id --time month"
