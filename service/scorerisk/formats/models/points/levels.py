"""The levels that a bin holds: `Mgr, Self`, scorecardpy's `a%,%b`, optbinning's `['a' 'b']`."""

import re
from collections import Counter

from scorerisk.errors import InputError, quoted
from scorerisk.text.spellings import fold, number_text

SCORECARDPY_JOINT = "%,%"
_STRONG_JOINT = r"[,;|\n]"
ANY_JOINT = rf"{_STRONG_JOINT}|(?<!\b[Nn])/| or | \+ "

_ARRAY = re.compile(
    r"(<\w+>\s*)?\[(.*?)\]\s*(?:Length: (\d{1,9})(?:, dtype: .*|\s*))?(Categories \(.*)?", re.DOTALL
)
_TEXT = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_PLAIN = r"True|False|nan|None|[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_ITEM = re.compile(rf"\s*(?:np\.\w+\(({_TEXT}|{_PLAIN})\)|({_TEXT}|{_PLAIN}))(?:\s*,|\s+|$)")
_ESCAPE = re.compile(r"\\(?:x([0-9a-f]{2})|u([0-9a-c][0-9a-f]{3})|(.))")


def array_levels(label: str, variable: str) -> list[str] | None:
    """optbinning prints a list, a NumPy array or a pandas array. None if the label is none."""
    if not label.startswith(("[", "<")) or not (found := _ARRAY.fullmatch(label)):
        return None
    kind, body, length, categories = found.groups()
    body, is_pandas = body.strip(), bool(kind or length or categories)
    levels = None if is_pandas and body.startswith("'") else _items(body)
    if levels is None and len(body) > 1 and body[0] == body[-1] == "'":
        levels = re.split(r"',\s+'", body[1:-1])  # pandas escapes no quote
    is_cut = re.search(r"['\"\d],?\s+\.\.\.,?\s+['\"\d-]", body)
    if (is_cut and (is_pandas or body[0] in "'\"")) or (
        is_pandas and (levels is None or len(levels) != int(length or len(levels)))
    ):
        raise InputError(
            "invalid_model",
            f"The bin {quoted(label)} of {quoted(variable)} does not show all its levels, as "
            "pandas shortens a long array. Turn each bin into a list before saving the table.",
        )
    return levels or None


def _items(body: str) -> list[str] | None:
    items, at = [], 0
    while at < len(body):
        if not (found := _ITEM.match(body, at)):
            return None
        item, at = found[1] or found[2], found.end()
        if item[0] in "'\"":
            items.append(_ESCAPE.sub(_unescaped, item[1:-1]))
        else:
            items.append(number_text(float(item)) if re.search(r"\d[.e]|\.\d", item) else item)
    return items


def _unescaped(found: re.Match[str]) -> str:
    if code := found[1] or found[2]:
        return chr(int(code, 16))
    return {"n": "\n", "t": "\t", "r": "\r"}.get(found[3], found[3])


def is_also_a_range(label: str) -> bool:
    """`[1, 2]` is a list of two levels, or all the numbers from 1 to 2."""
    return re.fullmatch(r"\[[^'\"]*,[^'\"]*\]", label) is not None and (
        label.count(", ") < 2 and "np." not in label
    )


def split_outside_brackets(label: str, separator: str) -> list[str]:
    parts = re.split(rf"(?:{separator})(?![^()]{{0,200}}\))", label)
    return [part.strip() for part in parts if part.strip()]


def guess_groups(labels: list[str], variable: str, *, has_other: bool) -> list[list[str]] | None:
    """The parts of each label. None if some part would be in two bins, so that they are no groups.

    A label is cut at its table's main separator, and then at the others for as long as no part is
    in two bins. A slash or an `or` is as often part of a name, so it counts only where an `Other`
    row would take the level in silence.
    """
    joined = "\n".join(labels)
    is_tight = re.search(r",[^\s\d]", joined)  # toad joins with a bare comma
    main = next((each for each in (r"\|", ";") if re.search(each, joined)), None)
    separators = [main or (r",(?!\s)" if is_tight else ","), _STRONG_JOINT]
    bare = [_unwrapped(label, variable) for label in labels]
    found: list[list[str]] | None = None
    for separator in separators + [ANY_JOINT] * has_other:
        groups = [
            list(dict.fromkeys([*known, *map(_unquoted, split_outside_brackets(label, separator))]))
            for label, known in zip(bare, found or [[]] * len(bare), strict=True)
        ]
        counts = Counter(part for group in groups for part in set(map(fold, group)))
        if any(counts[fold(part)] > 1 for group in groups if len(group) > 1 for part in group):
            break
        found = groups
    return found


def _unwrapped(label: str, variable: str) -> str:
    """Without the rest of `job in (a, b)`, `{a, b}` or `job = a`."""
    if fold(label[: len(variable)]) == fold(variable):
        stated = re.fullmatch(r"\s*(?:==?|in(?=\s*[(\[{]))\s*(.+)", label[len(variable) :], re.I)
        label = stated[1] if stated else label
    found = re.fullmatch(r"(?:in\s*|c)?[(\[{]([^()\[\]{}]+)[)\]}]", label, re.IGNORECASE)
    return found[1] if found else label


def _unquoted(part: str) -> str:
    return part[1:-1] if len(part) > 2 and part[0] == part[-1] in "'\"" else part
