"""LightGBM's text."""

import math
import re
from collections.abc import Sequence

import numpy as np
from pydantic import ValidationError

from scorerisk.errors import Notice, quoted
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.trees import building, lightgbm_levels
from scorerisk.formats.models.trees.building import DAMAGE, Json, Leaf, Split, Trees
from scorerisk.formats.models.trees.spec import MOST_TREES, TreesSpec

Fields = dict[str, str]

_NAME = "LightGBM"
_IS_CATEGORICAL, _DEFAULT_LEFT = 1, 2
_NO_MISSING, _ZERO_IS_MISSING, _NAN_IS_MISSING = 0, 1, 2
_ZERO = float(np.float32(1e-35))
"""LightGBM takes any number up to this size for 0."""
_HEAD_KEYS = (
    "tree version num_class num_tree_per_iteration label_index max_feature_idx objective "
    "average_output feature_names feature_infos monotone_constraints tree_sizes"
)
_TREE_KEYS = (
    "Tree num_leaves num_cat split_feature split_gain threshold decision_type left_child "
    "right_child leaf_value leaf_weight leaf_count internal_value internal_weight internal_count "
    "cat_boundaries cat_threshold is_linear shrinkage"
)
"""Those of versions 2.3 to 4.7. Each is either read, or known to leave a PD alone."""


def read_lightgbm(
    content: bytes,
    options: ImportOptions,
    notices: list[Notice],
    classes: Sequence[str] = ("0", "1"),
    categories: Sequence[int] = (),
) -> TreesSpec:
    """`categories` are the places of the training data's pandas categories, if they are known."""
    try:
        lines = content.decode("utf-8-sig").split("\n")
        text = "\n".join(line.rstrip(" \r") for line in lines)
        fields, trees = _read(text.lstrip(), options, notices, categories)
        return building.spec_of(fields, trees, classes, options, notices)
    except ValidationError:
        raise
    except DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise building.invalid(_NAME, f"is damaged or cut short: {cause}") from error


def _fields(block: str) -> Fields:
    parts = (line.partition("=") for line in block.split("\n") if line)
    return {name: value for name, _, value in parts}


def _read(
    text: str, options: ImportOptions, notices: list[Notice], categories: Sequence[int]
) -> tuple[Json, Trees]:
    body, end, tail = text.partition("\nend of trees")
    if not end or ("parameters:" in tail and "end of parameters" not in tail):
        raise ValueError("its end is missing")
    first, *rest = body.split("\nTree=", MOST_TREES + 1)
    head, blocks = _fields(first), [_fields(f"Tree={block}") for block in rest]
    settings = dict(re.findall(r"^\[(\w+): (.*)\]$", tail, re.MULTILINE))
    factor = _sigmoid(head)
    _check(head, blocks)
    own = head["feature_names"].split(" ")
    names = building.variable_names(_NAME, own, options, notices, are_made_up=own[0] == "Column_0")
    columns = lightgbm_levels.columns_of(
        names,
        head["feature_infos"].split(" "),
        settings.get("categorical_feature", ""),
        _fractional(blocks),
    )
    last_line = tail.partition("\npandas_categorical:")[2]
    variables = lightgbm_levels.variables_of(columns, last_line, options, notices, categories)
    trees, kinds = Trees(_NAME), dict[int, set[int]]()
    for block in blocks:
        _add(trees, block, columns, variables, kinds)
    for at, seen in kinds.items():
        variables[at] |= _missing_rules(names[at], seen)
    trees.scale(factor / (len(blocks) if "average_output" in head and blocks else 1))
    is_weighted = head["objective"].startswith("binary") and _has_class_weights(settings)
    return {"intercept": 0, "variables": variables, "has_class_weights": is_weighted}, trees


def _sigmoid(head: Fields) -> float:
    """What the sum of the leaves is multiplied by, to give log-odds."""
    objective, *parts = head.get("objective", "custom").split()
    if int(head["num_class"]) > 1 or int(head.get("num_tree_per_iteration", 1)) > 1:
        raise building.unsupported(_NAME, "has several classes, and so no single PD")
    if objective not in ("binary", "cross_entropy"):
        raise building.unsupported(
            _NAME, f"has the objective {quoted(objective)}. Only binary gives a PD"
        )
    details = {name: value for name, _, value in (part.partition(":") for part in parts)}
    factor = float(details.pop("sigmoid")) if objective == "binary" else 1.0
    building.refuse_unknown_keys(_NAME, details)
    return factor


def _check(head: Fields, blocks: list[Fields]) -> None:
    if len(blocks) > MOST_TREES:
        raise building.unsupported(_NAME, f"has over {MOST_TREES:,} trees")
    if "tree_sizes" in head and len(head["tree_sizes"].split()) != len(blocks):
        raise ValueError("it has another number of trees than it says")
    if any(block.get("is_linear", "0") != "0" for block in blocks):
        raise building.unsupported(_NAME, "has linear trees, with a regression in each leaf")
    unknown = head.keys() - _HEAD_KEYS.split()
    unknown |= {key for block in blocks for key in block} - set(_TREE_KEYS.split())
    building.refuse_unknown_keys(_NAME, sorted(unknown))


def _has_class_weights(settings: Fields) -> bool:
    def number(name: str, default: float = 1) -> float:
        return float(settings.get(name, default))

    bags_unevenly = number("pos_bagging_fraction") != number("neg_bagging_fraction")
    return (
        settings.get("is_unbalance") == "1"
        or number("scale_pos_weight") != 1
        or (bags_unevenly and number("bagging_freq", 0) > 0)
    )


def _missing_rules(name: str, kinds: set[int]) -> Json:
    """`kinds` are the ways in which the variable's splits treat a missing value."""
    if _ZERO_IS_MISSING not in kinds:
        return {"missing": "as_zero"} if _NO_MISSING in kinds else {}
    if len(kinds) > 1:
        raise building.unsupported(
            _NAME, f"takes 0 as missing in only some splits on {quoted(name)}"
        )
    return {"missing_codes": [0], "missing_ranges": [(-_ZERO, _ZERO)]}


def _whole(tree: Fields, name: str) -> list[int]:
    return [int(word) for word in tree.get(name, "").split()]


def _real(tree: Fields, name: str) -> list[float]:
    return [float(word) for word in tree.get(name, "").split()]


def _fractional(blocks: list[Fields]) -> set[int]:
    """The variables with a threshold that does not lie midway between two whole numbers."""
    return {
        variable
        for tree in blocks
        for variable, threshold in zip(
            _whole(tree, "split_feature"), _real(tree, "threshold"), strict=True
        )
        if 1e-6 < 2 * threshold % 1 < 1 - 1e-6
    }


def _beside_zero(threshold: float) -> float:
    """So that all the numbers that count as 0 go the way of 0."""
    if not -_ZERO <= threshold <= _ZERO:
        return threshold
    return _ZERO if threshold >= 0 else math.nextafter(-_ZERO, -math.inf)


def _ordered_left(count: int, threshold: float, kind: int, missing_left: bool) -> list[int]:
    """An ordered category is split by its codes, and a new level is missing to it."""
    as_missing = [0, count] if kind == _ZERO_IS_MISSING else [count]
    return [
        code
        for code in range(count + 1)
        if (missing_left if code in as_missing else code <= threshold)
    ]


def _add(
    trees: Trees,
    tree: Fields,
    columns: list[lightgbm_levels.Column],
    variables: list[Json],
    kinds: dict[int, set[int]],
) -> None:
    """`kinds` collects how each numeric variable's splits treat a missing value."""
    feature, decision = _whole(tree, "split_feature"), _whole(tree, "decision_type")
    left, right = _whole(tree, "left_child"), _whole(tree, "right_child")
    bounds, words = _whole(tree, "cat_boundaries"), _whole(tree, "cat_threshold")
    threshold, values = _real(tree, "threshold"), _real(tree, "leaf_value")
    counts = _real(tree, "leaf_count")
    if not len(values) == len(left) + 1 == int(tree["num_leaves"]):
        raise ValueError("a tree has another number of leaves than it says")

    def read(node: int) -> Leaf | Split:
        if node < 0:
            return Leaf(values[~node], counts[~node] if left else 1)
        at, kind = feature[node], decision[node] >> 2
        start, levels = (at, left[node], right[node]), variables[at].get("levels")
        if kind not in (_NO_MISSING, _ZERO_IS_MISSING, _NAN_IS_MISSING):
            raise building.unsupported(_NAME, f"has the unknown decision type {decision[node]}")
        if columns[at].is_categorical != bool(decision[node] & _IS_CATEGORICAL):
            raise ValueError("a variable is split both as a number and as levels")
        if columns[at].is_categorical:
            own = words[bounds[int(threshold[node])] : bounds[int(threshold[node]) + 1]]
            codes = range(min(32 * len(own), len(variables[at]["levels"])))
            chosen = [code for code in codes if own[code >> 5] >> (code & 31) & 1]
            return Split(*start, False, left_levels=chosen)
        is_left = (
            threshold[node] >= 0 if kind == _NO_MISSING else bool(decision[node] & _DEFAULT_LEFT)
        )
        if levels is not None:
            chosen = _ordered_left(len(levels), threshold[node], kind, is_left)
            return Split(*start, is_left, left_levels=chosen)
        kinds.setdefault(at, set()).add(kind)
        return Split(*start, is_left, _beside_zero(threshold[node]))

    trees.add(0 if left else -1, read, 2 * len(values) - 1)
