"""Exact functions of one input, which is what PMML's expressions and predicates come down to."""

import math
import time
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from struct import pack, unpack

from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.models.piecewise import UNSEEN, Value, exact
from scorerisk.formats.models.pmml.vocabulary import invalid, unsupported
from scorerisk.text.spellings import number_text

Given = Value | float
"""An input. As a fraction it asks for exact arithmetic, from which slopes are read. As a float,
NaN for missing, it asks for an evaluator's rounding, which decides on which side of an edge it is.
"""

ZERO, ONE = Fraction(0), Fraction(1)
MOST_SECONDS = 30.0
_FAR = 1e30
_MOST_PIECES = 100
_deadline = ContextVar("deadline", default=math.inf)


class NoScoreError(Exception):
    """An evaluator gives no result for this value, or evaluators differ on it."""


@contextmanager
def time_limit() -> Iterator[None]:
    token = _deadline.set(time.thread_time() + MOST_SECONDS)
    try:
        yield
    finally:
        _deadline.reset(token)


def check_time() -> None:
    if time.thread_time() > _deadline.get():
        raise unsupported(f"so many rules that reading them takes over {MOST_SECONDS:g} seconds")


@dataclass(frozen=True)
class Term:
    """`at` gives None for missing. It is linear between `marks`, or constant there if `is_flat`."""

    at: Callable[[Given], Value]
    inputs: frozenset[str] = frozenset()
    marks: frozenset[Value] = frozenset()
    is_flat: bool = True
    is_raw: bool = False
    """It is its input wherever it is not constant, so a constant to compare it with is a mark."""
    is_text: bool = False
    is_coded: bool = False
    """A number that the file has turned into text, so that only "2" stands for 2."""
    number_type: str = "double"
    """Or `float`, `integer` or `boolean`, whose values are 0 and 1."""
    written: str | None = None
    """The text of a constant that states no type, and so takes that of what it meets."""

    @property
    def data_type(self) -> str:
        return "string" if self.is_text or self.is_coded else self.number_type

    def constant(self, text: str | None) -> Value:
        if not self.is_coded:
            return typed(text or "", self.data_type)
        with suppress(InputError):
            if number_text(float(number := exact(text, "A level"))) == text:
                return number
        return text

    def rounded(self, value: Given) -> Value:
        """As an evaluator would compute it."""
        if self.is_flat or self.is_raw or isinstance(value, str):
            return self.at(value)
        return self.at(math.nan if value is None else float(value))

    def then(
        self,
        function: Callable[[Value], Value],
        marks: Sequence[Value] = (),
        *,
        is_text: bool = False,
        number_type: str = "double",
    ) -> "Term":
        """A step function of this term, with steps where the term is at `marks`."""
        return Term(
            lambda value: function(self.rounded(value)),
            self.inputs,
            self.marks_at(marks),
            is_text=is_text,
            number_type=number_type,
        )

    def marks_at(self, levels: Iterable[Value]) -> frozenset[Value]:
        """Its own marks, and the inputs at which it reaches any of `levels`."""
        check_time()
        if self.is_raw:
            return self.marks.union(levels)
        steps = sorted({each for each in levels if isinstance(each, Fraction)})
        if self.is_flat or not steps:
            return self.marks
        if len(self.marks) > _MOST_PIECES:  # each `abs` or `max` can double them
            raise unsupported(f"a function of {named(self)} in over {_MOST_PIECES:,} pieces")

        def side(x: float) -> int | None:
            check_time()
            with suppress(NoScoreError):
                if isinstance(found := self.at(x), Fraction):
                    return bisect_left(steps, found) + bisect_right(steps, found)
            return None

        ends = [-_FAR, *(each for each in numbers(self.marks) if abs(each) < _FAR), _FAR]
        inside = [
            (math.nextafter(low, high), math.nextafter(high, low)) for low, high in pairwise(ends)
        ]
        return self.marks.union(
            Fraction(each) for low, high in inside for each in _changes(side, low, high)
        )

    def remembered(self) -> "Term":
        """A field that many others use is worked out once for each value."""

        @lru_cache(maxsize=4, typed=True)
        def at(value: Given) -> Value:
            check_time()
            return self.at(value)

        return replace(self, at=at, written=None)


def numbers(marks: Iterable[Value]) -> list[float]:
    return sorted(float(each) for each in marks if isinstance(each, Fraction) and abs(each) < 1e100)


def _changes(side: Callable[[float], int | None], low: float, high: float) -> Iterator[float]:
    """Bisects the floats in their order. Of the two beside a change, gives the shorter to write."""

    def rank(x: float) -> int:
        return int(math.copysign(1, x)) * int(unpack("q", pack("d", abs(x)))[0])

    def number(place: int) -> float:
        return math.copysign(unpack("d", pack("q", abs(place)))[0], place)

    spans = [(rank(low), side(low), rank(high), side(high))] if low < high else []
    while spans:
        start, first, end, last = spans.pop()
        if first != last and end - start == 1:
            yield min(number(start), number(end), key=lambda x: len(repr(x)))
        elif first != last:
            found = side(number(middle := (start + end) // 2))
            spans += [(start, first, middle, found), (middle, found, end, last)]


def joined(terms: Sequence[Term], at: Callable[[Given], Value]) -> Term:
    inputs = frozenset().union(*(each.inputs for each in terms))
    if len(inputs) > 1:
        raise unsupported(f"a term that combines {listed(sorted(inputs))}")
    return Term(
        at,
        inputs,
        frozenset().union(*(each.marks for each in terms)),
        all(each.is_flat for each in terms),
    )


def fixed(value: Value, data_type: str = "double") -> Term:
    return of_type(Term(lambda _: value), data_type)


def of_type(term: Term, data_type: str) -> Term:
    is_text = data_type == "string"
    number_type = "double" if is_text else data_type
    return replace(term, is_text=is_text, is_coded=False, number_type=number_type, written=None)


def single(number: Fraction) -> Fraction:
    """Rounded to 32 bits, unless that gives a whole number: codes and whole edges stay plain."""
    if abs(number) > 3e38:
        return number
    short: float = unpack("f", pack("f", float(number)))[0]
    return number if short.is_integer() and abs(short) < 1e5 else Fraction(short)


def typed(text: str, data_type: str) -> Value:
    if data_type == "string":
        return text
    if data_type == "boolean":
        if (flag := text.strip().lower()) not in ("true", "false", "1", "0", "1.0", "0.0"):
            raise invalid(f"has {quoted(text)} where it needs true or false")
        return Fraction(flag[0] in "t1")
    with suppress(ValueError):  # an open end is written as INF, or as the largest double
        if abs(far := float(text)) >= 1e100:
            return Fraction(math.copysign(1e300, far))
    number = exact(text, "A constant")
    return single(number) if data_type == "float" else number


def type_of_texts(texts: Iterable[str]) -> str:
    """For values whose type the file leaves open."""
    texts = [each.strip() for each in texts]
    if all(each.lstrip("+-").isdecimal() for each in texts):
        return "integer"
    for data_type in ("double", "boolean"):
        with suppress(InputError):
            for each in texts:
                typed(each, data_type)
            return data_type
    return "string"


def cast(term: Term, data_type: str | None) -> Term:
    if data_type is None:
        return term
    if term.written is not None:
        term = fixed(typed(term.written, data_type), data_type)
    elif data_type == term.data_type:
        return term
    if data_type == "string":
        return _as_text(term)
    if term.is_text:
        term = term.then(lambda value: _as_number(value, data_type))
    inner = term
    if data_type == "float":

        def at(value: Given) -> Value:
            found, rounds = inner.at(value), inner.is_flat or isinstance(value, float)
            return single(found) if rounds and isinstance(found, Fraction) else found

        term = replace(term, at=at, is_raw=False)
    elif data_type != "double" and not term.is_flat:
        if (data_type, term.number_type) != ("integer", "integer"):
            raise unsupported(f"the dataType {quoted(data_type)} on a fraction of {named(term)}")
    elif data_type != "double":

        def whole(value: Value) -> Value:
            if isinstance(value, Fraction) and (
                value.denominator > 1 or (data_type == "boolean" and value not in (0, 1))
            ):
                raise NoScoreError
            return value

        term = term.then(whole)
    return of_type(term, data_type)


def _as_text(term: Term) -> Term:
    if term.is_text:
        return term
    if term.number_type == "boolean":
        return term.then(lambda x: None if x is None else "true" if x else "false", is_text=True)
    if term.number_type != "integer":  # one evaluator writes 2 and another 2.0
        raise unsupported(f"a decimal number of {named(term)} turned into a string")
    return replace(term, is_coded=True)


def _as_number(value: Value, data_type: str) -> Value:
    if not isinstance(value, str):
        return value
    with suppress(InputError):
        if value != UNSEEN:
            return typed(value, data_type)
    raise NoScoreError


def as_number(term: Term) -> Term:
    """Text whose levels are numbers can serve as one."""
    return cast(term, "double") if term.is_text or term.is_coded else term


def named(term: Term) -> str:
    return listed(term.inputs) or "a constant"
