"""PMML's fields, expressions and predicates, as exact functions of one input."""

import operator
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any
from xml.etree.ElementTree import Element

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.pieces import (
    UNSEEN,
    Answer,
    Rule,
    Value,
    binned_variable,
    exact,
    levels_variable,
)
from scorerisk.formats.scorecard_spec import Variable
from scorerisk.formats.tables.cells import cell_text

_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "equal": operator.eq,
    "notEqual": operator.ne,
    "lessThan": operator.lt,
    "lessOrEqual": operator.le,
    "greaterThan": operator.gt,
    "greaterOrEqual": operator.ge,
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def unsupported(what: str) -> InputError:
    return InputError("unsupported_model", f"The PMML has {what}, which is not supported.")


def parts(element: Element) -> list[Element]:
    return [each for each in element if each.tag != "Extension"]


@dataclass(frozen=True)
class Term:
    """`at` gives None for missing. It is linear between `marks`, or constant there if `is_flat`."""

    at: Callable[[Value], Value]
    inputs: frozenset[str] = frozenset()
    marks: frozenset[Value] = frozenset()
    is_flat: bool = True
    is_raw: bool = False
    """It is an input itself, so a constant that it is compared with is a mark."""
    is_text: bool = False
    is_coded: bool = False
    """Its levels are numbers or booleans, so that 2 and 2.0 are one level."""

    def constant(self, text: str | None) -> Value:
        if self.is_coded:
            with suppress(ValueError):
                return cell_text(float(text or "")) or ""
            return (text or "").lower()
        return (text or "") if self.is_text else exact(text, "A constant")

    def then(
        self,
        function: Callable[[Value], Value],
        marks: Sequence[Value] = (),
        *,
        is_text: bool = False,
    ) -> "Term":
        """A step function of this term."""
        if marks and not (self.is_raw or self.is_flat):
            raise unsupported("a comparison or binning of a transformed number")
        own = frozenset(marks) if self.is_raw or self.is_text else frozenset()
        return Term(
            lambda value: function(self.at(value)), self.inputs, self.marks | own, is_text=is_text
        )


def joined(terms: Sequence[Term], at: Callable[[Value], Value]) -> Term:
    inputs = frozenset().union(*(each.inputs for each in terms))
    if len(inputs) > 1:
        raise unsupported(f"a term that combines {listed(sorted(inputs))}")
    return Term(
        at,
        inputs,
        frozenset().union(*(each.marks for each in terms)),
        all(each.is_flat for each in terms),
    )


def _within(interval: Element) -> tuple[Callable[[Value], bool], list[Value]]:
    low, high = (
        None if (text := interval.get(side)) is None else exact(text, "A margin")
        for side in ("leftMargin", "rightMargin")
    )
    closure = interval.get("closure", "")
    above = _COMPARISONS["greaterOrEqual" if closure.startswith("closed") else "greaterThan"]
    below = _COMPARISONS["lessOrEqual" if closure.endswith("Closed") else "lessThan"]
    return lambda x: (low is None or above(x, low)) and (high is None or below(x, high)), [
        each for each in (low, high) if each is not None
    ]


class Fields:
    def __init__(self, root: Element, model: Element) -> None:
        self._data = {
            each.get("name", ""): each for each in root.iterfind("DataDictionary/DataField")
        }
        self._mining = {
            each.get("name", ""): each for each in model.iterfind("MiningSchema/MiningField")
        }
        derived = (
            *root.iterfind("TransformationDictionary/DerivedField"),
            *model.iterfind("LocalTransformations/DerivedField"),
        )
        self._derived = {each.get("name", ""): each for each in derived}
        self._budget = 100_000

    def _is_text(self, name: str) -> bool:
        field = self._data[name]
        return (
            field.get("dataType") in ("string", "boolean")
            or self._mining.get(name, field).get("optype", field.get("optype")) == "categorical"
        )

    def field(self, name: str | None) -> Term:
        self._budget -= 1
        if self._budget < 0:
            raise unsupported("too many derived fields")
        if name in self._derived:
            derived = self._derived[name]
            expression = next(
                each for each in parts(derived) if each.tag not in ("Value", "Interval")
            )
            return self.expression(expression, derived.get("dataType") == "string")
        if name not in self._data:
            raise InputError(
                "invalid_model", f"The PMML uses the field {quoted(name)}, but does not declare it."
            )
        is_text = self._is_text(name)
        return Term(
            lambda value: value,
            frozenset([name]),
            is_flat=is_text,
            is_raw=True,
            is_text=is_text,
            is_coded=is_text and self._data[name].get("dataType", "string") != "string",
        )

    def number(self, term: Term) -> Term:
        """A categorical field whose levels are numbers can serve as one."""
        if not term.is_text:
            return term
        return term.then(
            lambda value: (
                None if value in (None, UNSEEN) else exact(str(value), "A level used as a number")
            )
        )

    def expression(self, element: Element, is_text: bool = False) -> Term:
        def result(text: str | None) -> Value:
            return (
                None
                if text is None
                else text
                if is_text
                else exact(text, f"A value in {element.tag}")
            )

        match element.tag:
            case "Constant":
                is_text = is_text or element.get("dataType") == "string"
                constant = result(element.text or "")
                return Term(lambda _: constant, is_text=is_text)
            case "FieldRef":
                term = self.field(element.get("field"))
                is_text = term.is_text
            case "NormDiscrete":
                source = self.field(element.get("field"))
                level = source.constant(element.get("value"))
                term = source.then(
                    lambda value: None if value is None else Fraction(value == level), [level]
                )
            case "Discretize":
                bins = [
                    (*_within(parts(each)[0]), result(each.get("binValue")))
                    for each in element.iterfind("DiscretizeBin")
                ]
                other = result(element.get("defaultValue"))
                return self.number(self.field(element.get("field"))).then(
                    lambda x: (
                        result(element.get("mapMissingTo"))
                        if x is None
                        else next((value for holds, _, value in bins if holds(x)), other)
                    ),
                    [mark for _, marks, _ in bins for mark in marks],
                    is_text=is_text,
                )
            case "MapValues":
                pairs = element.findall("FieldColumnPair")
                if len(pairs) != 1 or element.find("InlineTable") is None:
                    raise unsupported("a MapValues that is not an inline table of one field")
                source, rows = self.field(pairs[0].get("field")), element.findall("InlineTable/row")
                key, output = (
                    str(each).rpartition(":")[2]
                    for each in (pairs[0].get("column"), element.get("outputColumn"))
                )
                cells = [{cell.tag: cell.text for cell in row} for row in reversed(rows)]
                table = {source.constant(row.get(key)): result(row.get(output)) for row in cells}
                absent, other = (
                    result(element.get("mapMissingTo")),
                    result(element.get("defaultValue")),
                )
                return source.then(
                    lambda value: absent if value is None else table.get(value, other),
                    list(table),
                    is_text=is_text,
                )
            case "NormContinuous":
                term = self._normalised(element)
            case "Apply":
                term = self._applied(element, is_text)
            case _:
                raise unsupported(f"the expression {quoted(element.tag)}")
        absent, inner = result(element.get("mapMissingTo")), term.at
        return replace(term, at=lambda value: absent if (found := inner(value)) is None else found)

    def _normalised(self, element: Element) -> Term:
        source = self.field(element.get("field"))
        knots = [
            (exact(each.get("orig"), "A LinearNorm"), exact(each.get("norm"), "A LinearNorm"))
            for each in element.iterfind("LinearNorm")
        ]
        outliers = element.get("outliers", "asIs")
        if not source.is_raw or source.is_text or len(knots) < 2 or outliers == "asMissingValues":
            raise unsupported("a NormContinuous of a derived field, or with outliers as missing")

        def at(value: Value) -> Value:
            if not isinstance(value, Fraction):
                return None
            x = (
                min(max(value, knots[0][0]), knots[-1][0])
                if outliers == "asExtremeValues"
                else value
            )
            index = min(max(sum(x > orig for orig, _ in knots), 1), len(knots) - 1)
            (x0, y0), (x1, y1) = knots[index - 1 : index + 1]
            return y0 + (x - x0) * (y1 - y0) / (x1 - x0)

        return Term(at, source.inputs, frozenset(orig for orig, _ in knots), is_flat=False)

    def _applied(self, element: Element, is_text: bool) -> Term:
        name, children = element.get("function", ""), parts(element)
        if "defaultValue" in element.attrib:
            raise unsupported("a defaultValue in an Apply")
        if name in ("isMissing", "isNotMissing"):
            return self.expression(children[0]).then(
                lambda value: Fraction((value is None) == (name == "isMissing"))
            )
        if name in _COMPARISONS and children[1].tag == "Constant":
            return _compared(self.expression(children[0]), name, children[1].text)
        if name == "if":
            test, *branches = (
                self.expression(children[0]),
                *(self.expression(each, is_text) for each in children[1:]),
            )
            branches.append(Term(lambda _: None))
            term = joined(
                [test, *branches],
                lambda value: (
                    None if (holds := test.at(value)) is None else branches[not holds].at(value)
                ),
            )
            return replace(term, is_text=branches[0].is_text)
        if name not in _ARITHMETIC or len(children) != 2:
            raise unsupported(f"the function {quoted(name)}")
        left, right = (self.number(self.expression(each)) for each in children)
        if (name == "*" and not (left.is_flat or right.is_flat)) or (
            name == "/" and not right.is_flat
        ):
            raise unsupported(f"a {quoted(name)} that is not linear")

        def at(value: Value) -> Value:
            one, other = left.at(value), right.at(value)
            return (
                None
                if one is None or other is None or (name == "/" and not other)
                else Fraction(_ARITHMETIC[name](one, other))
            )

        return joined([left, right], at)

    def predicate(self, element: Element) -> Term:
        """1 for true, 0 for false, and None for unknown."""
        if element.tag in ("True", "False"):
            return Term(lambda _: Fraction(element.tag == "True"))
        name = element.get("operator") or element.get("booleanOperator") or ""
        if element.tag == "CompoundPredicate" and name in ("and", "or"):
            members, decisive = (
                [self.predicate(each) for each in parts(element)],
                Fraction(name == "or"),
            )

            def at(value: Value) -> Value:
                found = [each.at(value) for each in members]
                return decisive if decisive in found else None if None in found else 1 - decisive

            return joined(members, at)
        if element.tag not in ("SimplePredicate", "SimpleSetPredicate"):
            raise unsupported(f"the predicate {quoted(f'{element.tag} {name}'.strip())}")
        source = self.field(element.get("field"))
        if name in ("isMissing", "isNotMissing"):
            return source.then(lambda value: Fraction((value is None) == (name == "isMissing")))
        if element.tag == "SimplePredicate":
            return _compared(source, name, element.get("value"))
        chosen = [source.constant(each) for each in _array(element.findtext("Array") or "")]
        return source.then(
            lambda value: (
                None if value is None else Fraction((value in chosen) == (name == "isIn"))
            ),
            chosen,
        )

    def variable(
        self, name: str, rule: Rule, marks: frozenset[Value], notices: list[Notice]
    ) -> Variable:
        """`rule` gets the value after the field's treatment of missing and invalid ones."""
        field, mining, source = (
            self._data[name],
            self._mining.get(name, Element("")),
            self.field(name),
        )
        if mining.get("outliers", "asIs") != "asIs":
            raise unsupported(f"a treatment of outliers in {quoted(name)}")
        kinds: dict[str, list[Value]] = {"valid": [], "invalid": [], "missing": []}
        for each in field.iterfind("Value"):
            if source.is_text or each.get("value", "").strip("+-")[:1].isdigit():
                kinds[each.get("property", "valid")].append(source.constant(each.get("value")))
        intervals = [_within(each) for each in field.iterfind("Interval")]
        if kinds["valid"] and not source.is_text and field.get("optype") == "ordinal":
            raise unsupported(f"a list of values for the ordinal number {quoted(name)}")
        treatment, filler = (
            mining.get("invalidValueTreatment", "returnInvalid"),
            mining.get("missingValueReplacement"),
        )

        def treated(value: Value) -> Answer | None:
            if value is not None and value not in kinds["missing"]:
                allowed = (
                    value in kinds["valid"] or not kinds["valid"]
                    if source.is_text
                    else not intervals or any(holds(value) for holds, _ in intervals)
                )
                if (allowed and value not in kinds["invalid"]) or treatment == "asIs":
                    return rule(value)
                if treatment == "asValue":
                    return rule(source.constant(mining.get("invalidValueReplacement")))
                if treatment == "returnInvalid":
                    return None
            if mining.get("missingValueTreatment") == "returnInvalid":
                return None
            return rule(None if filler is None else source.constant(filler))

        known = [
            *(each for values in kinds.values() for each in values),
            *marks,
            *(mark for _, ends in intervals for mark in ends),
        ]
        if source.is_text:
            return levels_variable(
                name, treated, [*map(str, kinds["valid"]), *sorted(map(str, known))]
            )
        return binned_variable(
            name, treated, [float(each) for each in known if isinstance(each, Fraction)], notices
        )


def _compared(source: Term, name: str, text: str | None) -> Term:
    if name not in _COMPARISONS or (source.is_text and name not in ("equal", "notEqual")):
        raise unsupported(f"the comparison {quoted(name)} on {listed(source.inputs)}")
    constant = source.constant(text)
    return source.then(
        lambda value: None if value is None else Fraction(_COMPARISONS[name](value, constant)),
        [constant],
    )


def _array(text: str) -> list[str]:
    return [
        bare or enclosed.replace('\\"', '"')
        for enclosed, bare in re.findall(r'"((?:\\"|[^"])*)"|(\S+)', text)
    ]
