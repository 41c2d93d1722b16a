"""What the readers of all libraries share: from linked nodes to a spec."""

import math
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.models.import_options import ImportOptions, default_class
from scorerisk.formats.models.trees.spec import LEAF, MOST_DEPTH, MOST_NODES, TreesSpec
from scorerisk.formats.tables.cells import cell_text
from scorerisk.formats.tables.options import split_names
from scorerisk.text.messages import Message

Json = dict[str, Any]
DAMAGE = (
    KeyError,
    IndexError,
    ValueError,
    TypeError,
    AttributeError,
    OverflowError,
    RecursionError,
)
"""What reading a file that is not as its library writes it can raise."""


def invalid(library: str, what: str) -> InputError:
    return InputError("invalid_model", _about(library, what))


def unsupported(library: str, what: str) -> InputError:
    return InputError("unsupported_model", _about(library, what))


def _about(library: str, what: str) -> Message:
    return Message("The {library} model {what}.", library=library, what=what)


def refuse_unknown_keys(library: str, keys: Iterable[str]) -> None:
    unknown = list(dict.fromkeys(keys))
    if unknown:
        raise unsupported(
            library,
            f"has {listed(unknown, 5)}, which is unknown here and could change its PDs. Save it "
            "with an earlier version of the library, or as ONNX",
        )


@dataclass(frozen=True)
class Leaf:
    value: float
    cover: float


@dataclass(frozen=True)
class Split:
    variable: int
    left: Any
    right: Any
    missing_left: bool
    threshold: float = 0
    """The highest number that goes left."""
    left_levels: list[int] | None = None


class Trees:
    """Collects them, and refuses a cycle or too many nodes before it has followed them far."""

    def __init__(self, library: str) -> None:
        self._library, self._nodes, self.trees = library, 0, list[Json]()

    def add(self, root: Any, read: Callable[[Any], Leaf | Split], size: float = math.inf) -> None:
        """`read` takes the root, or a split's child. The file says that there are `size` nodes."""
        names = ("variable", "value", "missing_left", "cover", "left_levels")
        tree: Json = {name: [] for name in names}
        waiting, seen = [(root, 0)], set[Any]()
        while waiting:
            node, depth = waiting.pop()
            if size < math.inf and (node in seen or len(seen) >= size):
                raise invalid(self._library, f"has a cycle in tree {len(self.trees) + 1}")
            seen |= {node} if size < math.inf else set()
            self._nodes += 1
            if self._nodes > MOST_NODES or depth > MOST_DEPTH:
                what = f"has over {MOST_NODES:,} nodes, or a tree deeper than {MOST_DEPTH}"
                raise unsupported(self._library, what)
            if isinstance(found := read(node), Leaf):
                entry = LEAF, found.value, False, found.cover
            else:
                threshold = min(max(found.threshold, -sys.float_info.max), sys.float_info.max)
                entry = found.variable, threshold, found.missing_left, 0
                tree["left_levels"] += [] if found.left_levels is None else [found.left_levels]
                waiting += [(found.right, depth + 1), (found.left, depth + 1)]
                if found.variable < 0:
                    raise invalid(self._library, "splits on a variable that it lacks")
            for name, each in zip(names, entry, strict=False):
                tree[name].append(each)
        self.trees.append(tree)

    def scale(self, factor: float) -> None:
        for tree in self.trees:
            pairs = zip(tree["variable"], tree["value"], strict=True)
            tree["value"] = [value * factor if at == LEAF else value for at, value in pairs]


def below_in_single(threshold: float) -> float:
    """The highest double that is below `threshold` once both are rounded to single precision."""
    with np.errstate(over="ignore"):
        single = np.float32(threshold)
        if not np.isfinite(single):
            return float(single)
        middle = (float(single) + float(np.nextafter(single, np.float32(-np.inf)))) / 2
        return middle if np.float32(middle) < single else math.nextafter(middle, -math.inf)


def same_in_single(number: float) -> tuple[float, float]:
    """The lowest and the highest double that single precision cannot tell from `number`."""
    lowest = math.nextafter(below_in_single(number), math.inf)
    highest = -math.nextafter(below_in_single(-number), math.inf)
    return lowest, highest


def level_texts(levels: Iterable[Any]) -> list[str]:
    return [cell_text(each) or "" for each in levels]


def variable_names(
    library: str,
    own: Sequence[str],
    options: ImportOptions,
    notices: list[Notice],
    *,
    are_made_up: bool,
) -> list[str]:
    if options.inputs is None:
        if are_made_up:
            detail = Message(
                "Its variables are called {names}. `inputs` gives them your names.",
                names=listed(own, 3),
            )
            notices.append(Notice("inputs_unnamed", detail))
        return list(own)
    if len(given := split_names(options.inputs)) != len(own):
        raise InputError(
            "inputs_required",
            Message(
                "The {library} model has {count} variables, but `inputs` names {named}.",
                library=library,
                count=len(own),
                named=len(given),
            ),
        )
    return list(given)


def _check_levels(name: str, levels: Sequence[str]) -> None:
    counts = Counter(level.strip() for level in levels)
    if "" in counts:
        raise InputError(
            "unsupported_model",
            f"The model has a blank level of {quoted(name)}, which no data can tell from a "
            "missing value. Give that level a name, and train it again.",
        )
    twins = [level for level in levels if counts[level.strip()] > 1]
    if twins:
        raise InputError(
            "unsupported_model",
            f"The levels {listed(twins)} of {quoted(name)} differ only in their type or in outer "
            "spaces, which data does not keep. Make them one, and train the model again.",
        )


def spec_of(
    fields: Json,
    trees: Trees,
    classes: Sequence[str],
    options: ImportOptions,
    notices: list[Notice],
) -> TreesSpec:
    """The trees are for the second of `classes`."""
    if default_class(options, classes, notices) == classes[0]:
        trees.scale(-1)
        fields["intercept"] = (fields.get("sum_is") == "pd") - fields["intercept"]
    for each in fields["variables"]:
        _check_levels(each["name"], each.get("levels", ()))
    if coded := [each["name"] for each in fields["variables"] if each.get("other") == "codes"]:
        detail = Message(
            "The model knows the levels of {coded} only by their codes. Send those.",
            coded=listed(coded),
        )
        notices.append(Notice("levels_as_codes", detail))
    document = {"type": "trees", "trees": trees.trees, "scaling": options.given_scaling()}
    return TreesSpec.model_validate(fields | document)
