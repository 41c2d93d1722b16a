"""What several inputs come to together: a sum of terms, or a probability made from one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

from scipy.special import expit, ndtr

from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.models.piecewise import Value
from scorerisk.formats.models.pmml.terms import ONE, ZERO, Term, as_number, check_time
from scorerisk.formats.models.pmml.vocabulary import invalid, unsupported
from scorerisk.quant.scoring.model import Link


@dataclass(frozen=True, eq=False)
class Part:
    """One term of a sum. A scorecard's characteristic also has reasons and a baseline."""

    term: Term
    reason: Callable[[Value], str | None] | None = None
    baseline: Fraction | None = None
    points: tuple[Fraction, ...] = ()
    """Every value that it can take, if they are known."""


@dataclass(frozen=True)
class Sum:
    """It is missing if any part is."""

    constant: Fraction
    weights: dict[Part, Fraction]

    @classmethod
    def of(cls, quantity: "Quantity") -> "Sum":
        if isinstance(quantity, Curve):
            raise unsupported("a probability or an 'exp' that is used as a term of a sum")
        if isinstance(quantity, Sum):
            return quantity
        if quantity.inputs:
            return cls(ZERO, {Part(as_number(quantity)): ONE})
        if not isinstance(constant := as_number(quantity).at(None), Fraction):
            raise invalid("adds a constant that is missing")
        return cls(constant, {})

    def line(self, factor: Fraction, shift: Fraction = ZERO) -> "Sum":
        weights = {part: _short(factor * each) for part, each in self.weights.items()}
        return Sum(_short(factor * self.constant + shift), weights)

    @property
    def is_whole(self) -> bool:
        return self.constant.denominator == 1 and all(
            part.points and all((weight * each).denominator == 1 for each in part.points)
            for part, weight in self.weights.items()
        )

    def stays_within(self, low: Fraction | float, high: Fraction | float) -> bool:
        values = [[w * each for each in part.points] for part, w in self.weights.items()]
        return all(values) and (
            low <= self.constant + sum(map(min, values))
            and self.constant + sum(map(max, values)) <= high
        )

    def in_terms_of(self, other: "Sum") -> tuple[float, float] | None:
        """The factor and shift that make this sum of the other, if there are any."""
        if self.weights.keys() != other.weights.keys() or not any(other.weights.values()):
            return None
        largest = max(other.weights, key=lambda part: abs(other.weights[part]))
        factor = self.weights[largest] / other.weights[largest]
        if factor and all(
            math.isclose(each, factor * other.weights[part], rel_tol=1e-12)
            for part, each in self.weights.items()
        ):
            return float(factor), float(self.constant - factor * other.constant)
        return None


def _short(number: Fraction) -> Fraction:
    """A long chain of products must not grow without end."""
    return number if number.denominator.bit_length() < 2_000 else Fraction(float(number))


def total(sums: Sequence[Sum]) -> Sum:
    weights: dict[Part, Fraction] = {}
    for each in sums:
        check_time()
        for part, weight in each.weights.items():
            weights[part] = _short(weights.get(part, ZERO) + weight)
    return Sum(reduce(lambda so_far, each: _short(so_far + each.constant), sums, ZERO), weights)


Line = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Curve:
    """(a E + b) / (c E + d), where E is the odds that the link gives to `index`.

    A probability, its complement, the odds and 1 / (1 + exp(-x)) at each step all have this form.
    """

    index: Sum
    above: Line = (ONE, ZERO)
    below: Line = (ONE, ONE)
    link: Link = "logit"

    def line(self, factor: Fraction, shift: Fraction = ZERO) -> "Curve":
        (a, b), (c, d) = self.above, self.below
        return replace(self, above=(_short(factor * a + shift * c), _short(factor * b + shift * d)))

    def complement(self) -> "Curve":
        return self.line(-ONE, ONE)

    def logarithm(self) -> Sum | None:
        (a, b), (c, d) = self.above, self.below
        if self.link == "logit" and b == c == 0 and a * d > 0:
            return self.index.line(ONE, Fraction(math.log(a / d)))
        if self.link == "logit" and a == d == 0 and b * c > 0:
            return self.index.line(-ONE, Fraction(math.log(b / c)))
        return None

    def probability_index(self) -> Sum | None:
        """The sum whose link this is, if it is a probability that runs from 0 to 1."""
        (a, b), (c, d) = self.above, self.below
        if c * d <= 0 or (a / c, b / d) not in ((ONE, ZERO), (ZERO, ONE)):
            return None
        if self.link == "probit" and c != d:
            return None
        sign = ONE if a else -ONE
        return self.index.line(sign, sign * Fraction(math.log(c / d)))

    def at(self, index: float) -> float:
        (a, b), (c, d) = map(float, self.above), map(float, self.below)
        p, q = (float((expit if self.link == "logit" else ndtr)(x)) for x in (index, -index))
        return (a * p + b * q) / (c * p + d * q) if c * p + d * q else math.nan


Quantity = Term | Sum | Curve


def inputs_of(quantity: Quantity) -> set[str]:
    if isinstance(quantity, Term):
        return set(quantity.inputs)
    index = quantity.index if isinstance(quantity, Curve) else quantity
    return {name for part in index.weights for name in part.term.inputs}


def exponential(index: Sum) -> Curve:
    return Curve(index, below=(ZERO, ONE))


def cannot_combine(what: str, quantities: Sequence[Quantity]) -> InputError:
    names = sorted(set().union(*map(inputs_of, quantities)))
    if len(names) < 2:
        return unsupported(f"{what} applied to the model's prediction")
    return unsupported(f"{what} applied to a term that combines {listed(names, 5)}")


def combined(name: str, quantities: Sequence[Quantity]) -> Sum | Curve:
    """A built-in function of arguments that together depend on several inputs."""
    operands = [each if isinstance(each, Curve) else Sum.of(each) for each in quantities]
    if (found := _combined(name, operands)) is None:
        raise cannot_combine(f"the function {quoted(name)}", quantities)
    return found


def _combined(name: str, operands: list[Sum | Curve]) -> Sum | Curve | None:
    left, right = operands[0], operands[-1]
    first, last = (
        each.constant if isinstance(each, Sum) and not each.weights else None
        for each in (left, right)
    )
    match name, left, right:
        case "-", _, _:
            return _combined("+", [left, right.line(-ONE)])
        case "+", Sum() as one, Sum() as other:
            return total([one, other])
        case (("+" | "*"), _, _) if first is not None:
            return right.line(ONE, first) if name == "+" else right.line(first)
        case (("+" | "*"), _, _) if last is not None:
            return left.line(ONE, last) if name == "+" else left.line(last)
        case "/", _, _ if last:
            return left.line(1 / last)
        case "/", _, Curve() as curve if first is not None:
            return replace(curve, above=curve.below, below=curve.above).line(first)
        case "/", Curve() as one, Curve() as other:
            return _ratio(one, other)
        case (("round" | "floor" | "ceil"), Sum() as points, _) if points.is_whole:
            return points
        case (("min" | "max"), _, _) if len(operands) == 2 and first is not None and last is None:
            return _combined(name, [right, left])
        case (("min" | "max"), Sum() as points, _) if len(operands) == 2 and last is not None:
            limits = (-math.inf, last) if name == "min" else (last, math.inf)
            return points if points.stays_within(*limits) else None
        case "exp", Sum() as index, _:
            return exponential(index)
        case "pow", _, Sum() as index if first is not None and first > 0:
            return exponential(index.line(Fraction(math.log(first))))
        case (("ln" | "log10"), Curve() as curve, _) if found := curve.logarithm():
            return found if name == "ln" else found.line(Fraction(1 / math.log(10)))
    return None


def _ratio(one: Curve, other: Curve) -> Curve | None:
    if (one.link, one.below) != (other.link, other.below):
        return None
    if one.index.in_terms_of(other.index) != (1, 0):
        return None
    return replace(one, below=other.above)
