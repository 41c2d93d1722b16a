"""Small models over the options of XGBoost and LightGBM, with the library's own PDs.

It needs nothing of ours, so that it runs beside a library of any age:
`python tests/support/tree_cases.py xgboost FOLDER` saves each model that the version can train.
"""

import json
import re
import sys
import warnings
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

JOBS = ["shop owner", "clerk", "driver", "nurse", "retired", "student"]
NUMBERS = ("age", "debt", "income", "arrears")
WITH_LEVELS = ("age", "job", "debt", "branch", "income")


@dataclass(frozen=True)
class Case:
    settings: dict = field(default_factory=dict)
    columns: tuple = NUMBERS
    kind: str = "Classifier"
    """The end of the estimator's class name, or `Booster` for the library's own `train`."""
    stops_early: bool = False
    coded: tuple = ()
    """The columns of numbers that the library is told are categorical."""
    labels: tuple = (0, 1)
    """Of a good loan and of a default."""
    options: dict = field(default_factory=dict)
    """What the user says on importing the file."""
    refused: str = ""
    """Words of our refusal."""
    since: tuple = ()
    before: tuple = (99,)


def _missing(code, **more):
    return Case({"missing": code}, options={"missing_value": code}, **more)


_DART = {"booster": "dart", "rate_drop": 0.4}
_FOREST = {"num_parallel_tree": 3, "subsample": 0.7}
_HIST = {"tree_method": "hist"}
_RAW = {"objective": "binary:logitraw"}
XGBOOST = {
    "plain": Case(),
    "booster": Case(kind="Booster"),
    "hist": Case(_HIST | {"grow_policy": "lossguide", "max_depth": 0, "max_leaves": 9}),
    "pruned": Case({"tree_method": "exact", "gamma": 4}),
    "no_splits": Case({"gamma": 1e6}),
    "monotone": Case({"monotone_constraints": "(-1,1,-1,1)", "max_delta_step": 0.5}),
    "dart": Case(_DART),
    "dart_booster": Case(_DART | {"normalize_type": "forest"}, kind="Booster"),
    "dart_forest": Case(_DART | _FOREST),
    "dart_stopped": Case(_DART | {"rate_drop": 0.1}, stops_early=True),
    "dropout_without_dart": Case({"rate_drop": 0.4}),
    "forest": Case({"n_estimators": 20}, kind="RFClassifier"),
    "boosted_forest": Case(_FOREST, kind="Booster"),
    "stopped": Case(stops_early=True),
    "stopped_forest": Case(_FOREST, stops_early=True),
    "stopped_booster": Case(_FOREST, kind="Booster", stops_early=True, options={"trees": "all"}),
    "stopped_unknown_rounds": Case(
        _FOREST, kind="Booster", stops_early=True, refused="trees=all", before=(1, 4)
    ),
    "base_score": Case({"base_score": 0.123456}),
    "weighted": Case({"scale_pos_weight": 4}),
    "regressor": Case({"objective": "reg:logistic"}, kind="Regressor"),
    "raw": Case(_RAW, kind="Booster"),
    "raw_base_score": Case(_RAW | {"base_score": 0.2}),
    "missing_999": _missing(-999.0),
    "missing_0": _missing(0.0),
    "missing_fraction": _missing(-999.9),
    "missing_long": _missing(99_999_999.0, kind="Booster"),
    "missing_in_the_file": Case({"missing": -999.0}, before=(2,)),
    "classes_in_the_file": Case(labels=("good", "bad"), before=(1, 6)),
    "levels": Case(_HIST, WITH_LEVELS, since=(1, 6)),
    "levels_one_hot": Case(_HIST | {"max_cat_to_onehot": 99}, WITH_LEVELS, since=(1, 6)),
    "levels_dart": Case(_HIST | _DART, WITH_LEVELS, kind="Booster", since=(1, 6)),
    "levels_ordered": Case(_HIST, ("grade", "age", "tier"), since=(1, 6)),
    "levels_unsigned": Case(_HIST, ("age", "desk"), since=(3, 2)),  # 3.1 cannot
    "codes": Case(_HIST, ("age", "town"), "Booster", coded=("town",), since=(1, 6)),
    "codes_missing_999": Case(
        _HIST | {"missing": -999.0},
        ("debt", "town"),
        "Booster",
        coded=("town",),
        options={"missing_value": -999},
        since=(1, 6),
    ),
    "linear": Case({"booster": "gblinear"}, refused="gblinear"),
    "hinge": Case({"objective": "binary:hinge"}, kind="Booster", refused="binary:hinge"),
    "softprob": Case(
        {"objective": "multi:softprob", "num_class": 2}, kind="Booster", refused="several classes"
    ),
}

_BAGS = {"bagging_fraction": 0.6, "bagging_freq": 1}
_ORDERED = ("age", "grade", "job", "tier")
_MIXED = ("age", "tier", "region")
LIGHTGBM = {
    "plain": Case(),
    "booster": Case(kind="Booster"),
    "no_splits": Case({"min_child_samples": 5_000}),
    "dart": Case({"boosting_type": "dart", "drop_rate": 0.5}),
    "goss": Case({"boosting_type": "goss"}),
    "forest": Case(_BAGS | {"boosting_type": "rf"}),
    "stopped": Case(stops_early=True),
    "stopped_booster": Case(kind="Booster", stops_early=True),
    "stopped_forest": Case(_BAGS | {"boosting_type": "rf"}, stops_early=True),
    "sigmoid": Case({"sigmoid": 0.7}),
    "from_zero": Case({"boost_from_average": False}),
    "cross_entropy": Case({"objective": "cross_entropy"}, kind="Regressor"),
    "monotone": Case({"monotone_constraints": [-1, 1, -1, 1], "max_delta_step": 0.5}),
    "extra_trees": Case({"extra_trees": True, "path_smooth": 2}, since=(3,)),
    "quantized": Case({"use_quantized_grad": True}, since=(4, 5)),  # it crashes 4.1
    "weighted": Case({"is_unbalance": True}),
    "zero_as_missing": Case({"zero_as_missing": True}, (*NUMBERS, "change")),
    "without_missing": Case({"use_missing": False}, (*WITH_LEVELS, "change")),
    "around_zero": Case({}, ("change", "debt")),
    "classes": Case(labels=("good", "bad"), options={"default_class": "0"}),
    "levels": Case({}, WITH_LEVELS),
    "levels_one_hot": Case({"max_cat_to_onehot": 99}, WITH_LEVELS),
    "levels_zero_as_missing": Case({"zero_as_missing": True}, WITH_LEVELS),
    "levels_unused": Case({}, ("country", "age", "job"), options={"categorical": "country,job"}),
    "levels_beside_a_flag": Case({}, ("owner", "phone", "age")),
    "codes": Case({}, ("age", "town"), coded=("town",)),
    "ordered": Case({}, _ORDERED, options={"categorical": "grade,job,tier"}),
    "ordered_zero_as_missing": Case(
        {"zero_as_missing": True}, _ORDERED, options={"categorical": "grade,job,tier"}
    ),
    "ordered_unnamed": Case({}, _ORDERED, refused="`categorical`"),
    "ordered_and_codes": Case({}, _MIXED, coded=("region",), options={"categorical": "tier"}),
    "ordered_and_codes_unnamed": Case({}, _MIXED, coded=("region",), refused="`categorical`"),
    "words_and_codes_unnamed": Case(
        {}, ("phone", "grade"), coded=("phone",), refused="`categorical`"
    ),
    "linear": Case({"linear_tree": True}, refused="linear trees", since=(3, 2)),
    "lambda": Case({"objective": "xentlambda"}, kind="Booster", refused="cross_entropy_lambda"),
    "softmax": Case(
        {"objective": "multiclass", "num_class": 2}, kind="Booster", refused="several classes"
    ),
}
CASES = {"xgboost": XGBOOST, "lightgbm": LIGHTGBM}


@cache
def _loans(rows, seed):
    """Few digits, so that values fall on thresholds. `age` and `tier` are never blank."""
    random = np.random.default_rng(seed)

    def levels(values, blanks=0.0, ordered=False):
        codes = np.where(random.random(rows) < blanks, -1, random.integers(len(values), size=rows))
        return pd.Categorical.from_codes(codes, values, ordered)

    frame = pd.DataFrame(
        {
            "age": random.integers(18, 70, rows).astype(float),
            "debt": random.gamma(2, 0.2, rows).round(2),
            "income": random.normal(30, 8, rows).round(1),
            "arrears": random.poisson(0.8, rows).astype(float),
            "change": random.integers(-2, 3, rows) / 2,
            "phone": random.integers(2, size=rows).astype(float),
            "region": random.integers(4, size=rows).astype(float),
            "town": random.integers(40, size=rows).astype(float),
            "job": levels(JOBS, 0.1),
            "branch": levels([35, 10, 20]),
            "desk": levels(np.array([7, 200, 250], np.uint8)),
            "owner": levels(["no", "yes"]),
            "country": levels(["NL"]),
            "grade": levels(["low", "fair", "high", "top"], 0.1, ordered=True),
            "tier": levels([1, 2, 3, 4], ordered=True),
        }
    )
    risk = -2.5 + 2 * frame.debt * (frame.age < 40) - 0.06 * (frame.income - 30)
    risk += 0.4 * frame.arrears + 0.8 * frame.change + (frame.region == 1) + (frame.town % 3 == 0)
    for name in frame.select_dtypes("category"):
        risk += 0.5 * np.cos(2.0 * frame[name].cat.codes)
    for name in ("debt", "income", "town"):
        is_blank = random.random(rows) < 0.1
        frame.loc[is_blank, name] = np.nan
        risk += is_blank
    return frame, (random.random(rows) < expit(risk)).astype(int).to_numpy()


def training_rows(case, rows=1_000, seed=0):
    frame, bad = _loans(rows, seed)
    frame = frame[list(case.columns)].copy()
    if "missing" in case.settings:
        frame = frame.fillna(case.settings["missing"])
    return frame, np.array(case.labels)[bad]


def new_rows(case):
    """With blanks, unseen codes, and numbers that single precision cannot tell from a code."""
    frame, _ = training_rows(case, 300, 2)
    code = case.settings.get("missing", 0.0)
    odd = [np.nan, code, float(np.float32(code)), code * (1 + 1e-9), code * (1 + 1e-6), 0.0]
    odd += [1e-36, -1e-36, -float(np.float32(1e-35)), 1e-50, 1e-30, -1e9, 1e9]
    random = np.random.default_rng(3)
    for name in frame:
        chosen = random.random(len(frame)) < 0.25
        if name in case.coded:
            frame.loc[chosen, name] = random.choice([np.nan, code, -1, 45, 64, 999], chosen.sum())
        elif frame[name].dtype == float:
            frame.loc[chosen, name] = random.choice(odd, chosen.sum())
        else:
            frame.loc[chosen, name] = np.nan
    return frame


def version_of(library):
    return tuple(map(int, re.findall(r"\d+", import_module(library).__version__)[:3]))


def _has_levels(case):
    return bool(case.coded) or any(training_rows(case)[0].dtypes == "category")


def _matrix(case, frame, outcome=None):
    more = {"missing": case.settings.get("missing", np.nan)}
    if case.coded:
        types = ["c" if name in case.coded else "q" for name in frame]
        more |= {"feature_names": list(frame), "feature_types": types}
        frame = frame.to_numpy()
    if _has_levels(case):
        more["enable_categorical"] = True
    return import_module("xgboost").DMatrix(frame, outcome, **more)


def _xgboost(case, rows, held):
    xgboost = import_module("xgboost")
    rounds = 30 if case.stops_early else 6
    settings = {"objective": "binary:logistic", "max_depth": 3, "n_jobs": 1, "verbosity": 0}
    settings |= {"learning_rate": 0.9} | case.settings
    stopping = {"early_stopping_rounds": 3} if case.stops_early else {}
    if case.kind == "Booster":
        watched = {"evals": [(_matrix(case, *held), "held")], "verbose_eval": False}
        return xgboost.train(settings, _matrix(case, *rows), rounds, **watched, **stopping)
    if _has_levels(case):
        settings["enable_categorical"] = True
    if version_of("xgboost") >= (1, 6):
        settings, stopping = settings | stopping, {}
    estimator = getattr(xgboost, f"XGB{case.kind}")(**{"n_estimators": rounds} | settings)
    return estimator.fit(*rows, eval_set=[held], verbose=False, **stopping)


def _lightgbm(case, rows, held):
    lightgbm = import_module("lightgbm")
    rounds = 30 if case.stops_early else 6
    settings = {"objective": "binary", "num_leaves": 8, "n_jobs": 1, "verbose": -1}
    settings |= {"learning_rate": 0.9, "min_data_per_group": 10} | case.settings
    callbacks = [lightgbm.early_stopping(3, verbose=False)] if case.stops_early else []
    if case.kind == "Booster":
        data = lightgbm.Dataset(*rows)
        watched = [data.create_valid(*held)]
        return lightgbm.train(settings, data, rounds, valid_sets=watched, callbacks=callbacks)
    estimator = getattr(lightgbm, f"LGBM{case.kind}")(n_estimators=rounds, **settings)
    coded = list(case.coded) or "auto"
    return estimator.fit(*rows, eval_set=[held], categorical_feature=coded, callbacks=callbacks)


def fitted(library, case):
    train = _xgboost if library == "xgboost" else _lightgbm
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return train(case, training_rows(case), training_rows(case, 200, 1))


def their_pds(library, case, model, frame):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if case.kind.endswith("Classifier"):
            found = model.predict_proba(frame)[:, list(model.classes_).index(case.labels[1])]
        elif case.kind == "Booster" and library == "xgboost":
            found = model.predict(_matrix(case, frame))
        else:
            found = model.predict(frame)
    is_raw = case.settings.get("objective") == "binary:logitraw"
    return expit(found.astype(float)) if is_raw else found.astype(float)


def applies(library, case):
    return case.since <= version_of(library) < case.before


def save(library, case, model, folder):
    """The model in each of the library's forms, and what the library answers for `new_rows`."""
    folder.mkdir(parents=True, exist_ok=True)
    version = version_of(library)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if library == "lightgbm":
            getattr(model, "booster_", model).save_model(str(folder / "model.txt"))
        else:
            for ending in ("json", "ubj") if version >= (1, 6) else ("json",):
                model.save_model(str(folder / f"model.{ending}"))
    frame = new_rows(case)
    pds = [] if case.refused else their_pds(library, case, model, frame).tolist()
    rows = {name: frame[name].astype(object).where(frame[name].notna(), None) for name in frame}
    answers = {"version": version, "rows": {name: list(rows[name]) for name in rows}, "pds": pds}
    (folder / "answers.json").write_text(json.dumps(answers, default=lambda number: number.item()))


if __name__ == "__main__":
    for name, each in CASES[sys.argv[1]].items():
        if applies(sys.argv[1], each):
            save(sys.argv[1], each, fitted(sys.argv[1], each), Path(sys.argv[2]) / name)
