from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from scorerisk.analyses import instability_map
from scorerisk.checks.check import check_application
from scorerisk.checks.policy import Policy, apply_policy
from scorerisk.formats.models.scorecard import ScorecardSpec
from scorerisk.quant.compute import using_threads
from scorerisk.quant.stability.points import Points
from scorerisk.quant.stability.survey import compiled_counts, plain_counts, survey
from tests.support.checks import analyse, refused
from tests.support.stability import random_case

CARD = ScorecardSpec(
    type="scorecard",
    intercept=-4,
    variables=[
        {"name": "age", "edges": [25, 50], "log_odds": [1.2, 0, 0.01]},
        {"name": "years", "edges": [0.3], "log_odds": [0.02, 0]},
        {"name": "home", "levels": {"own": -2, "rent": 3}},
    ],
)
GRID = {
    "age": {"min": 18, "max": 65, "step": 0.25},
    "years": {"min": 0, "max": 60, "step": 0.1},
    "home": ["own", "rent"],
}
POLICY = {"radii": {"age": 3, "years": 0.5}, "min_outliers": 3}


def run(frame=None, **options):
    return analyse(instability_map, frame, CARD, **POLICY | options)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("kind", "shape"), list(product(["logit", "scorecard"], ["ellipsoid", "box"]))
)
def test_kernel_twin_and_check_agree(kind, shape, seed):
    spec, policy, _ = random_case(seed, kind, shape, 3)
    applied = apply_policy(spec, None, Policy(**policy))
    values = [-3, -1, 0, 2, np.nan if kind == "scorecard" else 3]
    grid = Points(
        {
            "x0": np.tile(values, 200) * 1.0,
            "x1": np.array([-2.0, 0, 1]),
            "x2": np.array(values[::2], float),
        },
        is_grid=True,
    )
    rows = Points(grid.at(np.arange(grid.count)), is_grid=False)
    shares = [
        check_application(
            applied, {}, {name: each[at] for name, each in rows.variables.items()}
        ).outlier_share
        for at in range(45)
    ]
    expected = binom.pmf(np.arange(11)[:, None], 10, shares).mean(axis=1)
    for points, count in ((grid, compiled_counts), (rows, compiled_counts), (grid, plain_counts)):
        found = survey(
            applied.model, applied.rule, np.array([0.04]), points, 0, lambda _: None, count
        )
        np.testing.assert_allclose(found.table[0] / grid.count, expected, atol=0.02)
        assert sum(map(len, found.unstable())) == found.table[0, 5:].sum()


def test_a_grid_names_its_region_and_its_edge():
    result, _ = run(grid=GRID)
    assert result.points == 189 * 601 * 2
    shares = np.array(result.shares)
    assert shares.shape == (20, 10)
    assert (np.diff(shares, axis=0) <= 0).all()
    assert (np.diff(shares, axis=1) <= 0).all()
    assert shares[4, 2] == result.unstable_share
    region = result.regions[0]
    conditions = {each.variable: each for each in region.conditions}
    age = conditions["age"]
    assert (set(conditions), conditions["home"].levels) == ({"age", "home"}, ["rent"])
    assert 23 < age.low < 25 < age.high < 27
    assert region.points == ((age.high - age.low) * 4 + 1) * 601
    assert f"{age.low:g} <= age <= {age.high:g}" in region.rule
    assert (result.edges[0].variable, result.edges[0].edge, result.edges[0].share) == (
        "age",
        25,
        pytest.approx(1, abs=0.01),
    )
    assert [each.variables for each in result.profiles][:4] == [
        ["age"],
        ["home"],
        ["years"],
        ["age", "home"],
    ]
    for profile in result.profiles:
        assert (sum(profile.points), sum(profile.unstable_points)) == (
            result.points,
            result.unstable_points,
        )
    with using_threads(1):
        assert run(grid=GRID)[0] == result


def test_a_portfolios_regions_hold_what_they_say():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "age": random.uniform(18, 65, 5000),
            "years": 1.0,
            "home": random.choice(["own", "rent"], 5000),
            "amount": random.random(5000),
        }
    )
    result, context = run(frame, exposure="amount")
    frame["unstable"] = frame.index.isin(context.tables["unstable_rows"]["row"].to_numpy() - 1)
    assert result.unstable_exposure == pytest.approx(frame.amount[frame.unstable].sum())
    assert result.regions
    for region in result.regions:
        members = frame
        for each in region.conditions:
            column = members[each.variable]
            members = members[
                column.isin(each.levels)
                if each.levels
                else column.between(each.low or 0, each.high or 99)
            ]
        assert (region.points, region.unstable_points) == (len(members), members.unstable.sum())
        assert (region.exposure, region.unstable_exposure) == pytest.approx(
            (members.amount.sum(), members.amount[members.unstable].sum())
        )


def test_a_stable_model_has_no_regions():
    result, _ = run(grid={"age": 40, "years": {"min": 0, "max": 1, "step": 0.1}, "home": "own"})
    assert (result.points, result.unstable_points, result.regions, result.edges) == (11, 0, [], [])


@pytest.mark.parametrize(
    ("options", "code", "fragment"),
    [
        ({"grid": {"age": 30}}, "invalid_grid", "'years'"),
        ({"grid": GRID | {"home": ["tent"]}}, "unseen_level", "'tent'"),
        (
            {"grid": GRID | {"age": {"min": 0, "max": 99, "step": 1e-6}}},
            "grid_too_large",
            "118,998,001,202 points",
        ),
        ({"grid": GRID, "radii": {"home": 1}}, "not_a_variable", "'home'"),
        ({"grid": GRID, "min_outliers": 11}, "invalid_request", "`neighbours`"),
        ({}, "invalid_request", "`grid`"),
    ],
)
def test_bad_input_names_its_cause(options, code, fragment):
    with refused(code, fragment):
        run(**options)
