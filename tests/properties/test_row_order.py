"""The order of a file's rows changes only row numbers, and what rests on seeded draws."""

import re

import numpy as np
import pytest

from tests.properties.answers import mapped
from tests.properties.cases import CASES, baseline
from tests.properties.draws import assert_same_but_for_draws, of_a_map, within

FOLDS = ["result.cross_validated"]
WEAK_SEGMENTS = ["result.weak_segments", "result.reasons"]
SAMPLING_INTERVALS = ["result.measures.*_sampling_interval"]
ERRORS_OF_TERMS = ["*standard_error", "p_value", "false_precision"]

DRAWN = {
    "logit": FOLDS,
    "scorecard": FOLDS,
    "weighted scorecard": FOLDS,
    "weighted logit with a holdout": [
        *within(
            "result",
            "coefficients",
            "variable_tests",
            "log_likelihood",
            "aic",
            "auc",
            "gini",
            "ks",
            "holdout",
        ),
        *FOLDS,
        "models.model",
    ],
    "validation of PDs": WEAK_SEGMENTS,
    "validation of a model": WEAK_SEGMENTS,
    "review of a model": [
        *within("result.validation", "weak_segments", "reasons"),
        *within("result.comparison", "challenger_*", "auc_*", "brier_p", "swaps", "money"),
        *within("result.findings", "evidence", "at_stake"),
        *within("result.instability", "profiles", "shares"),
    ],
    # The review judges its own scorecard by the PDs that each loan gets when its fold is left out.
    "review of data alone": [
        *within("result", "validation", "overfitting", "tail_risk", "conservatism", "model_risk"),
        "result.parts.warnings",
        *of_a_map("result.instability"),
    ],
    "review of weighted data alone": [
        *within("result", "validation", "overfitting", "conservatism", "model_risk"),
        "result.parts.warnings.values",
        *of_a_map("result.instability"),
    ],
    "tail risk of PDs": SAMPLING_INTERVALS,
    "tail risk of a fit": [
        *SAMPLING_INTERVALS,
        *within("result", "model.cross_validated", "bootstrap.measures"),
        *within("result.realised", "loss*", "saving*"),
    ],
    "instability map": [*of_a_map("result"), "tables.unstable_rows"],
    "reject inference": [
        *within("result.methods", "imputation", "imputation_bootstrap", "parcelling"),
        *within("result.methods.mixture.coefficients", *ERRORS_OF_TERMS),
        *within("models", "imputation", "imputation_bootstrap", "parcelling", "mixture.covariance"),
    ],
}


def new_order(rows):
    return np.random.default_rng(1).permutation(rows)


def shuffled(frame):
    return frame.iloc[new_order(len(frame))].reset_index(drop=True)


def in_the_old_order(table, rows):
    """A table that numbers the file's rows, as it would be had they not been shuffled."""
    old_numbers = new_order(rows) + 1
    renumbered = [record | {"row": int(old_numbers[record["row"] - 1])} for record in table]
    return sorted(renumbered, key=lambda record: record["row"])


def without_the_first_row(text):
    """A message may show the first row that it is about."""
    return re.sub(r"Row \d+ has .*", "", text)


@pytest.mark.parametrize("name", CASES)
def test_the_order_of_rows(name):
    case = CASES[name]
    expected = mapped(baseline(name), text=without_the_first_row)
    actual = mapped(case.changed(frame=shuffled).answer(), text=without_the_first_row)
    for title, table in actual["tables"].items():
        if title == "prepared":
            table.sort(key=lambda record: record["c_account"])
        elif table and "row" in table[0]:
            actual["tables"][title] = in_the_old_order(table, len(case.keywords["data"]))
    assert_same_but_for_draws(name, expected, actual, DRAWN.get(name, []))
