"""The range and the counterfactual of a check, against brute force."""

from dataclasses import replace
from itertools import product

import lightgbm
import numpy as np
import pandas as pd
import pytest
import xgboost

import scorerisk
from scorerisk.checks.check import check_application
from scorerisk.checks.policy import Policy, apply_policy
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.stability import elimination, landscape
from tests.support.trees import applicants, trained

LOANS, BAD = applicants(1_500, 9)
ROWS = [row for _, row in LOANS.dropna()[:12].iterrows()]
RADII = {"age": 4, "debt": 0.08, "income": 2, "arrears": 1}
POLICY = {
    "radii": RADII,
    "integer": ["age", "arrears"],
    "bounds": {"arrears": (0, None), "debt": (0, None)},
}


def pds(model, row, changes):
    scoring = model.spec.to_model()
    frame = pd.DataFrame(changes).assign(**{it: row[it] for it in row.index if it not in changes})
    return scoring.pds(Portfolio.from_frame(frame).columns_for(scoring.effects), len(frame))


def grid(model, row):
    """Both sides of every threshold in the box."""
    scoring, axes = model.spec.to_model(), {}
    for at, effect in enumerate(scoring.effects):
        if radius := RADII.get(effect.name):
            marks = np.array(
                getattr(effect, "edges", None) or getattr(scoring, "thresholds", {at: []})[at]
            )
            low, high = max(row[effect.name] - radius, 0), row[effect.name] + radius
            marks = marks[(marks >= low) & (marks <= high)]
            values = np.concatenate([marks - 1e-9, marks + 1e-9, [low, high, row[effect.name]]])
            is_whole = effect.name in POLICY["integer"]
            axes[effect.name] = (
                np.arange(low, high + 1) if is_whole else np.unique(values.clip(low, high))
            )
    return dict(zip(axes, np.array(list(product(*axes.values()))).T, strict=True))


def agrees_with_brute_force(model, shape):
    flips = 0
    for row in ROWS:
        points = grid(model, row)
        every, own = pds(model, row, points), pds(model, row, {"age": [row.age]})[0]
        steps = {name: np.abs(each - row[name]) for name, each in points.items()}
        if shape == "ellipsoid":
            reach = sum(
                (np.maximum(each - 0.5 * (it in POLICY["integer"]), 0) / RADII[it]) ** 2
                for it, each in steps.items()
            )
            every = np.where(reach < 1 - 1e-9, every, own)
        cutoff = own * (1.3 if row.age % 2 else 0.8)
        found = scorerisk.check(model, row, **POLICY, shape=shape, cutoff=min(cutoff, 1))
        assert found.pd_range[0] <= every.min() + 1e-12
        assert found.pd_range[1] >= every.max() - 1e-12
        if found.pd_range_kind == "exact" and shape == "box":
            assert found.pd_range == pytest.approx((every.min(), every.max()), abs=1e-12)
        across = (every <= cutoff) != (own <= cutoff)
        distances = np.sqrt(sum((each / RADII[name]) ** 2 for name, each in steps.items()))
        if found.counterfactual:
            flips += 1
            assert (found.counterfactual.pd <= cutoff) != (own <= cutoff)
            assert found.counterfactual.distance == pytest.approx(distances[across].min(), abs=3e-3)
        assert bool(found.counterfactual) == across.any()
        yield row, found
    assert flips >= 3


@pytest.mark.parametrize("shape", ["box", "ellipsoid"])
@pytest.mark.parametrize(
    ("library", "options"),
    [("xgboost", {}), ("lightgbm", {"zero_as_missing": True}), ("sklearn", {})],
)
def test_trees(library, options, shape, monkeypatch):
    monkeypatch.setattr(landscape, "_LISTED_CELLS", 0 if library == "xgboost" else 20_000)
    model = scorerisk.model(trained(library, **options))
    for row, found in agrees_with_brute_force(model, shape):
        assert found.pd_range_kind == ("exact" if shape == "box" else "bound")
        for end, pd_ in zip((found.lowest, found.highest), found.pd_range, strict=True):
            if found.pd_range_kind == "exact":
                changes = {"age": [row.age]} | {name: [each] for name, each in end.changes.items()}
                assert pds(model, row, changes)[0] == end.pd == pd_
                assert all(
                    abs(it - row[name]) <= RADII[name] + 1e-12 for name, it in end.changes.items()
                )


@pytest.mark.parametrize("shape", ["box", "ellipsoid"])
def test_a_scorecards_counterfactual(shape):
    model = scorerisk.fit(LOANS.assign(bad=BAD), outcome="bad", type="scorecard").model
    assert all(found.lowest is None for _, found in agrees_with_brute_force(model, shape))


@pytest.mark.parametrize(
    "place", ["scorerisk.quant.stability.elimination", "scorerisk.quant.trees.local"]
)
def test_past_the_limits_the_range_is_a_bound(monkeypatch, place):
    model = scorerisk.model(trained("xgboost"))
    exact = [scorerisk.check(model, row, **POLICY, shape="box") for row in ROWS]
    monkeypatch.setattr(f"{place}.MOST_CELLS", 12)
    searched = [scorerisk.check(model, row, **POLICY, shape="box") for row in ROWS]
    if place.endswith("elimination"):
        assert np.allclose(
            [it.pd_range for it in searched], [it.pd_range for it in exact], 0, 1e-12
        )
    monkeypatch.setattr(landscape, "MOST_TRIED", 2)
    rough = [scorerisk.check(model, row, **POLICY, shape="box", cutoff=0.3) for row in ROWS]
    assert "bound" in {each.pd_range_kind for each in rough}
    for one, other in zip(exact, rough, strict=True):
        assert other.pd_range[0] <= one.pd_range[0] <= one.pd_range[1] <= other.pd_range[1]


def test_elimination_finds_the_maximum():
    random = np.random.default_rng(0)
    for _ in range(20):
        sizes = random.integers(1, 5, 6).tolist()
        scopes = [(at,) for at in range(6)]
        scopes += [tuple(sorted(random.choice(6, 3, replace=False).tolist())) for _ in range(5)]
        tables = [(each, random.normal(size=[sizes[at] for at in each])) for each in scopes]
        whole = elimination.joined(tables, tuple(range(6)), sizes)
        solved = elimination.Plan.of(scopes, sizes).solve(tables)
        assert solved.bound == pytest.approx(whole.max())
        assert whole[tuple(solved.best([np.zeros(each) for each in sizes]))] == whole.max()


@pytest.mark.parametrize("shape", ["box", "ellipsoid"])
def test_a_large_models_range_and_shares_hold_sampled_neighbours(shape):
    model, random = (
        scorerisk.model(trained("xgboost", trees=150, depth=7)),
        np.random.default_rng(0),
    )
    for row in ROWS[:4]:
        found = scorerisk.check(model, row, radii=RADII, shape=shape)
        steps = random.uniform(-1, 1, (4, 100_000))
        steps = steps if shape == "box" else steps[:, (steps**2).sum(axis=0) < 1]
        every = pds(
            model,
            row,
            {it: row[it] + RADII[it] * own for it, own in zip(RADII, steps, strict=True)},
        )
        assert found.pd_range[0] <= every.min() <= every.max() <= found.pd_range[1]
        assert found.outlier_share == pytest.approx(
            np.mean(abs(every - found.pd) > 0.05), abs=0.012
        )
        for edge in (driver := found.drivers[0]).edges:
            sides = pds(model, row, {driver.variable: edge.edge + np.array([-1e-4, 1e-4])})
            assert min(abs(sides - edge.pd_beyond)) < 1e-9 < abs(sides[0] - sides[1])


@pytest.mark.parametrize(
    ("library", "options"), [("xgboost", {"missing": 0.0}), ("lightgbm", {"zero_as_missing": True})]
)
def test_a_neighbour_may_fall_on_the_missing_code(library, options):
    frame = pd.DataFrame({"change": np.random.default_rng(0).integers(-4, 5, 900) / 4})
    bad = (frame.change == 0) | (frame.index % 10 == 0)
    make = xgboost.XGBClassifier if library == "xgboost" else lightgbm.LGBMClassifier
    estimator = make(n_estimators=5, n_jobs=1, verbosity=0, **options).fit(frame, bad.astype(int))
    at_zero = estimator.predict_proba(pd.DataFrame({"change": [0.0]}))[0, 1]
    for change in (-0.25, 0.25):
        check = scorerisk.check(estimator, {"change": change}, radii={"change": 0.4}, shape="box")
        assert check.pd_range[1] == pytest.approx(at_zero, abs=1e-6)
        assert check.highest.changes == {"change": 0}


def test_trees_work_wherever_a_logit_does(api, tmp_path):
    trained("xgboost", trees=15, depth=3).save_model(path := tmp_path / "m.ubj")
    model_id = api.created("/v1/models/import", content=path.read_bytes())["id"]
    portfolio_id = api.upload(LOANS.assign(bad=BAD, amount=100).to_csv(index=False))
    route = f"/v1/models/{model_id}"
    policy = api.get(f"{route}/suggested-policy", params={"portfolio_id": portfolio_id}).json()
    assert policy["radii"]["age"] == 2
    api.put(f"{route}/stability-policy", json=policy).raise_for_status()
    check = api.created(f"{route}/check", 200, json={"application": ROWS[0].to_dict()})
    assert check["reasons"]
    assert api.post(f"/v1/checks/{check['id']}/replay").json()["same"]
    job = api.run(
        "review", portfolio_id=portfolio_id, model_id=model_id, outcome="bad", exposure="amount"
    )
    assert all(
        job["result"][part] for part in ("comparison", "instability", "tail_risk", "conservatism")
    )
    assert "What moves the score most" in api.get(f"/v1/jobs/{job['id']}/report").text
    again = api.register(api.get(f"{route}/export", params={"format": "json"}).json())
    assert api.get(f"/v1/models/{again}").json()["sha256"] == api.get(route).json()["sha256"]
    assert api.get(f"{route}/export", params={"format": "sql"}).status_code == 422


def test_a_forest_that_was_made_without_missing_ranges_can_be_checked():
    frame = pd.DataFrame({"x": np.arange(200.0)})
    estimator = xgboost.XGBClassifier(n_estimators=3, n_jobs=1).fit(frame, frame.x > 100)
    applied = apply_policy(scorerisk.model(estimator).spec, None, Policy(radii={"x": 5}))
    bare = replace(applied, model=replace(applied.model, missing_ranges=()))
    assert check_application(bare, {}, {"x": 99}) == check_application(applied, {}, {"x": 99})
