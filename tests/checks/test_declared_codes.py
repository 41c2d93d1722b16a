"""A special code that the data declare is no place on a variable's scale."""

import lightgbm
import numpy as np
import pandas as pd
import pytest

import scorerisk

CODES = [-9, -8, -7]
MONTHS = np.tile([*CODES, *range(21)], 100) * 1.0
BAD = np.arange(2_400) // 24 % 10 < np.where(MONTHS == -8, 8, np.where(MONTHS < 0, 5, 1))
FRAME = pd.DataFrame({"months": MONTHS, "bad": BAD * 1})


@pytest.fixture(scope="module", params=["trees", "scorecard"])
def model(request):
    """Either has steps only at the codes, of which it knows nothing."""
    if request.param == "trees":
        trees = lightgbm.LGBMClassifier(n_estimators=40, verbose=-1, n_jobs=1)
        return scorerisk.model(trees.fit(FRAME[["months"]], FRAME.bad))
    variable = {"name": "months", "edges": [-8.5, -7.5, 0], "log_odds": [0, 1.4, 0, -2.2]}
    return scorerisk.model({"type": "scorecard", "intercept": 0, "variables": [variable]})


def declared():
    return scorerisk.read(FRAME, special_codes=CODES)


@pytest.mark.parametrize("radius", [1, 7, 12])
def test_a_map_neither_leaves_a_code_nor_lands_on_one(model, radius):
    policy = {"radii": {"months": radius}, "integer": ["months"], "min_outliers": 1}
    assert scorerisk.instability_map(FRAME, model, **policy).unstable_points > 0
    assert scorerisk.instability_map(declared(), model, **policy).unstable_points == 0


def test_a_step_between_codes_is_no_cliff(model):
    assert scorerisk.review(FRAME, model, outcome="bad").cliffs.share > 0
    for found in (
        scorerisk.review(declared(), model, outcome="bad"),
        scorerisk.review(FRAME, model, outcome="bad", special_codes=CODES),
    ):
        assert (found.cliffs.share, found.instability.unstable_points) == (0, 0)
