"""No arrangement of goods and bads fails a fit."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize

from scorerisk.analyses import fit
from tests.support.checks import analyse, codes, detail


def small_book(seed):
    """Few values and many ties, sometimes with a huge amount, a blank or heavy weights."""
    random = np.random.default_rng(seed)
    rows, columns = int(random.choice([4, 6, 10, 20, 60])), {}
    for at in range(random.integers(1, 4)):
        values = random.integers(0, random.choice([2, 3, 5, 50]), rows) * 1.0
        match random.integers(6):
            case 0:
                values = np.array(list("abcde"))[values.astype(int) % 5]
            case 1:
                values[random.integers(rows)] = random.choice([1e4, 1e7, -1e9, 1e12])
            case 2:
                values[random.integers(rows, size=2)] = np.nan
            case 3:
                values = values * 10.0 ** random.integers(-6, 7) + random.choice([0, 1e6])
        columns[f"x{at}"] = values
    frame = pd.DataFrame(columns)
    ranks = frame.rank(method="dense").fillna(0).to_numpy()
    index = ranks @ random.integers(-2, 3, len(columns)) + random.normal(size=rows) * random.choice(
        [0, 0, 0.5, 3]
    )
    middle = np.sort(index)[random.integers(rows)]
    bad = np.where(index == middle, random.random(rows) < 0.5, index > middle) * 1
    bad[random.integers(rows)] ^= bad.min() == bad.max()
    weight = random.choice([1, 1_000, 0.01, 1e7], rows) if random.random() < 0.2 else np.ones(rows)
    return frame.assign(bad=bad, weight=weight)


def is_separated(frame):
    """By linear programming: some line has no bad below it and no good above it."""
    variables = frame.drop(columns=["bad", "weight"])
    numbers = variables.select_dtypes("number")
    parts = [
        (numbers - numbers.median()).fillna(0) / (numbers.max() - numbers.min() + 1e-300),
        numbers.isna(),
        *(pd.get_dummies(variables[name]) for name in variables if name not in numbers),
    ]
    signed = np.column_stack([np.ones(len(frame)), *parts]).astype(float)
    signed *= 2 * frame[["bad"]].to_numpy() - 1
    found = linprog(-signed.sum(axis=0), -signed, np.zeros(len(frame)), bounds=(-1, 1))
    return -found.fun > 1e-4


def check_book(seed):
    frame = small_book(seed)
    request = {"outcome": "bad", "weight": "weight", "variables": list(frame.columns[:-2])}
    result, context = analyse(fit, frame, **request, cross_validate=seed % 5 == 0)
    is_tame = (frame.select_dtypes("number").abs().fillna(0) < 1e3).all(axis=None)
    if is_tame:  # beside a huge value, the linear programme's own tolerance decides
        assert ("separation" in codes(context.warnings)) == is_separated(frame)
    assert np.isfinite([each.estimate for each in result.coefficients]).all()
    test = ("wald", "likelihood_ratio")[seed % 2]
    for kind in ("logit", "scorecard"):
        options = {"type": kind, "selection": {"test": test}, "cross_validate": False}
        assert 0 <= analyse(fit, frame, **request, **options)[0].auc <= 1


@given(st.integers(0, 2**32))
def test_any_small_book_is_fitted_and_its_separation_named(seed):
    check_book(seed)


def test_goods_and_bads_that_meet_in_one_value_get_the_prior():
    x, bad = np.array([1.0, 1, 2, 2, 3, 3]), np.array([0, 0, 0, 1, 1, 1])
    result, context = analyse(fit, {"x": x, "bad": bad}, outcome="bad")
    scale = np.sqrt(np.mean((x - 2) ** 2))

    def loss(point):
        log_odds = point[0] + point[1] * x
        return np.logaddexp(0, log_odds).sum() - bad @ log_odds + (point[1] * scale / 2.5) ** 2 / 2

    slope = result.coefficients[1]
    assert slope.estimate == pytest.approx(minimize(loss, [0, 0]).x[1], abs=1e-4)
    assert (round(slope.estimate, 3), slope.p_value) == (2.598, None)
    assert "'x'" in detail(context.warnings, "separation")


@pytest.mark.parametrize("huge", [1e6, 1e9, 1e13])
@pytest.mark.parametrize("row", [0, 1, 150])
def test_a_level_of_one_class_beside_a_huge_amount(huge, row):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"amount": random.lognormal(8, 1, 200), "job": ["a", "b"] * 100})
    frame["bad"] = (random.random(200) < 0.3) * 1
    frame.loc[:5, ["job", "bad"]] = "c", 0
    frame.loc[row, "amount"] = huge
    result, context = analyse(fit, frame, outcome="bad")
    assert "'job=c'" in detail(context.warnings, "separation")
    assert -4 < {each.term: each.estimate for each in result.coefficients}["job=c"] < 0
