"""XGBoost's variables, and the way that each level goes at a split."""

from itertools import pairwise

import numpy as np

from scorerisk.errors import quoted
from scorerisk.formats.models.trees import building
from scorerisk.formats.models.trees.building import Json
from scorerisk.formats.models.trees.spec import MOST_LEVELS

_NAME = "XGBoost"
_WORD = 32
"""A set of levels is kept in words of so many bits."""


def sets_of(tree: Json) -> dict[int, list[int]]:
    """The codes that go right, by node."""
    parts = (tree.get(f"categories_{part}", ()) for part in ("nodes", "segments", "sizes"))
    sets = {
        int(node): [int(code) for code in tree["categories"][start : start + size]]
        for node, start, size in zip(*parts, strict=True)
    }
    if any(code < 0 for members in sets.values() for code in members):
        raise ValueError("a split lists a negative level")
    return sets


def highest_codes(learner: Json, trees: list[Json], version: tuple[int, ...]) -> dict[int, int]:
    """By the place of each categorical variable."""
    highest = {at: 0 for at, kind in enumerate(learner.get("feature_types") or ()) if kind == "c"}
    for tree in trees:
        for node, members in sets_of(tree).items():
            at = int(tree["split_indices"][node])
            highest[at] = max(highest.get(at, 0), *members, 0)
    if max(highest.values(), default=0) >= MOST_LEVELS:
        raise building.unsupported(_NAME, f"has a variable with over {MOST_LEVELS:,} levels")
    if _takes_high_codes_as_missing(version):
        return {at: _end_of_word(code) - 1 for at, code in highest.items()}
    return highest


def _takes_high_codes_as_missing(version: tuple[int, ...]) -> bool:
    """Version 1.6 does so for a code beyond the words of a split's set. Others send it left."""
    return version[:2] == (1, 6)


def _end_of_word(code: int) -> int:
    return (code // _WORD + 1) * _WORD


def variables_of(
    names: list[str], model: Json, highest: dict[int, int], missing: float | None
) -> list[Json]:
    """Files keep the names of levels only since 3.1."""
    encodings = model.get("cats", {}).get("enc")
    variables: list[Json] = []
    for at, name in enumerate(names):
        levels = _level_names(encodings[at]) if encodings else None
        if at not in highest:
            if levels:
                raise building.unsupported(_NAME, f"takes the levels of {quoted(name)} as numbers")
            variables.append({"name": name} | _of_numbers(missing))
        elif levels:
            _refuse_missing_level(missing, len(levels))
            variables.append({"name": name, "levels": levels})
        else:
            _refuse_missing_level(missing, highest[at] + 1)
            levels = [str(code) for code in range(highest[at] + 1)]
            levels += [str(int(missing))] if missing is not None and missing.is_integer() else []
            variables.append({"name": name, "levels": levels, "other": "codes"})
    return variables


def _of_numbers(missing: float | None) -> Json:
    if missing is None:
        return {"missing_codes": []}
    return {"missing_codes": [missing], "missing_ranges": [building.same_in_single(missing)]}


def _refuse_missing_level(missing: float | None, count: int) -> None:
    if missing is not None and missing in range(count):
        raise building.unsupported(_NAME, "has a level that is also its code for a missing value")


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
    offsets = [int(offset) for offset in encoding["offsets"]]
    if offsets and offsets[-1] != len(text):
        raise ValueError("the names of its levels are cut")
    return [text[start:end].decode() for start, end in pairwise(offsets)]


def going_left(
    variable: Json,
    going_right: list[int],
    missing_left: bool,
    missing: float | None,
    version: tuple[int, ...],
) -> list[int]:
    """Places among the variable's levels. The one after the last stands for all other codes."""
    levels = variable["levels"]
    places = set(range(len(levels) + 1))
    as_missing = set()
    if variable.get("other") == "codes" and float(levels[-1]) == missing:
        as_missing.add(len(levels) - 1)
    if _takes_high_codes_as_missing(version):
        as_missing |= {len(levels), *range(_end_of_word(max(going_right)), len(levels))}
    left = places - set(going_right)
    return sorted(left if missing_left else left - as_missing)
