"""Fitted boosted trees: XGBoost's and LightGBM's through their files, and scikit-learn's."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from scorerisk.analyses.inputs.policy import ranges_in
from scorerisk.errors import InputError, Notice
from scorerisk.formats.models.import_options import ImportOptions, default_class
from scorerisk.formats.models.trees import building
from scorerisk.formats.models.trees.building import Json, Leaf, Split, Trees
from scorerisk.formats.models.trees.lightgbm import read_lightgbm
from scorerisk.formats.models.trees.spec import TreesSpec
from scorerisk.formats.models.trees.xgboost import read_xgboost
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.library.keywords import is_from

_NAME = "HistGradientBoostingClassifier"
_PROBES = 500


def is_boosted(estimator: Any) -> bool:
    libraries = ("xgboost", "lightgbm")
    return is_from(estimator, "sklearn", _NAME) or any(is_from(estimator, it) for it in libraries)


def convert_trees(estimator: Any, options: ImportOptions, data: Any, notices: list[Notice]) -> Json:
    if type(estimator).__name__ != "Booster" and not hasattr(estimator, "n_features_in_"):
        raise InputError("unsupported_model", f"This {type(estimator).__name__} is not fitted.")
    classes = building.level_texts(np.asarray(getattr(estimator, "classes_", (0, 1))).tolist())
    if is_from(estimator, "xgboost"):
        spec = _of_xgboost(estimator, options, notices, classes)
    elif is_from(estimator, "lightgbm"):
        text = getattr(estimator, "booster_", estimator).model_to_string()
        spec = read_lightgbm(text.encode(), options, notices, classes)
    else:
        spec = _of_sklearn(estimator, options, notices, classes)
    document = spec.model_dump(mode="json")
    document["has_class_weights"] |= getattr(estimator, "class_weight", None) is not None
    if data is None:
        return document
    names = [each.name for each in spec.variables]
    if not isinstance(data, pd.DataFrame):
        if np.shape(data)[1:] != (len(names),):
            raise InputError(
                "invalid_option", f"`data` must be a frame, or an array of {len(names)} columns."
            )
        data = pd.DataFrame(np.asarray(data), columns=names).infer_objects()
    # LightGBM writes an underscore for a space.
    spelt = {str(each).replace(" ", "_"): str(each) for each in data} | {
        str(it): str(it) for it in data
    }
    if len(data.columns) == len(names) and (
        unnamed := [it for it in notices if it.code == "inputs_unnamed"]
    ):
        spelt = dict(zip(names, map(str, data), strict=True))
        notices.remove(unnamed[0])
    for each in document["variables"]:
        each["name"] = spelt.get(each["name"], each["name"])
    table = Portfolio.from_frame(data.select_dtypes(["number", "bool"]).rename(columns=str))
    ranges = ranges_in(table, TreesSpec.model_validate(document))
    return document | {"fitted_on": {name: each.model_dump() for name, each in ranges.items()}}


def _of_xgboost(
    estimator: Any, options: ImportOptions, notices: list[Notice], classes: Sequence[str]
) -> TreesSpec:
    """Each is read as its own `predict` works, unless the options say otherwise."""
    booster, own = estimator, dict[str, Any](trees="all")
    if hasattr(estimator, "get_booster"):
        booster, missing = estimator.get_booster(), estimator.missing
        own = {} if missing is None or math.isnan(missing) else {"missing_value": float(missing)}
    options = options.model_copy(
        update={it: each for it, each in own.items() if getattr(options, it) is None}
    )
    return read_xgboost(bytes(booster.save_raw("ubj")), options, notices, classes)


def _of_sklearn(
    estimator: Any, options: ImportOptions, notices: list[Notice], classes: Sequence[str]
) -> TreesSpec:
    if len(classes) != 2:
        raise building.unsupported(_NAME, "has several classes, and so no single PD")
    given, count = getattr(estimator, "feature_names_in_", None), estimator.n_features_in_
    own = [f"x{at}" for at in range(count)] if given is None else list(given)
    names = building.variable_names(_NAME, own, options, notices, are_made_up=given is None)
    variables: list[Json] = [{"name": name} for name in names]
    order, levels = list(range(count)), dict[int, list[Any]]()
    if (
        getattr(estimator, "_preprocessor", None) is not None
    ):  # it moves the categories to the front
        order.sort(key=lambda at: not estimator.is_categorical_[at])
        encoder = estimator._preprocessor.named_transformers_["encoder"]
        for at, known in zip(order, encoder.categories_, strict=False):
            levels[at] = [each for each in known.tolist() if each == each]
            variables[at] |= {"levels": building.level_texts(levels[at]), "other": "allowed"}
    trees = Trees(_NAME)
    for (predictor,) in estimator._predictors:
        trees.add(0, partial(_node, predictor, order, levels), len(predictor.nodes))
    fields = {
        "intercept": float(np.ravel(estimator._baseline_prediction)[0]),
        "variables": variables,
    }
    spec = building.spec_of(fields, trees, classes, options, notices)
    _prove(estimator, spec, levels, classes.index(default_class(options, classes, [])))
    return spec


def _node(predictor: Any, order: list[int], levels: dict[int, list[Any]], at: int) -> Leaf | Split:
    node = predictor.nodes[at]
    if node["is_leaf"]:
        return Leaf(float(node["value"]), float(node["count"]))
    variable, missing_left = order[node["feature_idx"]], bool(node["missing_go_to_left"])
    start = variable, int(node["left"]), int(node["right"]), missing_left
    if not node["is_categorical"]:
        return Split(*start, float(node["num_threshold"]))
    words, count = (
        predictor.raw_left_cat_bitsets[node["bitset_idx"]].tolist(),
        len(levels[variable]),
    )
    chosen = [code for code in range(count) if words[code >> 5] >> (code & 31) & 1]
    return Split(*start, left_levels=chosen + [count] * missing_left)


def _prove(estimator: Any, spec: TreesSpec, levels: dict[int, list[Any]], bad: int) -> None:
    """The trees were read from private attributes, which another version may lay out otherwise."""
    model, random, columns = spec.to_model(), np.random.default_rng(0), {}
    for at, effect in enumerate(model.effects):
        marks = model.thresholds[at][np.abs(model.thresholds[at]) < 1e300]
        values = levels[at] if at in levels else [*marks, marks.max(initial=0) + 1, np.nan]
        columns[effect.name] = (
            pd.Series(values)
            .iloc[random.integers(len(values), size=_PROBES)]
            .reset_index(drop=True)
        )
    frame = pd.DataFrame(columns)
    ours = model.pds(Portfolio.from_frame(frame).columns_for(model.effects), _PROBES)
    given = getattr(estimator, "feature_names_in_", None)
    theirs = estimator.predict_proba(
        frame.to_numpy() if given is None else frame.set_axis(given, axis=1)
    )
    if np.abs(ours - theirs[:, bad]).max() > 1e-9:
        raise building.unsupported(
            _NAME, "gives other PDs than its trees do. Save it as ONNX instead"
        )
