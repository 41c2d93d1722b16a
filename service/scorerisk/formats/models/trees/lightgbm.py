"""LightGBM's text."""

import json
import re
from collections.abc import Sequence

from pydantic import ValidationError

from scorerisk.errors import Notice, quoted
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.trees import building
from scorerisk.formats.models.trees.building import DAMAGE, Json, Leaf, Split, Trees
from scorerisk.formats.models.trees.spec import MOST_LEVELS, MOST_TREES, TreesSpec

_NAME = "LightGBM"
_IS_CATEGORICAL, _DEFAULT_LEFT = 1, 2
_NO_MISSING, _ZERO_IS_MISSING = 0, 1


def read_lightgbm(
    content: bytes,
    options: ImportOptions,
    notices: list[Notice],
    classes: Sequence[str] = ("0", "1"),
) -> TreesSpec:
    try:
        lines = content.decode("utf-8-sig").split("\n")
        return _read("\n".join(each.rstrip(" \r") for each in lines), options, notices, classes)
    except ValidationError:
        raise
    except DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise building.invalid(_NAME, f"is damaged or cut short: {cause}") from error


def _fields(block: str) -> dict[str, str]:
    return {name: value for name, _, value in (line.partition("=") for line in block.split("\n"))}


def _read(
    text: str, options: ImportOptions, notices: list[Notice], classes: Sequence[str]
) -> TreesSpec:
    body, end, tail = text.partition("\nend of trees")
    if not end or ("parameters:" in tail and "end of parameters" not in tail):
        raise ValueError("its end is missing")
    first, *blocks = body.split("\nTree=", MOST_TREES + 1)
    head, settings = _fields(first), dict(re.findall(r"^\[(\w+): (.*)\]$", tail, re.MULTILINE))
    objective, *details = head.get("objective", "custom").split()
    if int(head["num_class"]) > 1:
        raise building.unsupported(_NAME, "has several classes, and so no single PD")
    if objective not in ("binary", "cross_entropy"):
        raise building.unsupported(
            _NAME, f"has the objective {quoted(objective)}. Only binary gives a PD"
        )
    if len(blocks) > MOST_TREES:
        raise building.unsupported(_NAME, f"has over {MOST_TREES:,} trees")
    if "tree_sizes" in head and len(head["tree_sizes"].split()) != len(blocks):
        raise ValueError("it has another number of trees than it says")
    own = head["feature_names"].split(" ")
    names = building.variable_names(_NAME, own, options, notices, are_made_up=own[0] == "Column_0")
    variables, trees = _variables(names, head, settings, tail), Trees(_NAME)
    kinds: dict[int, set[int]] = {}
    for block in blocks:
        _add(trees, _fields(block), variables, kinds)
    for at, seen in kinds.items():
        if _ZERO_IS_MISSING in seen and len(seen) > 1:
            raise building.unsupported(
                _NAME, f"takes 0 as missing in only some splits on {quoted(names[at])}"
            )
        variables[at] |= {"missing_codes": [0]} if _ZERO_IS_MISSING in seen else {}
        variables[at] |= {"missing": "as_zero"} if _NO_MISSING in seen else {}
    sigmoid = float(dict(each.split(":") for each in details).get("sigmoid", 1))
    trees.scale(sigmoid / (len(blocks) if "average_output" in head and blocks else 1))
    is_weighted = (
        settings.get("is_unbalance") == "1" or float(settings.get("scale_pos_weight", 1)) != 1
    )
    fields = {"intercept": 0, "variables": variables, "has_class_weights": is_weighted}
    return building.spec_of(fields, trees, classes, options, notices)


def _variables(
    names: list[str], head: dict[str, str], settings: dict[str, str], tail: str
) -> list[Json]:
    """The last line names the levels of each pandas category, but does not say which that is."""
    infos = dict(enumerate(head["feature_infos"].split(" ")))
    if len(infos) != len(names):
        raise ValueError("it describes another number of variables than it names")
    highest = {
        at: max(map(int, it.split(":")))
        for at, it in infos.items()
        if it != "none" and it[0] != "["
    }
    stated = (
        re.findall(r"\d+", listing)
        if "name" not in (listing := settings.get("categorical_feature", ""))
        else []
    )
    highest = dict(
        sorted(({int(at): 0 for at in stated if infos[int(at)] == "none"} | highest).items())
    )
    if max(highest.values(), default=0) >= MOST_LEVELS:
        raise building.unsupported(_NAME, f"has a variable with over {MOST_LEVELS:,} levels")
    named = json.loads(tail.partition("\npandas_categorical:")[2].strip() or "null") or []
    pairs = zip(highest.values(), named, strict=False)
    if named and (len(named) != len(highest) or any(code >= len(levels) for code, levels in pairs)):
        raise building.unsupported(
            _NAME,
            "does not show which variables its names of levels belong to. Train it with an "
            "unordered pandas category for each categorical variable, and for no other",
        )
    variables: list[Json] = [{"name": name} for name in names]
    for place, (at, code) in enumerate(highest.items()):
        levels = building.level_texts(named[place] if named else range(code + 1))
        variables[at] |= {"levels": levels, "other": "allowed" if named else "codes"}
    return variables


def _add(
    trees: Trees, tree: dict[str, str], variables: list[Json], kinds: dict[int, set[int]]
) -> None:
    """`kinds` collects how each variable's splits treat a missing value."""
    if tree.get("is_linear", "0") != "0":
        raise building.unsupported(_NAME, "has linear trees, with a regression in each leaf")
    feature, decision, left, right, bounds, words = (
        [int(each) for each in tree.get(name, "").split()]
        for name in (
            "split_feature",
            "decision_type",
            "left_child",
            "right_child",
            "cat_boundaries",
            "cat_threshold",
        )
    )
    threshold, values, counts = (
        [float(each) for each in tree.get(name, "").split()]
        for name in ("threshold", "leaf_value", "leaf_count")
    )
    if not len(values) == len(left) + 1 == int(tree["num_leaves"]):
        raise ValueError("a tree has another number of leaves than it says")

    def read(node: int) -> Leaf | Split:
        if node < 0:
            return Leaf(values[~node], counts[~node] if left else 1)
        start, levels = (
            (feature[node], left[node], right[node]),
            variables[feature[node]].get("levels"),
        )
        if (levels is not None) != bool(decision[node] & _IS_CATEGORICAL):
            raise ValueError("a variable is split both as a number and as levels")
        if levels is not None:
            own = words[bounds[int(threshold[node])] : bounds[int(threshold[node]) + 1]]
            places = range(min(32 * len(own), len(levels)))
            return Split(
                *start, False, left_levels=[at for at in places if own[at >> 5] >> (at & 31) & 1]
            )
        kinds.setdefault(feature[node], set()).add(kind := decision[node] >> 2 & 3)
        is_left = (
            threshold[node] >= 0 if kind == _NO_MISSING else bool(decision[node] & _DEFAULT_LEFT)
        )
        return Split(*start, is_left, threshold[node])

    trees.add(0 if left else -1, read, 2 * len(values) - 1)
