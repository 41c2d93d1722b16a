"""XGBoost's JSON and UBJSON."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import ValidationError
from pydantic_core import from_json

from scorerisk.errors import Notice, quoted
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.trees import building
from scorerisk.formats.models.trees.building import DAMAGE, Json, Leaf, Split, Trees
from scorerisk.formats.models.trees.spec import MOST_LEVELS, MOST_VARIABLES, TreesSpec
from scorerisk.formats.models.trees.ubjson import parse_ubjson

_NAME = "XGBoost"
_OBJECTIVES = ("binary:logistic", "reg:logistic", "binary:logitraw")
_OF_A_NODE = ("left_children", "right_children", "split_indices", "default_left")


def read_xgboost(
    content: bytes,
    options: ImportOptions,
    notices: list[Notice],
    classes: Sequence[str] = ("0", "1"),
) -> TreesSpec:
    try:
        is_binary = content[:2] in (b"{L", b"{l", b"{i", b"{U", b"{I")
        document = (
            parse_ubjson(content) if is_binary else from_json(content.removeprefix(b"\xef\xbb\xbf"))
        )
        return _read(document.get("Model", document)["learner"], options, notices, classes)
    except ValidationError:
        raise
    except DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise building.invalid(_NAME, f"is damaged or cut short: {cause}") from error


def _read(
    learner: Json, options: ImportOptions, notices: list[Notice], classes: Sequence[str]
) -> TreesSpec:
    booster, settings, objective = (
        learner[it] for it in ("gradient_booster", "learner_model_param", "objective")
    )
    if booster["name"] not in ("gbtree", "dart"):
        raise building.unsupported(
            _NAME, f"has the booster {quoted(booster['name'])}, and no trees"
        )
    if int(settings.get("num_class", 0)) > 1 or int(settings.get("num_target", 1)) > 1:
        raise building.unsupported(_NAME, "has several classes or targets, and so no single PD")
    if objective["name"] not in _OBJECTIVES:
        what = f"has the objective {quoted(objective['name'])}. Only binary:logistic gives a PD"
        raise building.unsupported(_NAME, what)
    model, count = booster.get("gbtree", booster)["model"], int(settings["num_feature"])
    if len(model["trees"]) != int(model["gbtree_model_param"]["num_trees"]):
        raise ValueError("it has another number of trees than it says")
    if count > MOST_VARIABLES:
        raise building.unsupported(_NAME, f"has over {MOST_VARIABLES:,} variables")
    own = learner.get("feature_names") or [f"f{at}" for at in range(count)]
    names = building.variable_names(
        _NAME, own, options, notices, are_made_up=not learner.get("feature_names")
    )
    kept = model["trees"][: _tree_count(learner, model, options, notices)]
    variables = _variables(names, learner, model, kept, options)
    weights, trees = booster.get("weight_drop", [1.0] * len(kept)), Trees(_NAME)
    below = cache(building.below_in_single)
    for at, tree in enumerate(kept):
        _add(trees, tree, float(weights[at]), variables, below)
    base = float(np.float32(settings["base_score"].strip("[]")))
    fields = {
        "intercept": base
        if objective["name"] == "binary:logitraw"
        else math.log(base) - math.log1p(-base),
        "variables": variables,
        "has_class_weights": float(objective.get("reg_loss_param", {}).get("scale_pos_weight", 1))
        != 1,
    }
    return building.spec_of(fields, trees, classes, options, notices)


def _tree_count(learner: Json, model: Json, options: ImportOptions, notices: list[Notice]) -> int:
    total, best = len(model["trees"]), learner.get("attributes", {}).get("best_iteration")
    if best is None:
        return total
    if int(best) < 0:
        raise ValueError("its best iteration is negative")
    in_a_round = int(model["gbtree_model_param"].get("num_parallel_tree", 1))
    if (count := (int(best) + 1) * in_a_round) >= total:
        return total
    used = (
        "All were used, as `Booster.predict` does."
        if options.trees == "all"
        else (
            "Only those were used, as XGBClassifier does. `Booster.predict` uses all, and so does "
            "`trees=all`."
        )
    )
    notices.append(
        Notice("early_stopping", f"Training was best after {count:,} of {total:,} trees. {used}")
    )
    return total if options.trees == "all" else count


def _sets(tree: Json) -> dict[int, list[int]]:
    """The levels that go right, by node."""
    parts = (tree.get(f"categories_{it}", ()) for it in ("nodes", "segments", "sizes"))
    return {
        int(node): [int(each) for each in tree["categories"][start : start + size]]
        for node, start, size in zip(*parts, strict=True)
    }


def _level_names(encoding: Json) -> list[str]:
    if "offsets" not in encoding:
        return building.level_texts(np.asarray(encoding["values"]).tolist())
    text = np.asarray(encoding["values"], np.int64).astype(np.uint8).tobytes()
    if not text.isascii():
        raise building.unsupported(
            _NAME,
            "has names of levels with letters beyond ASCII, which XGBoost cuts wrongly when it "
            "saves them. Rename those levels and train it again",
        )
    offsets = [int(each) for each in encoding["offsets"]]
    if offsets and offsets[-1] != len(text):
        raise ValueError("the names of its levels are cut")
    return [text[start:end].decode() for start, end in pairwise(offsets)]


def _variables(
    names: list[str], learner: Json, model: Json, trees: list[Json], options: ImportOptions
) -> list[Json]:
    highest = {at: 0 for at, kind in enumerate(learner.get("feature_types") or ()) if kind == "c"}
    for tree in trees:
        for node, members in _sets(tree).items():
            at = int(tree["split_indices"][node])
            highest[at] = max(highest.get(at, 0), *members, 0)
    if max(highest.values(), default=0) >= MOST_LEVELS:
        raise building.unsupported(_NAME, f"has a variable with over {MOST_LEVELS:,} levels")
    encodings = model.get("cats", {}).get("enc") or ()
    codes = [] if options.missing_value is None else [options.missing_value]
    variables: list[Json] = []
    for at, name in enumerate(names):
        if at not in highest:
            variables.append({"name": name, "missing_codes": codes})
        elif encodings and (levels := _level_names(encodings[at])):
            variables.append({"name": name, "levels": levels})
        else:
            levels = [str(code) for code in range(highest[at] + 1)]
            variables.append({"name": name, "levels": levels, "other": "codes"})
    if codes and any(str(int(codes[0])) in each.get("levels", ()) for each in variables):
        raise building.unsupported(_NAME, "has a level that is also its code for a missing value")
    return variables


def _add(trees: Trees, tree: Json, weight: float, variables: list[Json], below: Any) -> None:
    left, right, feature, default = (np.asarray(tree[it]).tolist() for it in _OF_A_NODE)
    with np.errstate(over="ignore"):
        values, covers = (
            np.asarray(tree[it], np.float32).tolist() for it in ("split_conditions", "sum_hessian")
        )
    sets = _sets(tree)
    if int(tree["tree_param"].get("size_leaf_vector", 1)) > 1:
        raise building.unsupported(_NAME, "has several values in each leaf")

    def read(node: int) -> Leaf | Split:
        if node < 0:
            raise ValueError("a node lacks a child")
        if left[node] == -1:
            return Leaf(values[node] * weight, covers[node])
        start, levels = (
            (feature[node], left[node], right[node], bool(default[node])),
            variables[feature[node]].get("levels"),
        )
        if levels is None:
            return Split(*start, below(values[node]))
        if node not in sets:
            raise ValueError("a split on levels lists none")
        return Split(*start, left_levels=sorted({*range(len(levels) + 1)} - {*sets[node]}))

    trees.add(0, read, len(left))
