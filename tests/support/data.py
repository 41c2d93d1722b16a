"""The public data sets, which are kept outside the repository."""

import os
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from scorerisk.cli.demo import GERMAN_COLUMNS
from scorerisk.formats.tables.portfolio import Portfolio

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT.parent / "shared" / "data"

GERMAN_OUTCOME = {"column": "default", "bad": [2]}
GERMAN_SELECTED = [
    "checking_status",
    "duration",
    "credit_history",
    "purpose",
    "credit_amount",
    "savings",
    "installment_rate",
    "personal_status",
    "other_debtors",
    "other_installment_plans",
    "foreign_worker",
]


def data_file(name):
    if not FOLDER.is_dir():
        if os.environ.get("SCORERISK_TEST_REQUIRE_DATA"):
            pytest.fail("the public data in ../shared/data is required here, but absent")
        pytest.skip("needs the public data in ../shared/data")
    return FOLDER / name


@cache
def portfolio(name):
    options = {"columns": GERMAN_COLUMNS} if name == "german.data" else {}
    return Portfolio.read(data_file(name), **options)


def german_frame():
    return pd.read_csv(data_file("german.data"), sep=" ", names=GERMAN_COLUMNS.split(","))


DCR = {
    "outcome": {"column": "default_time"},
    "panel": {"account": "id", "time": "time", "opened": "orig_time", "closed": "payoff_time"},
    "as_of": 40,
}
DCR_VARIABLES = ["FICO_orig_time", "LTV_time", "interest_rate_time", "gdp_time"]
