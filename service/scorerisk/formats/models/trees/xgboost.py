"""XGBoost's JSON and UBJSON."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
from pydantic import ValidationError
from pydantic_core import from_json

from scorerisk.errors import Notice, quoted
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.trees import building, xgboost_attributes, xgboost_levels
from scorerisk.formats.models.trees.building import DAMAGE, Json, Leaf, Split, Trees
from scorerisk.formats.models.trees.spec import MOST_VARIABLES, TreesSpec
from scorerisk.formats.models.trees.ubjson import parse_ubjson
from scorerisk.formats.models.trees.xgboost_keys import check_keys

_NAME = "XGBoost"
_OBJECTIVES = ("binary:logistic", "reg:logistic", "binary:logitraw")
_OF_A_NODE = ("left_children", "right_children", "split_indices", "default_left")
_RAW_BASE_SINCE = (1, 3, 1)
"""From this version on, the base score of `binary:logitraw` is log-odds and no probability."""


def read_xgboost(
    content: bytes,
    options: ImportOptions,
    notices: list[Notice],
    classes: Sequence[str] | None = None,
) -> TreesSpec:
    try:
        is_binary = content[:2] in (b"{L", b"{l", b"{i", b"{U", b"{I")
        document = (
            parse_ubjson(content) if is_binary else from_json(content.removeprefix(b"\xef\xbb\xbf"))
        )
        document = document.get("Model", document)
        fields, trees = _read(document, options, notices)
        classes = classes or xgboost_attributes.saved_classes(document["learner"])
        return building.spec_of(fields, trees, classes, options, notices)
    except ValidationError:
        raise
    except DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise building.invalid(_NAME, f"is damaged or cut short: {cause}") from error


def _read(document: Json, options: ImportOptions, notices: list[Notice]) -> tuple[Json, Trees]:
    learner, version = document["learner"], tuple(map(int, document["version"]))
    _refuse_other_kinds(learner)
    check_keys(document)
    booster = learner["gradient_booster"]
    model = booster.get("gbtree", booster)["model"]
    if len(model["trees"]) != int(model["gbtree_model_param"]["num_trees"]):
        raise ValueError("it has another number of trees than it says")
    kept = model["trees"][: xgboost_attributes.tree_count(learner, model, options, notices)]
    missing = xgboost_attributes.missing_code(learner, options)
    highest = xgboost_levels.highest_codes(learner, kept, version)
    names = _names(learner, options, notices)
    variables = xgboost_levels.variables_of(names, model, highest, missing)
    trees, below = Trees(_NAME), cache(building.below_in_single)
    going_left = partial(xgboost_levels.going_left, missing=missing, version=version)
    for tree, weight in zip(kept, _weights(booster, model), strict=False):
        _add(trees, tree, weight, variables, below, going_left)
    class_weight = learner["objective"].get("reg_loss_param", {}).get("scale_pos_weight", 1)
    fields = {
        "intercept": _intercept(learner, version),
        "variables": variables,
        "has_class_weights": float(class_weight) != 1,
    }
    return fields, trees


def _refuse_other_kinds(learner: Json) -> None:
    booster, objective = learner["gradient_booster"]["name"], learner["objective"]["name"]
    settings = learner["learner_model_param"]
    if booster not in ("gbtree", "dart"):
        raise building.unsupported(_NAME, f"has the booster {quoted(booster)}, and no trees")
    if int(settings.get("num_class", 0)) > 1 or int(settings.get("num_target", 1)) > 1:
        raise building.unsupported(_NAME, "has several classes or targets, and so no single PD")
    if objective not in _OBJECTIVES:
        what = f"has the objective {quoted(objective)}. Only binary:logistic gives a PD"
        raise building.unsupported(_NAME, what)


def _names(learner: Json, options: ImportOptions, notices: list[Notice]) -> list[str]:
    count, given = int(learner["learner_model_param"]["num_feature"]), learner.get("feature_names")
    if count > MOST_VARIABLES:
        raise building.unsupported(_NAME, f"has over {MOST_VARIABLES:,} variables")
    if given and len(given) != count:
        raise ValueError("it has another number of variables than it names")
    own = given or [f"f{at}" for at in range(count)]
    return building.variable_names(_NAME, own, options, notices, are_made_up=not given)


def _weights(booster: Json, model: Json) -> list[float]:
    """Dropout gives each tree a weight. Newer versions keep those beside the trees."""
    found = [
        holder["weight_drop"] for holder in (booster, model) if len(holder.get("weight_drop", ()))
    ]
    if not found and booster["name"] != "dart":
        return [1.0] * len(model["trees"])
    if len(found) != 1 or len(found[0]) != len(model["trees"]):
        raise ValueError("it does not have one weight for each tree")
    return [float(weight) for weight in found[0]]


def _intercept(learner: Json, version: tuple[int, ...]) -> float:
    base = float(np.float32(learner["learner_model_param"]["base_score"].strip("[]")))
    if learner["objective"]["name"] == "binary:logitraw" and version >= _RAW_BASE_SINCE:
        return base
    return math.log(base) - math.log1p(-base)


def _add(
    trees: Trees,
    tree: Json,
    weight: float,
    variables: list[Json],
    below: Callable[[float], float],
    going_left: Callable[[Json, list[int], bool], list[int]],
) -> None:
    left, right, feature, default = (np.asarray(tree[it]).tolist() for it in _OF_A_NODE)
    with np.errstate(over="ignore"):
        values, covers = (
            np.asarray(tree[it], np.float32).tolist() for it in ("split_conditions", "sum_hessian")
        )
    sets = xgboost_levels.sets_of(tree)
    kinds = np.asarray(tree.get("split_type", [0] * len(left))).tolist()
    if int(tree["tree_param"].get("size_leaf_vector", 1)) > 1:
        raise building.unsupported(_NAME, "has several values in each leaf")

    def read(node: int) -> Leaf | Split:
        if node < 0:
            raise ValueError("a node lacks a child")
        if left[node] == -1:
            return Leaf(values[node] * weight, covers[node])
        variable, missing_left = variables[feature[node]], bool(default[node])
        start = feature[node], left[node], right[node], missing_left
        if kinds[node] not in (0, 1):
            raise building.unsupported(_NAME, f"has the unknown split type {kinds[node]}")
        if ("levels" in variable) != bool(kinds[node]):
            raise ValueError("a variable is split both as a number and as levels")
        if "levels" not in variable:
            return Split(*start, below(values[node]))
        if node not in sets:
            raise ValueError("a split on levels lists none")
        return Split(*start, left_levels=going_left(variable, sets[node], missing_left))

    trees.add(0, read, len(left))
