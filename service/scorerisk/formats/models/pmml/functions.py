"""PMML's built-in functions, as far as they keep a term linear between its marks."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import Any

from scorerisk.errors import quoted
from scorerisk.formats.models.piecewise import UNSEEN, Value
from scorerisk.formats.models.pmml.terms import (
    ONE,
    ZERO,
    Given,
    NoScoreError,
    Term,
    as_number,
    cast,
    check_time,
    fixed,
    joined,
    named,
    of_type,
    single,
)
from scorerisk.formats.models.pmml.vocabulary import invalid, unsupported

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "equal": operator.eq,
    "notEqual": operator.ne,
    "lessThan": operator.lt,
    "lessOrEqual": operator.le,
    "greaterThan": operator.gt,
    "greaterOrEqual": operator.ge,
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_CURVES: dict[str, Callable[..., float]] = {
    "exp": math.exp,
    "ln": math.log,
    "log10": math.log10,
    "sqrt": math.sqrt,
    "pow": math.pow,
    "floor": math.floor,
    "ceil": math.ceil,
    "round": lambda x: math.floor(x + 0.5),
}
"""Not linear, so they may only be applied to constants, levels and bins."""
_ON_TEXT: dict[str, Callable[[str], str]] = {
    "uppercase": str.upper,
    "lowercase": str.lower,
    "trimBlanks": str.strip,
}
_ARGUMENTS = {
    **dict.fromkeys([*_CURVES, *_ON_TEXT, "isMissing", "isNotMissing", "not", "abs"], (1, 1)),
    **dict.fromkeys([*COMPARISONS, *_ARITHMETIC, "pow", "threshold"], (2, 2)),
    **dict.fromkeys(["and", "or", "isIn", "isNotIn"], (2, 100_000)),
    **dict.fromkeys(["min", "max", "sum"], (1, 100)),
    "if": (2, 3),
    "substring": (3, 3),
}
BUILT_IN = frozenset(_ARGUMENTS)


def check_call(name: str, arguments: int) -> None:
    if name not in BUILT_IN:
        raise unsupported(f"the function {quoted(name)}")
    if not _ARGUMENTS[name][0] <= arguments <= _ARGUMENTS[name][1]:
        raise invalid(f"gives the function {quoted(name)} {arguments} arguments")


def applied(name: str, terms: Sequence[Term]) -> Term:
    check_call(name, len(terms))
    first = terms[0]
    if name in ("isMissing", "isNotMissing"):
        return first.then(
            lambda value: Fraction((value is None) == (name == "isMissing")), number_type="boolean"
        )
    if name in COMPARISONS:
        return _comparison(name, first, terms[1])
    if name in ("isIn", "isNotIn"):
        chosen = [_constant(first, each) for each in terms[1:]]
        return among(first, chosen, name == "isIn", Fraction(name == "isNotIn"))
    if name in ("and", "or"):
        return logical(name, [cast(each, "boolean") for each in terms])
    if name == "not":
        return compared(cast(first, "boolean"), "equal", ZERO)
    if name == "if":
        return _choice(cast(first, "boolean"), terms[1:])
    if name in _ON_TEXT or name == "substring":
        return _edited(name, first, terms[1:])
    return _on_numbers(name, [as_number(each) for each in terms])


def _on_numbers(name: str, terms: Sequence[Term]) -> Term:
    if name in _ARITHMETIC:
        return arithmetic(name, *terms)
    if name == "threshold":
        doubles = [of_type(each, "double") for each in terms]
        return of_type(_comparison("greaterThan", *doubles), "integer")
    if name == "abs":
        return _pair("max", terms[0], arithmetic("-", fixed(ZERO, "integer"), terms[0]))
    if name in ("min", "max", "sum"):
        return reduce(lambda left, right: _pair(name, left.remembered(), right), terms)
    if sloped := [each for each in terms if not each.is_flat]:
        raise unsupported(
            f"the function {quoted(name)} of the number {named(sloped[0])}",
            "Add the result to the data as a column, and export the model on that column.",
        )

    def at(value: Given) -> Value:
        found = [each.at(value) for each in terms]
        try:
            return None if None in found else Fraction(_CURVES[name](*found))
        except (ValueError, OverflowError) as error:
            raise NoScoreError from error

    return joined(terms, at)


def _widest(terms: Sequence[Term]) -> str:
    types = {each.number_type for each in terms}
    stated = {each.number_type for each in terms if each.written is None}
    if "float" in stated and "double" not in stated:
        return "float"
    return "double" if "double" in types else "integer"


def arithmetic(name: str, left: Term, right: Term) -> Term:
    is_flat, number_type = left.is_flat and right.is_flat, _widest([left, right])
    joined([left, right], left.at)
    if (name == "*" and not (left.is_flat or right.is_flat)) or (name == "/" and not right.is_flat):
        raise unsupported(f"a {quoted(name)} that is not linear in {named(right)}")
    if (name, number_type) == ("/", "integer") and (
        left.inputs or right.inputs or _leaves_a_remainder(left.at(None), right.at(None))
    ):
        raise unsupported(
            f"a '/' of two integers on {named(left if left.inputs else right)}",
            "Some evaluators drop the remainder. Give one of the two the dataType double.",
        )

    def at(value: Given) -> Value:
        one, other = left.at(value), right.at(value)
        if one is None or other is None:
            return None
        try:
            found: Fraction = _ARITHMETIC[name](one, other)
            if not is_flat and not isinstance(value, float):
                return found
            return single(found) if number_type == "float" else Fraction(float(found))
        except (ZeroDivisionError, OverflowError) as error:
            raise NoScoreError from error

    return of_type(joined([left, right], at), number_type)


def _leaves_a_remainder(one: Value, other: Value) -> bool:
    return isinstance(one, Fraction) and isinstance(other, Fraction) and bool(other and one % other)


def _pair(name: str, left: Term, right: Term) -> Term:
    """`min`, `max` and `sum` pass over a missing argument."""
    if name == "sum":
        both = arithmetic("+", left, right)
    else:
        test = _comparison("lessThan" if name == "min" else "greaterThan", left, right)
        both = _choice(test, [left, right])

    def at(value: Given) -> Value:
        one, other = left.at(value), right.at(value)
        return other if one is None else one if other is None else both.at(value)

    return replace(both, at=at).remembered()


def _constant(source: Term, term: Term) -> Value:
    """The value of `term`, in the type of `source`."""
    if term.inputs:
        raise unsupported(f"a comparison of {named(source)} with something that is not a constant")
    if term.written is not None:
        return source.constant(term.written)
    if source.data_type == "string" or term.is_text:
        found = cast(term, "string").at(None)
        return None if found is None else source.constant(str(found))
    return cast(term, "float" if source.number_type == "float" else None).at(None)


def _comparison(name: str, left: Term, right: Term) -> Term:
    if right.inputs and not left.inputs:
        mirrored = {"less": "greater", "greater": "less"}
        name = next((new + name[len(old) :] for old, new in mirrored.items() if old in name), name)
        left, right = right, left
    if right.inputs and "string" not in (left.data_type, right.data_type):
        return compared(arithmetic("-", left, right), name, ZERO)
    return compared(left, name, _constant(left, right))


def compared(source: Term, name: str, constant: Value) -> Term:
    if source.data_type == "string" and name not in ("equal", "notEqual"):
        raise unsupported(f"the comparison {quoted(name)} on the text {named(source)}")
    test = COMPARISONS[name]
    return source.then(
        lambda x: None if x is None or constant is None else ONE if test(x, constant) else ZERO,
        [constant],
        number_type="boolean",
    )


def among(source: Term, chosen: Sequence[Value], wanted: bool, if_missing: Value) -> Term:
    members = frozenset(chosen)
    return source.then(
        lambda x: if_missing if x is None else ONE if (x in members) == wanted else ZERO,
        chosen,
        number_type="boolean",
    )


def logical(name: str, members: Sequence[Term]) -> Term:
    """In three values, with None for unknown."""

    def at(value: Given) -> Value:
        found = [each.at(value) for each in members]
        if name == "surrogate":
            return next((each for each in found if each is not None), None)
        if name == "xor":
            return None if None in found else Fraction(found.count(ONE) % 2)
        decisive, otherwise = (ONE, ZERO) if name == "or" else (ZERO, ONE)
        return decisive if decisive in found else None if None in found else otherwise

    return of_type(joined(members, at), "boolean")


def _choice(test: Term, branches: Sequence[Term]) -> Term:
    stated = {each.data_type for each in branches if each.written is None}
    types = {each.data_type for each in branches}
    data_type = "string" if "string" in stated or (not stated and "string" in types) else None
    branches = [cast(each, data_type) for each in branches]
    if any(each.is_coded for each in branches) or len({each.is_text for each in branches}) > 1:
        raise unsupported(f"an 'if' on {named(test)} that gives both numbers and text")

    def at(value: Given) -> Value:
        if (holds := test.at(value)) is None or (not holds and len(branches) == 1):
            return None
        return branches[not holds].at(value)

    is_raw = any(each.is_raw for each in branches) and all(
        each.is_raw or each.is_flat for each in branches
    )
    return of_type(
        replace(joined([test, *branches], at), is_raw=is_raw),
        data_type or ("boolean" if types == {"boolean"} else _widest(branches)),
    )


def text_span(bounds: Sequence[Term]) -> slice:
    """Of `substring`, which counts from 1."""
    start, length = (None if each.inputs else as_number(each).at(None) for each in bounds)
    if (
        not (isinstance(start, Fraction) and isinstance(length, Fraction))
        or start < 1
        or length < 0
    ):
        raise unsupported("a 'substring' whose start or length is not a positive constant")
    return slice(int(start) - 1, int(start + length) - 1)


def _edited(name: str, source: Term, bounds: Sequence[Term]) -> Term:
    source = cast(source, "string")
    edit = operator.itemgetter(text_span(bounds)) if bounds else _ON_TEXT[name]
    if source.is_coded:
        return source

    def at(value: Given) -> Value:
        check_time()
        found = source.at(value)
        return edit(found) if isinstance(found, str) and found != UNSEEN else found

    return replace(source, at=at)
