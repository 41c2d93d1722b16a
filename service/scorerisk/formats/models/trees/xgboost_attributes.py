"""What an XGBoost file notes beside its trees: the best round, the classes and the missing code."""

import json
import math

from scorerisk.errors import InputError, Notice
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.trees import building
from scorerisk.formats.models.trees.building import Json
from scorerisk.text.messages import Message


def _of_estimator(learner: Json) -> Json:
    """Before version 2, an estimator saved its own settings."""
    found: Json = json.loads(learner.get("attributes", {}).get("scikit_learn", "{}"))
    return found


def saved_classes(learner: Json) -> list[str]:
    return building.level_texts(_of_estimator(learner).get("classes_", (0, 1)))


def missing_code(learner: Json, options: ImportOptions) -> float | None:
    saved = _of_estimator(learner).get("missing")
    if saved is None or not math.isfinite(saved):
        return options.missing_value
    given = options.missing_value
    if given is not None and building.same_in_single(given) != building.same_in_single(saved):
        raise InputError(
            "invalid_option",
            Message(
                "`missing_value` is {value:exact}, but the file says that XGBoost was told "
                "{saved:exact}. Leave it out.",
                value=given,
                saved=saved,
            ),
        )
    return float(saved)


def tree_count(learner: Json, model: Json, options: ImportOptions, notices: list[Notice]) -> int:
    total = len(model["trees"])
    counts = {min(count, total) for count in _best_counts(learner, model)}
    if len(counts) > 1:
        if options.trees == "all":
            return total
        raise building.unsupported(
            "XGBoost",
            Message(
                "names a best round, but does not show how many of its {total:,} trees lead up to "
                "it. Give `trees=all` to use them all, or save a model that has only those rounds",
                total=total,
            ),
        )
    best = counts.pop()
    if best == total:
        return total
    if options.trees == "all":
        used = Message("All were used, as `Booster.predict` does.")
    else:
        used = Message(
            "Only those were used, as XGBClassifier does. `Booster.predict` uses all, and so does "
            "`trees=all`."
        )
    notices.append(
        Notice(
            "early_stopping",
            Message(
                "Training was best after {best:,} of {total:,} trees. {used}",
                best=best,
                total=total,
                used=used,
            ),
        )
    )
    return total if options.trees == "all" else best


def _best_counts(learner: Json, model: Json) -> list[int]:
    """Each number of trees that the best round could stand for.

    A forest has many trees in a round. Before 1.6, only `best_ntree_limit` shows how many.
    """
    attributes, total = learner.get("attributes", {}), len(model["trees"])
    if "best_iteration" not in attributes:
        return [total]
    rounds = int(attributes["best_iteration"]) + 1
    limit = (_of_estimator(learner) | attributes).get("best_ntree_limit")
    counts = [] if limit is None else [int(limit)]
    if "iteration_indptr" in model:
        starts = model["iteration_indptr"]
        counts.append(int(starts[min(rounds, len(starts) - 1)]))
    elif "num_parallel_tree" in model["gbtree_model_param"]:
        counts.append(rounds * int(model["gbtree_model_param"]["num_parallel_tree"]))
    if min([rounds, *counts]) < 1:
        raise ValueError("its best round has no trees")
    return counts or [rounds, total]
