"""scikit-learn's HistGradientBoostingClassifier, whose trees are in private attributes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from scorerisk.errors import Notice
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.trees import building
from scorerisk.formats.models.trees.building import Json, Leaf, Split, Trees
from scorerisk.formats.models.trees.spec import TreesSpec

NAME = "HistGradientBoostingClassifier"


def levels_of(estimator: Any) -> dict[int, list[Any]]:
    """By the place of each categorical variable."""
    if getattr(estimator, "_preprocessor", None) is None:
        return {}
    encoder = estimator._preprocessor.named_transformers_["encoder"]
    places = np.flatnonzero(estimator.is_categorical_).tolist()
    return {
        at: [level for level in known.tolist() if level == level]
        for at, known in zip(places, encoder.categories_, strict=True)
    }


def read(
    estimator: Any, options: ImportOptions, notices: list[Notice], classes: Sequence[str]
) -> TreesSpec:
    if len(classes) != 2:
        raise building.unsupported(NAME, "has several classes, and so no single PD")
    given, count = getattr(estimator, "feature_names_in_", None), estimator.n_features_in_
    own = [f"x{at}" for at in range(count)] if given is None else list(given)
    names = building.variable_names(NAME, own, options, notices, are_made_up=given is None)
    variables: list[Json] = [{"name": name} for name in names]
    levels = levels_of(estimator)
    for at, known in levels.items():
        variables[at] |= {"levels": building.level_texts(known), "other": "allowed"}
    order = sorted(range(count), key=lambda at: at not in levels)  # it puts the categories first
    trees = Trees(NAME)
    for (predictor,) in estimator._predictors:
        trees.add(0, partial(_node, predictor, order, levels), len(predictor.nodes))
    fields = {
        "intercept": float(np.ravel(estimator._baseline_prediction)[0]),
        "variables": variables,
    }
    return building.spec_of(fields, trees, classes, options, notices)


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
    if missing_left:
        chosen.append(count)  # an unknown level goes where a blank does
    return Split(*start, left_levels=chosen)
