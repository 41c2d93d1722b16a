"""Fitted boosted trees: XGBoost's and LightGBM's through their files, and scikit-learn's."""

import math
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from scorerisk.errors import InputError, Notice
from scorerisk.formats.models.import_options import ImportOptions, default_class
from scorerisk.formats.models.trees import building
from scorerisk.formats.models.trees.lightgbm import read_lightgbm
from scorerisk.formats.models.trees.spec import TreesSpec
from scorerisk.formats.models.trees.xgboost import read_xgboost
from scorerisk.library.estimators import of_histogram, tree_data
from scorerisk.library.estimators.class_weights import has_class_weight
from scorerisk.library.estimators.outline import asking, unsupported
from scorerisk.library.estimators.tree_proof import Witness, prove_trees
from scorerisk.library.estimators.wrappers import steps_of
from scorerisk.library.keywords import Json, is_from
from scorerisk.quant.arrays import Floats
from scorerisk.text.messages import Message


def is_boosted(source: Any) -> bool:
    return any(_library(step) for step in steps_of(source)[-1:])


def _library(estimator: Any) -> str | None:
    if is_from(estimator, "sklearn", of_histogram.NAME):
        return "scikit-learn"
    return next(
        (library for library in ("XGBoost", "LightGBM") if is_from(estimator, library.lower())),
        None,
    )


def convert_trees(source: Any, options: ImportOptions, data: Any, notices: list[Notice]) -> Json:
    """`source` is the estimator, or a search or a pipeline around it."""
    *before, estimator = steps_of(source)
    title = type(estimator).__name__
    _check(estimator, before, options)
    notices += _unused_options(estimator, options)
    classes = building.level_texts(np.asarray(getattr(estimator, "classes_", (0, 1))).tolist())
    with asking(title):
        frame = tree_data.training_frame(data, *_names_and_count(estimator), options)
        spec, witness = _read(source, estimator, options, notices, classes, frame)
        sign = 1 if default_class(options, classes, []) == classes[1] else -1
        prove_trees(title, spec, witness, sign)
    document = spec.model_dump(mode="json")
    if not is_from(estimator, "xgboost"):  # which ignores such a setting
        document["has_class_weights"] |= has_class_weight(estimator)
    return document if frame is None else tree_data.described(document, frame, notices)


def _check(estimator: Any, before: list[Any], options: ImportOptions) -> None:
    title = type(estimator).__name__
    if not (_is_booster(estimator) or hasattr(estimator, "n_features_in_")):
        raise InputError("unsupported_model", f"This {title} is not fitted.")
    if before:
        raise unsupported(
            f"The step {type(before[0]).__name__} before the {title}",
            "trees are read only alone. Make those columns before you fit, or save the pipeline "
            "as ONNX",
        )
    if options.categorical and _library(estimator) != "LightGBM":
        raise InputError(
            "invalid_option",
            Message("`categorical` is for LightGBM, which a {title} is not.", title=title),
        )


def _unused_options(estimator: Any, options: ImportOptions) -> list[Notice]:
    if _library(estimator) == "XGBoost":
        return []
    title = type(estimator).__name__
    return [
        Notice(
            "option_not_used",
            Message(
                "`{name}` is for XGBoost, and has no effect on a {title}.", name=name, title=title
            ),
        )
        for name in options.given(("trees", "missing_value"))
    ]


def _is_booster(estimator: Any) -> bool:
    return any(is_from(estimator, library, "Booster") for library in ("xgboost", "lightgbm"))


def _booster(estimator: Any) -> Any:
    if _is_booster(estimator):
        return estimator
    return estimator.get_booster() if is_from(estimator, "xgboost") else estimator.booster_


def _names_and_count(estimator: Any) -> tuple[list[str] | None, int]:
    """Of its columns. It has no names if it was fitted on an array."""
    if is_from(estimator, "xgboost"):
        return _booster(estimator).feature_names or None, _booster(estimator).num_features()
    if is_from(estimator, "lightgbm"):
        names = _booster(estimator).feature_name()
        return None if names[0] == "Column_0" else names, len(names)
    names = getattr(estimator, "feature_names_in_", None)
    return None if names is None else list(names), estimator.n_features_in_


def _as_fitted(estimator: Any, rows: pd.DataFrame) -> Any:
    names, _ = _names_and_count(estimator)
    return rows if names is None else rows.set_axis(names, axis=1)


def _predicted(source: Any, estimator: Any, rows: pd.DataFrame) -> Floats:
    """By the method that its owner would call."""
    given = _as_fitted(estimator, rows)
    if hasattr(source, "predict_proba"):
        return np.asarray(source.predict_proba(given)[:, 1], float)
    return np.asarray(source.predict(given), float)


def _read(
    source: Any,
    estimator: Any,
    options: ImportOptions,
    notices: list[Notice],
    classes: Sequence[str],
    frame: pd.DataFrame | None,
) -> tuple[TreesSpec, Witness]:
    if is_from(estimator, "xgboost"):
        return _of_xgboost(source, estimator, options, notices, classes)
    predict = partial(_predicted, source, estimator)
    if is_from(estimator, "lightgbm"):
        categories = [] if frame is None else tree_data.category_places(frame)
        booster = _booster(estimator)
        lists = booster.pandas_categorical or []
        known = categories if len(categories) == len(lists) else []
        spec = read_lightgbm(booster.model_to_string().encode(), options, notices, classes, known)
        places = [at for at, each in enumerate(spec.variables) if each.other == "allowed"]
        return spec, Witness(predict, dict(zip(places, lists, strict=True)))
    spec = of_histogram.read(estimator, options, notices, classes)
    return spec, Witness(predict, of_histogram.levels_of(estimator), largest_gap=1e-9)


def _of_xgboost(
    source: Any,
    estimator: Any,
    options: ImportOptions,
    notices: list[Notice],
    classes: Sequence[str],
) -> tuple[TreesSpec, Witness]:
    """Each is read as its own `predict` works, unless the options say otherwise."""
    booster, settled = _booster(estimator), _settled(estimator, options)
    spec = read_xgboost(bytes(booster.save_raw("ubj")), settled, notices, classes)
    is_raw = '"binary:logitraw"' in booster.save_config()

    def predict(rows: pd.DataFrame) -> Floats:
        if _is_booster(estimator) or options.given(("trees", "missing_value")):
            found = _of_booster(booster, _as_fitted(estimator, rows), settled)
        else:
            found = _predicted(source, estimator, rows)
        return expit(found) if is_raw else found

    known = _saved_levels(booster)
    levels = {
        at: known[at]
        for at, each in enumerate(spec.variables)
        if each.levels is not None and each.other != "codes"
    }
    return spec, Witness(predict, levels, is_single=True)


def _settled(estimator: Any, options: ImportOptions) -> ImportOptions:
    if _is_booster(estimator):
        return options.model_copy(update={"trees": options.trees or "all"})
    missing = estimator.missing
    if options.missing_value is not None or missing is None or not math.isfinite(missing):
        return options
    return options.model_copy(update={"missing_value": float(missing)})


def _saved_levels(booster: Any) -> dict[int, list[Any]]:
    """XGBoost keeps them since 3.1, and wants them again in the same type."""
    if not hasattr(booster, "get_categories"):
        return {}
    saved = booster.get_categories(export_to_arrow=True)
    pairs = [] if saved.empty() else saved.to_arrow()
    return {
        at: levels.to_numpy(zero_copy_only=False)
        for at, (_, levels) in enumerate(pairs)
        if levels is not None
    }


def _of_booster(booster: Any, rows: pd.DataFrame, options: ImportOptions) -> Floats:
    missing = np.nan if options.missing_value is None else options.missing_value
    matrix = import_module("xgboost").DMatrix(rows, missing=missing, enable_categorical=True)
    best = booster.attr("best_iteration")
    rounds = 0 if best is None or options.trees == "all" else int(best) + 1
    found = booster.predict(matrix, iteration_range=(0, rounds), validate_features=False)
    return np.asarray(found, float)
