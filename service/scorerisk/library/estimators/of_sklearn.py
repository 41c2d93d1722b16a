"""scikit-learn's logistic regression, behind steps that keep each variable's effect its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from scorerisk.errors import InputError, listed, quoted
from scorerisk.library.estimators.class_weights import has_class_weight
from scorerisk.library.estimators.outline import (
    Outline,
    Variable,
    is_blank,
    named,
    not_fitted,
    refuse_inputs,
    unsupported,
)
from scorerisk.library.estimators.wrappers import steps_of
from scorerisk.library.keywords import is_from
from scorerisk.quant.arrays import Floats
from scorerisk.text.messages import Message

_SCALERS = ("StandardScaler", "MinMaxScaler", "MaxAbsScaler", "RobustScaler")
_ENCODERS = ("OneHotEncoder", "OrdinalEncoder", "TargetEncoder")
_KNOWN = "scaling, SimpleImputer, one-hot, ordinal or target encoding, and selecting columns"


@dataclass(frozen=True)
class _Feature:
    """A column between two steps."""

    variable: Variable
    is_raw: bool = True
    """It still holds the variable's values, but for imputed ones."""
    is_flag: bool = False
    """It says whether the variable was missing."""


def outline(estimator: Any, inputs: Sequence[str] | None) -> Outline:
    steps = steps_of(estimator)
    regression = logistic_regression(steps.pop())
    first = next((step for step in steps if hasattr(step, "n_features_in_")), regression)
    known = getattr(first, "feature_names_in_", None)
    if known is not None:
        refuse_inputs(inputs, names := [str(name) for name in known])
    elif inputs is None:
        raise InputError(
            "inputs_required",
            Message(
                "The estimator was fitted without its columns' names. Give them in their order, "
                "as `inputs`, or fit it on a frame whose names are text."
            ),
        )
    else:
        names = named(inputs, first.n_features_in_)
    variables = [Variable(name) for name in names]
    features = [_Feature(variable) for variable in variables]
    for step in steps:
        features = _through(step, features)
    used = {feature.variable.name for feature in features}
    unused = {each.name: (each.levels or [0.0])[0] for each in variables if each.name not in used}

    def given(rows: Any) -> Any:
        """With the columns that the estimator wants and then drops."""
        whole = pd.concat([rows, pd.DataFrame(unused, rows.index)], axis=1)[names]
        return whole if known is not None else whole.to_numpy()

    def design(rows: Any) -> Floats:
        matrix = given(rows)
        for step in steps:
            matrix = step.transform(matrix)
        return _dense(matrix)

    return Outline(
        title=type(regression).__name__,
        variables=[each for each in variables if each.name in used],
        design=design,
        coefficients=coefficients_of(regression),
        intercept=float(np.ravel(regression.intercept_)[0]),
        classes=list(regression.classes_),
        predict=lambda rows: estimator.predict_proba(given(rows))[:, 1],
        has_class_weights=has_class_weight(regression),
    )


def logistic_regression(estimator: Any) -> Any:
    title = type(estimator).__name__
    if not is_from(estimator, "sklearn", "LogisticRegression", "LogisticRegressionCV"):
        raise unsupported(
            title, "it is no logistic regression. Save it as ONNX, and give that file's path"
        )
    if not hasattr(estimator, "coef_"):
        raise not_fitted(title)
    if len(estimator.classes_) != 2:
        raise unsupported(title, f"it has {len(estimator.classes_)} classes, and not two")
    return estimator


def coefficients_of(regression: Any) -> Floats:
    return _dense(regression.coef_).ravel()


def _dense(matrix: Any) -> Floats:
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, np.float64)


def _through(step: Any, features: list[_Feature]) -> list[_Feature]:
    """The columns that come out of a step. Encoders and imputers tell what their variables are."""
    if (isinstance(step, str) and step == "drop") or not features:
        return []
    if (parts := steps_of(step)) != [step]:
        for part in parts:
            features = _through(part, features)
        return features
    if is_from(step, "sklearn", "ColumnTransformer"):
        places = pd.Series(range(len(features)), getattr(step, "feature_names_in_", None))
        return [
            feature
            for _, inner, columns in step.transformers_
            for feature in _through(inner, [features[at] for at in _positions(places, columns)])
        ]
    if is_from(step, "sklearn", "FeatureUnion"):
        return [each for _, inner in step.transformer_list for each in _through(inner, features)]
    if is_from(step, "sklearn", "FunctionTransformer") and step.func is None:
        return features
    if is_from(step, "sklearn", "SelectorMixin"):
        return [features[at] for at in step.get_support(indices=True)]
    if is_from(step, "sklearn", *_SCALERS):
        return _scaled(step, features)
    if is_from(step, "sklearn", "SimpleImputer"):
        return _imputed(step, features)
    if is_from(step, "sklearn", "MissingIndicator"):
        return _flags(step, features)
    if is_from(step, "sklearn", *_ENCODERS):
        return _encoded(step, features)
    raise unsupported(
        f"The step {type(step).__name__} on {_names(features)}",
        f"only {_KNOWN} can. Make those columns before you fit, or save the pipeline as ONNX",
    )


def _names(features: list[_Feature]) -> str:
    return listed(dict.fromkeys(feature.variable.name for feature in features), 5)


def _positions(places: Any, columns: Any) -> list[int]:
    """Of the columns that a ColumnTransformer chose by names, numbers, a slice or a mask."""
    if isinstance(columns, slice):
        by_name = isinstance(columns.start, str) or isinstance(columns.stop, str)
    else:
        columns = [columns] if np.isscalar(columns) else list(columns)
        by_name = any(isinstance(each, str) for each in columns)
    return list((places.loc if by_name else places.iloc)[columns])


def _scaled(scaler: Any, features: list[_Feature]) -> list[_Feature]:
    if getattr(scaler, "clip", False):
        raise unsupported(
            f"The step {type(scaler).__name__} on {_names(features)}",
            Message("``clip=True`` bends a straight line. Clip those columns before you fit"),
        )
    if getattr(scaler, "mean_", None) is not None:
        for feature, mean in zip(features, scaler.mean_, strict=True):
            if feature.is_raw and np.isfinite(mean):
                feature.variable.sample = [(float(mean), 1.0)]
    return [replace(feature, is_raw=False) for feature in features]


def _note_mark(step: Any, features: list[_Feature]) -> None:
    """What the step takes for missing: a blank, or a code such as -9 or `?`."""
    mark = step.missing_values
    for feature in features:
        if is_blank(mark):
            feature.variable.blanks += [mark] if feature.is_raw else []
        elif feature.is_raw:
            feature.variable.codes.append(mark)
        else:
            raise unsupported(
                f"The step {type(step).__name__} on {_names([feature])}",
                f"it looks for {quoted(mark)} among values that an earlier step has changed",
            )


def _flags(indicator: Any, features: list[_Feature]) -> list[_Feature]:
    _note_mark(indicator, features)
    return [_Feature(features[at].variable, False, True) for at in indicator.features_]


def _imputed(imputer: Any, features: list[_Feature]) -> list[_Feature]:
    _note_mark(imputer, features)
    outputs = len(imputer.get_feature_names_out())
    flags = _flags(imputer.indicator_, features) if imputer.add_indicator else []
    if outputs - len(flags) < len(features):  # it drops a column that was never filled
        pairs = zip(features, imputer.statistics_, strict=True)
        features = [feature for feature, fill in pairs if not pd.isna(fill)]
    return features + flags


def _encoded(encoder: Any, features: list[_Feature]) -> list[_Feature]:
    widths = [1] * len(features)
    if is_from(encoder, "sklearn", "OneHotEncoder"):
        rare = getattr(encoder, "infrequent_categories_", None) or [None] * len(features)
        dropped = [None] * len(features) if encoder.drop_idx_ is None else encoder.drop_idx_
        widths = [
            len(levels) - (0 if few is None else len(few) - 1) - (drop is not None)
            for levels, few, drop in zip(encoder.categories_, rare, dropped, strict=True)
        ]
    for feature, categories in zip(features, encoder.categories_, strict=True):
        variable = feature.variable
        if feature.is_flag:
            continue
        if not feature.is_raw:
            raise unsupported(
                f"The step {type(encoder).__name__} on {_names([feature])}",
                "it encodes values that an earlier step has changed",
            )
        variable.blanks += [each for each in categories if is_blank(each)]
        levels = [*(variable.levels or ()), *(each for each in categories if not is_blank(each))]
        variable.levels = list(dict.fromkeys(levels))
    return [
        replace(feature, is_raw=False)
        for feature, width in zip(features, widths, strict=True)
        for _ in range(width)
    ]
