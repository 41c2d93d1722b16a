"""The keys that XGBoost 1.0 to 3.4 write. Each is either read, or known to leave a PD alone."""

from collections.abc import Iterator
from typing import Any

from scorerisk.formats.models.trees.building import Json, refuse_unknown_keys


def _plain(names: str) -> Json:
    """Keys whose values are not looked into."""
    return dict.fromkeys(names.split())


_TREE = _plain(
    "id left_children right_children parents default_left split_indices split_conditions "
    "split_type categories categories_nodes categories_segments categories_sizes "
    "base_weights loss_changes sum_hessian leaf_child_counts"
) | {"tree_param": _plain("num_deleted num_feature num_nodes size_leaf_vector")}
_MODEL = _plain("tree_info iteration_indptr weight_drop") | {
    "trees": _TREE,
    "gbtree_model_param": _plain("num_trees num_parallel_tree size_leaf_vector"),
    "cats": _plain("feature_segments sorted_idx") | {"enc": _plain("offsets type values")},
}
_GBTREE = {"name": None, "model": _MODEL}
_LEARNER = _plain("attributes feature_names feature_types") | {
    "gradient_booster": _GBTREE | {"gbtree": _GBTREE, "weight_drop": None},
    "learner_model_param": _plain("base_score boost_from_average num_class num_feature num_target"),
    "objective": {"name": None, "reg_loss_param": _plain("scale_pos_weight")},
}


def check_keys(document: Json) -> None:
    """What stands beside `learner`, or among its attributes, is a label and no part of the sum."""
    refuse_unknown_keys("XGBoost", _unknown(document["learner"], _LEARNER, ""))


def _unknown(value: Any, known: Json, path: str) -> Iterator[str]:
    if isinstance(value, list):
        for member in value:
            yield from _unknown(member, known, path)
        return
    for key, inner in value.items():
        if key not in known:
            yield path + key
        elif known[key] is not None:
            yield from _unknown(inner, known[key], f"{path}{key}.")
