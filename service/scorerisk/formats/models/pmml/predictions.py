"""A model's prediction, and the terms that both kinds of regression are made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from xml.etree.ElementTree import Element

from scorerisk.errors import listed, quoted
from scorerisk.formats.models.piecewise import Value, exact
from scorerisk.formats.models.pmml.functions import applied
from scorerisk.formats.models.pmml.sums import Curve, Quantity, Sum
from scorerisk.formats.models.pmml.terms import ZERO, Term, fixed
from scorerisk.formats.models.pmml.vocabulary import invalid, unsupported
from scorerisk.text.spellings import Spellings


@dataclass(frozen=True)
class Prediction:
    value: Sum | Curve
    """With `classes`, the probability of the first."""
    classes: tuple[str, ...] = ()
    scorecard: Element | None = None
    """The Scorecard whose points it is."""

    def probability_of(self, label: str) -> Curve:
        assert isinstance(self.value, Curve)
        if (position := Spellings(self.classes).find(label)) is None:
            raise invalid(f"names the class {quoted(label)}, but has {listed(self.classes)}")
        return self.value.complement() if position else self.value


def target_of(model: Element) -> str | None:
    names = [
        each.get("name")
        for each in model.iterfind("MiningSchema/MiningField")
        if each.get("usageType") in ("target", "predicted")
    ]
    return names[0] if names else model.get("targetVariableName", model.get("targetFieldName"))


def by_level(source: Term, values: Mapping[Value, Fraction], if_missing: Value) -> Term:
    return source.then(lambda x: if_missing if x is None else values.get(x, ZERO), list(values))


def power(value: Quantity, text: str | None, name: str) -> Quantity:
    if (exponent := exact(text, "An exponent")) == 1:
        return value
    if not (isinstance(value, Term) and value.is_flat):
        raise unsupported(f"an interaction or a power of {quoted(name)}")
    return applied("pow", [value, fixed(exponent)])


def product(factors: Sequence[Quantity]) -> Quantity:
    """Of terms in one input, such as a slope that holds in one bin."""
    if len(factors) == 1:
        return factors[0]
    terms = [each for each in factors if isinstance(each, Term)]
    names = sorted({name for each in terms for name in each.inputs})
    if len(terms) < len(factors) or len(names) > 1 or sum(not each.is_flat for each in terms) > 1:
        raise unsupported(f"an interaction or a power of {listed(names)}")
    return reduce(lambda left, right: applied("*", [left, right]), terms)
