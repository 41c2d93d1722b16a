"""The OpenAPI document's example of each request body, by operation. A test sends them all."""

from collections.abc import Mapping
from typing import Any

from scorerisk.analyses.examples import MODEL
from scorerisk.analyses.registry import KINDS

_APPLICANT = {"age": 26, "duration": 24, "housing": "rent"}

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

EXAMPLES: dict[str, Mapping[str, Any]] = {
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
    "promote": {"A stored model": MODEL},
    "create_key": {"For a lending system": {"name": "Loan origination", "scopes": ["check"]}},
}
EXAMPLES |= {f"submit_{kind.function}": kind.requests for kind in KINDS.values()}
