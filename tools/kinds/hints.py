"""The type hint of a keyword. It is wider than its field's type: a list may be any sequence."""

from types import NoneType
from typing import Any, Literal, get_args, get_origin

from scorerisk.analyses.references import Ref
from scorerisk.analyses.registry import KINDS
from scorerisk.book.outcomes import Outcome
from scorerisk.formats.values.notations import Notation
from tools.kinds.fields import alternatives, is_shape

_ALIASES = {
    "Sequence[str]": "Names",
    "Sequence[float]": "Numbers",
    "Mapping[str, Sequence[float | None]]": "Bounds",
    "Mapping[str, Numbers] | Numbers": "SpecialCodes",
    "bool | int | float | str": "str | float",
    "bool | int | float | str | None": "str | float | None",
    "int | float | str": "Moment",
    "int | float | str | None": "Moment | None",
}


def hint_of(annotation: Any) -> str:
    hints = dict.fromkeys(_hint_of_one(option) for option in alternatives(annotation))
    hint = " | ".join(hints)
    return _ALIASES.get(hint, hint)


def _hint_of_one(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation is NoneType:
        return "None"
    if annotation is Outcome:
        return "str | Options"
    if annotation == Notation:
        return "Notation"
    if is_shape(annotation) or _holds_shapes_by_name(annotation):
        return "Options"
    if origin is Literal:
        return f"Literal[{', '.join(map(repr, arguments))}]"
    if origin is dict:
        hint = f"Mapping[{hint_of(arguments[0])}, {hint_of(arguments[1])}]"
        return _ALIASES.get(hint, hint)
    if origin in (list, tuple, set, frozenset):
        members = dict.fromkeys(hint_of(member) for member in arguments if member is not ...)
        hint = f"Sequence[{' | '.join(members)}]"
        return _ALIASES.get(hint, hint)
    if annotation in (bool, int, float, str):
        return str(annotation.__name__)
    return "Any"


def _holds_shapes_by_name(annotation: Any) -> bool:
    if get_origin(annotation) is not dict:
        return False
    return any(is_shape(option) for option in alternatives(get_args(annotation)[1]))


def hint_of_a_reference(ref: Ref) -> str:
    if ref.sort == "portfolio":
        return "Portfolio"
    if ref.sort == "model":
        return "AnyModel"
    result = KINDS[ref.kind].class_name if ref.kind else "results.Result"
    return f"{result} | str | None"
