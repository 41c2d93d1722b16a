"""Boosted trees against the libraries that trained them."""

import json
import re
from functools import reduce
from operator import getitem

import lightgbm
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xgboost
from scipy import sparse

import scorerisk
from scorerisk.errors import InputError
from scorerisk.formats.models.specs import SPECS
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support import tree_cases
from tests.support.trees import applicants, trained

pytestmark = pytest.mark.filterwarnings("ignore:.*booster=.* is deprecated")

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
            lambda x, y: lightgbm.LGBMClassifier(verbose=-1).fit(
                x.assign(job=pd.Categorical(np.where(y, "bar ", "bar"))), y
            ),
            "in outer spaces",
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


def dropout_in_the_newer_form(path):
    """XGBoost 3.4 calls the booster `gbtree`, and keeps the weights beside the trees."""
    estimator = trained("xgboost", booster="dart", rate_drop=0.4, trees=8)
    document = json.loads(saved(estimator, path).read_text())
    booster = document["learner"]["gradient_booster"]
    if "gbtree" in booster:
        booster["gbtree"]["model"]["weight_drop"] = booster["weight_drop"]
        document["learner"]["gradient_booster"] = booster["gbtree"]
    assert min(document["learner"]["gradient_booster"]["model"]["weight_drop"]) < 0.9
    return estimator, document


def forest_in_the_older_form(path, **attributes):
    """XGBoost 1.5 does not say how many trees a round has, but notes the last round as the best."""
    estimator = trained("xgboost", num_parallel_tree=10, subsample=0.6, trees=1)
    document = json.loads(saved(estimator, path).read_text())
    model = document["learner"]["gradient_booster"]["model"]
    del model["iteration_indptr"], model["gbtree_model_param"]["num_parallel_tree"]
    document["learner"]["attributes"] = {"best_iteration": "0"} | attributes
    return estimator, document | {"version": [1, 5, 2]}


def served(api, content, frame, **options):
    """The import's codes of warnings, and the service's PDs."""
    model = api.created("/v1/models/import", content=content, params=options)
    body = {"applications": json.loads(frame.to_json(orient="records", double_precision=15))}
    items = api.created(f"/v1/models/{model['id']}/score", 200, json=body)["items"]
    return {each["code"] for each in model["warnings"]}, [each["pd"] for each in items]


def refusal(api, content, **options):
    answer = api.post("/v1/models/import", content=content, params=options)
    assert answer.status_code == 422
    return answer.json()["detail"]


def test_the_service_weighs_the_trees_of_dropout(api, tmp_path):
    estimator, document = dropout_in_the_newer_form(tmp_path / "m.json")
    _, pds = served(api, json.dumps(document), NEW[:50])
    assert pds == pytest.approx(estimator.predict_proba(NEW[:50])[:, 1], abs=1e-6)
    document["learner"]["gradient_booster"]["model"]["weight_drop"].pop()
    assert "one weight for each tree" in refusal(api, json.dumps(document))


def test_the_service_uses_all_of_an_old_forest(api, tmp_path):
    estimator, document = forest_in_the_older_form(tmp_path / "m.json", best_ntree_limit="10")
    theirs = pytest.approx(estimator.predict_proba(NEW[:50])[:, 1], abs=1e-6)
    warnings, pds = served(api, json.dumps(document), NEW[:50])
    assert (pds, "early_stopping" in warnings) == (theirs, False)
    saved_again = json.loads(json.dumps(document))  # as a newer version does, with its default
    model = saved_again["learner"]["gradient_booster"]["model"]
    model["gbtree_model_param"]["num_parallel_tree"] = "1"
    for unclear in (saved_again, forest_in_the_older_form(tmp_path / "m.json")[1]):
        assert "`trees=all`" in refusal(api, json.dumps(unclear))
        assert served(api, json.dumps(unclear), NEW[:50], trees="all")[1] == theirs


def test_the_service_follows_what_an_old_estimator_noted(api, tmp_path):
    frame, bad = applicants(600, 0, categories=False)
    frame = frame.fillna(-999.9)
    estimator = xgboost.XGBClassifier(n_estimators=5, missing=-999.9, n_jobs=1).fit(frame, 1 - bad)
    document = json.loads(saved(estimator, tmp_path / "m.json").read_text())
    noted = {"missing": -999.9, "classes_": ["bad", "good"]}
    document["learner"]["attributes"]["scikit_learn"] = json.dumps(noted)
    rows = frame[:80].astype("float32").astype(float)  # the code is now -999.9000244
    _, pds = served(api, json.dumps(document), rows)
    assert pds == pytest.approx(estimator.predict_proba(rows)[:, 0], abs=1e-6)
    assert "was told -999.9" in refusal(api, json.dumps(document), missing_value=-1)


@pytest.mark.parametrize(
    "where",
    [
        (),
        ("learner_model_param",),
        ("objective",),
        ("objective", "reg_loss_param"),
        ("gradient_booster",),
        ("gradient_booster", "model"),
        ("gradient_booster", "model", "cats", "enc", 2),
        ("gradient_booster", "model", "trees", 1),
        ("gradient_booster", "model", "trees", 1, "tree_param"),
    ],
)
def test_an_unknown_key_of_xgboost_is_refused(api, tmp_path, where):
    document = json.loads(saved(trained("xgboost", trees=2), tmp_path / "m.json").read_text())
    document["learner"]["attributes"]["owner"] = "Risk"
    api.created("/v1/models/import", content=json.dumps(document))
    reduce(getitem, where, document["learner"])["tilt"] = [0.5, 2]
    assert "tilt', which is unknown here" in refusal(api, json.dumps(document))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("label_index=", "tilt=2\nlabel_index=", "'tilt', which is unknown here"),
        ("shrinkage=", "tilt=2\nshrinkage=", "'tilt', which is unknown here"),
        ("sigmoid:1", "sigmoid:1 tilt:2", "'tilt', which is unknown here"),
        (r"decision_type=\d+", "decision_type=18", "unknown decision type 18"),
    ],
)
def test_an_unknown_key_of_lightgbm_is_refused(api, old, new, words):
    text = trained("lightgbm", trees=2).booster_.model_to_string()
    api.created("/v1/models/import", content=text.replace("[seed:", "[new_setting: 1]\n[seed:"))
    assert words in refusal(api, re.sub(old, new, text, count=1))


def test_levels_go_to_their_own_variable(api):
    case = tree_cases.LIGHTGBM["ordered_and_codes"]
    estimator = tree_cases.fitted("lightgbm", case)
    text, rows = estimator.booster_.model_to_string(), tree_cases.training_rows(case, 60)[0]
    assert "those of 'region' or of 'tier'" in refusal(api, text)
    assert "'age' cannot be the category" in refusal(api, text, categorical="age")
    assert "in 1 column, but 2" in refusal(api, text, categorical="tier,region")
    assert "'tear', which the model lacks" in refusal(api, text, categorical="tear")
    _, pds = served(api, text, rows, categorical="tier")
    assert pds == pytest.approx(estimator.predict_proba(rows)[:, 1])


def test_words_that_went_to_the_wrong_variable_give_no_pd():
    case = tree_cases.Case(columns=("region", "grade"), coded=("region",))
    estimator, rows = tree_cases.fitted("lightgbm", case), tree_cases.training_rows(case, 60)[0]
    assumed = scorerisk.model(estimator)
    assert "levels_assumed" in codes(assumed)
    with pytest.raises(InputError, match="'grade'"):
        scorerisk.score(rows, assumed)
    stated = scorerisk.model(estimator, categorical=["grade"])
    assert "levels_assumed" not in codes(stated)
    pds = scorerisk.score(rows, stated).pd.to_numpy()
    assert pds == pytest.approx(estimator.predict_proba(rows)[:, 1])


def test_data_is_matched_to_the_estimators_columns():
    frame, bad = applicants(500, 0, categories=False)
    estimator = xgboost.XGBClassifier(n_estimators=2).fit(frame, bad)
    turned = frame[frame.columns[::-1]].assign(bad=bad)
    for data in (turned, pl.from_pandas(turned), turned.to_dict("list")):
        assert scorerisk.model(estimator, data=data).fitted_on["age"].maximum == frame.age.max()
    for data, words in ((frame[["age"]], "lacks"), (sparse.csr_array(frame.fillna(0)), "dense")):
        with pytest.raises(InputError, match=words):
            scorerisk.model(estimator, data=data)


def test_trees_from_a_sparse_matrix_need_zero_as_their_missing_value():
    frame, bad = applicants(500, 0, categories=False)
    matrix = sparse.csr_matrix(frame.fillna(0))
    estimator = xgboost.XGBClassifier(n_estimators=8, n_jobs=1).fit(matrix, bad)
    theirs = pytest.approx(estimator.predict_proba(matrix)[:, 1], abs=1e-6)
    for options in ({}, {"missing_value": 0}):
        model = scorerisk.model(estimator, inputs=list(frame), **options)
        assert (scorerisk.score(frame.fillna(0), model).pd.to_numpy() == theirs) == bool(options)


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
