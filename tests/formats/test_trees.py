"""Boosted trees against the libraries that trained them."""

import json

import lightgbm
import numpy as np
import pandas as pd
import pytest
import xgboost

import scorerisk
from scorerisk.errors import InputError
from scorerisk.formats.models.specs import SPECS
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support.trees import applicants, trained

NEW = applicants(600, 7)[0]
NEW.loc[:20, "age"] = np.nan


def codes(thing):
    return {each.code for each in thing.warnings}


def saved(estimator, path):
    (estimator.booster_ if path.suffix == ".txt" else estimator).save_model(path)
    return path


def shap(model, frame):
    forest = model.spec.to_model()
    columns = Portfolio.from_frame(frame).columns_for(forest.effects)
    return forest.contributions(columns, len(frame), None).T


@pytest.mark.parametrize(
    ("library", "file", "options"),
    [
        ("xgboost", "m.json", {}),
        ("xgboost", "m.ubj", {"stops_early": True, "seed": 1}),
        ("xgboost", "m.json", {"booster": "dart", "rate_drop": 0.3, "trees": 12}),
        ("xgboost", "m.ubj", {"num_parallel_tree": 3, "subsample": 0.7, "stops_early": True}),
        ("xgboost", "m.json", {"depth": 12, "trees": 4, "gamma": 0.01, "min_child_weight": 0}),
        ("xgboost", "m.json", {"tree_method": "exact", "gamma": 3, "categories": False}),
        ("xgboost", None, {"missing": 0.0, "categories": False, "seed": 2}),
        ("lightgbm", "m.txt", {}),
        ("lightgbm", "m.txt", {"stops_early": True, "seed": 1, "sigmoid": 1.0}),
        ("lightgbm", "m.txt", {"zero_as_missing": True, "seed": 2}),
        ("lightgbm", "m.txt", {"use_missing": False, "depth": -1}),
        ("lightgbm", None, {"min_child_samples": 5_000}),
        ("sklearn", None, {}),
        ("sklearn", None, {"stops_early": True, "categories": False, "seed": 1}),
    ],
)
def test_pds_and_reasons_are_the_librarys(tmp_path, library, file, options):
    estimator = trained(library, **options)
    frame = NEW if options.get("categories", True) else NEW.drop(columns=["job", "branch"])
    model = scorerisk.model(saved(estimator, tmp_path / file) if file else estimator)
    pds = scorerisk.score(frame, model).pd
    assert pds.to_numpy() == pytest.approx(estimator.predict_proba(frame)[:, 1], abs=1e-6)
    assert scorerisk.score(frame[:5], model).pd.tolist() == pds[:5].tolist()
    if library == "lightgbm":
        theirs = estimator.predict(frame, pred_contrib=True)
    elif library == "xgboost":
        matrix = xgboost.DMatrix(frame, enable_categorical=True, missing=estimator.missing)
        rounds = (0, estimator.best_iteration + 1 if options.get("stops_early") else 0)
        theirs = estimator.get_booster().predict(matrix, pred_contribs=True, iteration_range=rounds)
    else:
        assert np.ptp(estimator.decision_function(frame) - shap(model, frame).sum(axis=1)) < 1e-9
        return
    assert shap(model, frame) == pytest.approx(theirs[:, :-1], abs=1e-5)


@pytest.mark.parametrize(
    "options", [{"sigmoid": 0.7}, {"boosting": "rf", "bagging_fraction": 0.6, "bagging_freq": 1}]
)
def test_a_lightgbm_booster_on_codes(options):
    frame, bad = applicants(2_000, 0)
    values = frame.assign(job=frame.job.cat.codes + 1, branch=frame.branch.astype(int))
    data = lightgbm.Dataset(values.to_numpy(), bad, categorical_feature=[2, 5])
    booster = lightgbm.train({"objective": "binary", "verbose": -1} | options, data, 20)
    model = scorerisk.model(booster, inputs=list(frame))
    values.loc[:9, "job"] = 99
    assert "levels_as_codes" in codes(model)
    assert scorerisk.score(values, model).pd.to_numpy() == pytest.approx(
        booster.predict(values.to_numpy())
    )
    with pytest.raises(InputError, match="does not know"):
        scorerisk.score(frame, model)


def test_the_reference_shap_values():
    tree = {
        "variable": [0, 1, -1, -1, 1, -1, -1],
        "value": [0.5, 0.5, -3, -2, 0.5, -1, 1],
        "missing_left": [False] * 7,
        "cover": [0, 0, 40, 20, 0, 10, 30],
    }
    variables = [{"name": "a"}, {"name": "b"}]
    forest = SPECS.validate_python(
        {"type": "trees", "intercept": 0, "variables": variables, "trees": [tree]}
    ).to_model()
    parts = forest.contributions({"a": np.array([1.0, 0]), "b": np.ones(2)}, 2, None)
    assert parts.T.ravel() == pytest.approx([1.85, 0.55, -1.233333, 0.633333], abs=1e-6)


def test_what_a_user_should_know(tmp_path):
    stopped = trained("xgboost", stops_early=True)
    path = saved(stopped, tmp_path / "m.json")
    everything = scorerisk.score(NEW, scorerisk.model(path, trees="all")).pd.to_numpy()
    assert everything == pytest.approx(stopped.get_booster().inplace_predict(NEW), abs=1e-6)
    assert "early_stopping" in codes(scorerisk.model(path))
    turned = scorerisk.score(NEW, scorerisk.model(path, default_class=0)).pd.to_numpy()
    assert turned == pytest.approx(stopped.predict_proba(NEW)[:, 0], abs=1e-6)
    weighted = scorerisk.model(trained("lightgbm", scale_pos_weight=3))
    assert {"class_weights", "missing_as_zero"} <= codes(scorerisk.score(NEW, weighted))
    for library in ("lightgbm", "sklearn"):
        estimator = trained(library)
        odd = NEW.assign(job=NEW.job.cat.rename_categories({"nurse": "pilot"}))
        scores = scorerisk.score(odd, estimator)
        assert scores.pd.to_numpy() == pytest.approx(estimator.predict_proba(odd)[:, 1])
        assert "unseen_level" in codes(scores)
    theirs = (estimator := trained("lightgbm")).predict(NEW, pred_contrib=True)[:, :-1]
    points = np.abs(theirs - theirs.mean(axis=0)).mean(axis=0) * 20 / np.log(2)
    assert scorerisk.score(NEW, estimator).importance == pytest.approx(
        dict(zip(NEW, points, strict=True))
    )


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda x, y: xgboost.XGBClassifier(booster="gblinear").fit(x.fillna(0), y), "gblinear"),
        (lambda x, y: xgboost.XGBClassifier(n_estimators=2).fit(x, y + (x.age > 50)), "classes"),
        (lambda x, y: xgboost.XGBRegressor(n_estimators=2).fit(x, y), "reg:squarederror"),
        (lambda x, y: lightgbm.LGBMClassifier(linear_tree=True, verbose=-1).fit(x, y), "linear"),
        (lambda x, y: lightgbm.LGBMRegressor(verbose=-1).fit(x, y), "regression"),
        (lambda x, y: xgboost.XGBClassifier(), "not fitted"),
        (
            lambda x, y: lightgbm.LGBMClassifier(verbose=-1).fit(
                x.assign(job=pd.Categorical(np.where(y, "", "bar"))), y
            ),
            "blank level",
        ),
        (
            lambda x, y: xgboost.XGBClassifier(enable_categorical=True).fit(
                x.assign(job=pd.Categorical(np.where(y, "café", "bar"))), y
            ),
            "beyond ASCII",
        ),
    ],
)
def test_what_gives_no_pd_is_refused_by_name(make, words):
    with pytest.raises(InputError, match=words):
        scorerisk.model(make(*applicants(300, 0, categories=False)))


def test_data_gives_names_and_radii():
    frame, bad = applicants(500, 0, categories=False)
    spaced = frame.rename(columns={"debt": "debt ratio"})
    for fitted_on, data, name in (
        (spaced, spaced, "debt ratio"),
        (frame.to_numpy(), frame, "debt"),
        (frame.to_numpy(), frame.to_numpy(), "Column_1"),
    ):
        model = scorerisk.model(
            lightgbm.LGBMClassifier(n_estimators=3, verbose=-1).fit(fitted_on, bad), data=data
        )
        assert model.spec.fitted_on[name].maximum == frame.debt.max()


@pytest.mark.parametrize(("library", "file"), [("xgboost", "m.json"), ("lightgbm", "m.txt")])
def test_a_file_that_windows_has_saved_again(tmp_path, library, file):
    first = scorerisk.model(path := saved(trained(library, trees=2), tmp_path / file))
    path.write_bytes(path.read_text().replace("\n", " \r\n").encode("utf-16"))
    assert scorerisk.model(path).document == first.document


def test_a_cycle_is_refused(tmp_path):
    path = saved(trained("xgboost", trees=2), tmp_path / "m.json")
    document = json.loads(path.read_text())
    document["learner"]["gradient_booster"]["model"]["trees"][1]["left_children"][1] = 0
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="cycle in tree 2"):
        scorerisk.model(path)


@pytest.mark.parametrize("file", ["m.json", "m.ubj", "m.txt"])
def test_a_damaged_file_is_refused_or_still_scores(tmp_path, file):
    path = saved(trained("lightgbm" if file == "m.txt" else "xgboost", trees=2), tmp_path / file)
    whole, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for share in (0.1, 0.5, 0.9, 0.99):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(InputError, match="damaged or cut short"):
            scorerisk.model(path)
    table = Portfolio.from_frame(NEW[:40])
    for _ in range(300):
        content = bytearray(whole)
        content[random.integers(20, len(whole))] = random.choice(list(b"0129-e.,\x00\xff"))
        path.write_bytes(content)
        try:
            forest = scorerisk.model(path).spec.to_model()
            assert np.isfinite(forest.evaluate(table.columns_for(forest.effects), 40, str)[0]).all()
        except InputError:
            refused += 1
    assert 30 < refused < 300
