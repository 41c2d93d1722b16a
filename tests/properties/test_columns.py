"""The order and the names of a file's columns change only the order and the names of variables."""

import math
import re

import numpy as np
import pytest

from tests.properties.answers import assert_same, by_variable, leaves, mapped
from tests.properties.cases import CASES, baseline
from tests.properties.draws import assert_same_but_for_draws, of_a_map

DRAWN_BY_POSITION = {
    "reject inference": ["result.methods.imputation", "models.imputation"],
    "review of data alone": of_a_map("result.instability"),
    "review of weighted data alone": of_a_map("result.instability"),
}

AWKWARD_NAMES = {
    "c_age": "weight",
    "c_duration": "pd",
    "c_burden": "Schuld ÷ Einkommen (%)",
    "c_housing": "outcome",
    "c_channel": "`model_id`",
    "c_amount": "Größe {0} €",
    "c_pd": "exposure",
    "c_rival": "score",
    "c_default": "good",
    "c_weight": "1",
    "c_lgd": "0.45",
    "c_delinquency": "as_of",
    "c_drawn": "time",
    "c_unemployment": "x.y[0]",
}
"""Like the product's own words, like numbers, or with marks that mean something to a template."""

SIMULATED = {
    "stress by the paper": [
        "result.*sources.behavioural",
        "result.*sources.combined",
        "result.*attribution",
        "result.precision",
    ],
    "back-test": ["result.dates", "result.median_var_ratio"],
}


def reversed_columns(frame):
    return frame[frame.columns[::-1]]


def with_sorted_names(text):
    return re.sub(r"'c_\w+'(, 'c_\w+')+", lambda names: str(sorted(names[0].split(", "))), text)


def take_misfits(scorecard):
    """Takes out how far each value's points may be off: by variable, means and deviations."""
    misfits = []
    for name in sorted(scorecard["variables"]):
        errors = scorecard["variables"][name][0]["errors"]
        pairs = [*errors.pop("bins", []), *errors.pop("values", {}).values()]
        if "missing" in errors:
            pairs.append(errors.pop("missing"))
        misfits.append(np.array(pairs))
    return misfits


def assert_misfits_are_close(before, after):
    """They are fitted one variable at a time, until a sweep moves them by little. So they depend
    on the order, but for any loan their sum does by a small part of its deviation."""
    moves = [new - old for old, new in zip(before, after, strict=True)]
    largest_rise = sum(move.max(axis=0) for move in moves)
    largest_fall = -sum(move.min(axis=0) for move in moves)
    least_deviation = math.hypot(*(pairs[:, 1].min() for pairs in before))
    assert max(*largest_rise, *largest_fall) < least_deviation / 4


@pytest.mark.parametrize("name", CASES)
def test_the_order_of_columns(name):
    answers = baseline(name), CASES[name].changed(frame=reversed_columns).answer()
    expected, actual = (by_variable(mapped(answer, text=with_sorted_names)) for answer in answers)
    for role, model in expected["models"].items():
        if model["type"] == "scorecard":
            assert_misfits_are_close(take_misfits(model), take_misfits(actual["models"][role]))
    assert_same_but_for_draws(name, expected, actual, DRAWN_BY_POSITION.get(name, []))


def renamed(name, new_name):
    """The answer that a case should give under new names, and the one that it gives."""

    def in_text(text):
        return re.sub(r"\bc_[a-z]+", lambda old: new_name(old[0]), text)

    case = CASES[name].changed(frame=lambda frame: frame.rename(columns=in_text), text=in_text)
    return mapped(baseline(name), text=in_text), case.answer()


@pytest.mark.parametrize("name", CASES)
def test_the_names_of_columns(name):
    expected, actual = renamed(name, lambda old: AWKWARD_NAMES.get(old, old[::-1].upper()))
    assert_same(leaves(expected), leaves(actual))


@pytest.mark.parametrize("name", SIMULATED)
def test_names_that_sort_otherwise_move_a_forecast_only_within_its_errors(name):
    """The behavioural variables take their draws in the alphabetical order of their names."""
    expected, actual = renamed(name, lambda old: "c_arrears" if old == "c_drawn" else old)
    assert_same_but_for_draws(name, expected, actual, SIMULATED[name])
