"""The OpenAPI document's example of each request body, by operation. A test sends them all."""

from typing import Any

_LOANS = {"portfolio_id": "LOANS_ID", "outcome": "default"}
_MODEL = {"model_id": "MODEL_ID"}
_APPROVED = {"accepted": {"column": "approved", "values": ["yes"]}}
_VARIABLES = ["age", "duration", "housing"]
_APPLICANT = {"age": 26, "duration": 24, "housing": "rent"}
_PANEL = {
    "portfolio_id": "PANEL_ID",
    "outcome": "default",
    "panel": {"account": "account", "time": "month", "opened": "opened", "closed": "closed"},
}
_HAZARD_VARIABLES = ["drawn", "delinquency", "unemployment"]

_LOANS_FILE = """\
account,age,duration,housing,amount,default
A-1001,24,36,rent,5400,1
A-1002,41,12,own,1800,0
A-1003,35,24,own,3250,0
"""
_POINTS_FILE = """\
variable,bin,points
age,"[-inf, 25)",255
age,"[25, 40)",270
age,"[40, inf)",282
housing,own,275
housing,rent,262
"""

EXAMPLES: dict[str, dict[str, Any]] = {
    "upload_portfolio": {"A CSV file": _LOANS_FILE},
    "import_from_file": {"A points table": _POINTS_FILE},
    "register_model": {
        "A logit": {
            "type": "logit",
            "name": "Personal loans 2024",
            "intercept": -1.4,
            "coefficients": {"age": -0.015, "duration": 0.03, "housing": {"own": 0, "rent": 0.4}},
        },
        "A scorecard": {
            "type": "scorecard",
            "intercept": -1.2,
            "variables": [
                {"name": "age", "edges": [25, 40], "log_odds": [0.5, 0, -0.3], "missing": 0.1},
                {"name": "housing", "levels": {"own": 0, "rent": 0.4}, "other": 0.1},
            ],
        },
    },
    "score": {"Two applicants": {"applications": [_APPLICANT, _APPLICANT | {"housing": "own"}]}},
    "check": {
        "With radii of its own": {
            "application": _APPLICANT,
            "radii": {"age": 3, "duration": 6},
            "cutoff": 0.3,
            "reference": "A-1004",
        }
    },
    "put_policy": {
        "Three years and six months": {
            "radii": {"age": 3, "duration": 6},
            "bounds": {"age": [18, None]},
            "max_difference": 0.05,
            "cutoff": 0.3,
        }
    },
    "prove_model": {"Against a column of PDs": {"portfolio_id": "SAMPLE_ID", "pd": "pd"}},
    "promote": {"A stored model": _MODEL},
    "create_key": {"For a lending system": {"name": "Loan origination", "scopes": ["check"]}},
    "submit_fit": {
        "A scorecard": _LOANS | {"type": "scorecard", "variables": _VARIABLES, "holdout": 0.3},
        "A hazard model": _PANEL | {"type": "hazard", "variables": _HAZARD_VARIABLES, "as_of": 18},
    },
    "submit_tail_risk": {
        "With a stored model": _LOANS | _MODEL | {"exposure": "amount", "cutoff": 0.3},
        "With a model fitted here": _LOANS
        | {"exposure": "amount", "fit": {"variables": _VARIABLES}, "bad_accept_cost": 0.6},
    },
    "submit_stress": {
        "Capital for six months": _PANEL
        | {
            "model_id": "HAZARD_ID",
            "method": "full",
            "as_of": 18,
            "horizon": 6,
            "behavioural": ["drawn", "delinquency"],
            "exposure": "balance",
            "lgd": 0.6,
            "precision": 0.05,
            "scenarios": {"recession": {"unemployment": [6, 7, 8, 9, 9, 9]}},
        }
    },
    "submit_back_test": {
        "At three dates": _PANEL
        | {
            "method": "full",
            "fit": {"variables": _HAZARD_VARIABLES},
            "dates": [15, 18, 21],
            "horizon": 3,
            "precision": 0.05,
        }
    },
    "submit_score": {
        "With account numbers": {"portfolio_id": "LOANS_ID"} | _MODEL | {"keep": ["account"]}
    },
    "submit_instability_map": {
        "Of a portfolio": {"portfolio_id": "LOANS_ID"}
        | _MODEL
        | {"radii": {"age": 3, "duration": 6}, "exposure": "amount"},
        "Of a grid": _MODEL
        | {
            "grid": {
                "age": {"min": 18, "max": 70, "step": 1},
                "duration": [12, 24, 36],
                "housing": "rent",
            },
            "radii": {"age": 3, "duration": 6},
        },
    },
    "submit_reject_inference": {
        "By three methods": _LOANS
        | _APPROVED
        | {
            "variables": _VARIABLES,
            "methods": ["accepts_only", "imputation", "reweighting"],
            "cutoff": 0.3,
        }
    },
    "submit_specification": {
        "Around the cutoff": _LOANS | _MODEL | {"cutoff": 0.3, "income": 0.12, "loss": 0.45}
    },
    "submit_experiment": {
        "From a portfolio": _LOANS | _MODEL | {"cutoff": 0.3, "exposure": "amount", "loss": 0.45},
        "From an assumed truth": {
            "truth": {"coefficients": [-6, 0.9, -0.04]},
            "designs": [
                {"name": "as now", "x": [1, 2, 3, 4, 5], "loans": 1000},
                {"name": "one band more", "x": [1, 2, 3, 4, 5, 6], "loans": 1000},
            ],
        },
    },
    "submit_validation": {
        "By segment": _LOANS | _MODEL | {"segment": "housing", "initial_auc": 0.72},
        "By group, with defaults that move together": _LOANS
        | _MODEL
        | {"asset_correlation": 0.04, "group": "housing", "cutoff": 0.3, "exposure": "amount"},
        "With an outcome in words": _LOANS
        | _MODEL
        | {"outcome": {"column": "status", "bad": ["written off"], "good": ["repaid"]}},
    },
    "submit_comparison": {
        "Two stored models": _LOANS
        | _MODEL
        | {"challenger_model_id": "CHALLENGER_ID", "exposure": "amount", "cutoff": 0.3}
    },
    "submit_conservatism": {
        "With a margin of your own": _LOANS
        | _MODEL
        | {"exposure": "amount", "asset_class": "other_retail", "margins": {"data": 0.002}}
    },
    "submit_review": {
        "Your model": _LOANS | _MODEL | {"exposure": "amount", "cutoff": 0.3},
        "A scorecard that is fitted for you": _LOANS | {"exposure": "amount"},
    },
    "submit_prepare": {
        "Join and filter": {
            "portfolio_id": "LOANS_ID",
            "steps": [
                {"join": {"portfolio_id": "BUREAU_ID", "on": ["account"]}},
                {"filter": {"keep": [{"column": "duration", "at_most": 48}]}},
            ],
            "name": "Loans with bureau scores",
        }
    },
}
