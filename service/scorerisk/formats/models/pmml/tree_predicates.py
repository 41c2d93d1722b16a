"""The inputs of PMML's trees, and their predicates as tests of one input each."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np

from scorerisk.errors import quoted
from scorerisk.formats.models.pmml.functions import COMPARISONS
from scorerisk.formats.models.pmml.vocabulary import (
    array_values,
    by_name,
    check,
    invalid,
    parts,
    unsupported,
)
from scorerisk.formats.models.trees.building import Json, below_in_single

Value = float | str | None
OTHER = "\0other"
"""Stands for a level that the file does not name."""


def number(text: str | None) -> float:
    try:
        if math.isfinite(found := float(text or "")):
            return found
    except ValueError:
        pass
    raise invalid(f"has {quoted(text)} where a number must be")


@dataclass
class TreeInput:
    name: str
    data_type: str
    levels: list[str] | None
    mining: Element
    missing_codes: list[float]
    is_closed: bool
    refuses_missing: bool = False
    refuses_other: bool = False
    valid: tuple[float, float] = (-math.inf, math.inf)
    """The lowest and the highest number that its Interval holds."""

    @property
    def _inliers(self) -> tuple[float, float]:
        low, high = (self.mining.get(each) for each in ("lowValue", "highValue"))
        if self.mining.get("outliers", "asIs") == "asIs":
            low = high = None
        return -math.inf if low is None else number(low), math.inf if high is None else number(high)

    @property
    def marks(self) -> frozenset[float]:
        """The numbers after which its treatment changes."""
        ends = ((math.nextafter(low, -math.inf), high) for low, high in (self.valid, self._inliers))
        return frozenset(each for pair in ends for each in pair if math.isfinite(each))

    def level(self, text: str) -> str:
        if self.data_type == "boolean":
            return {"1": "true", "0": "false"}.get(text, text)
        return text if self.data_type == "string" else f"{number(text):.15g}"

    def treated(self, value: Value) -> Value:
        on_invalid = self.mining.get("invalidValueTreatment")
        if value == OTHER and self.is_closed and on_invalid in ("asMissing", "asValue"):
            text = self.mining.get("invalidValueReplacement")
            value = None if text is None else self.level(text)
        if isinstance(value, float):
            low, high = self._inliers
            if not self.valid[0] <= value <= self.valid[1] and on_invalid in (
                "asMissing",
                "asValue",
            ):
                text = self.mining.get("invalidValueReplacement")
                value = None if text is None else number(text)
            elif not low <= value <= high:
                is_kept = self.mining.get("outliers") == "asExtremeValues"
                value = min(max(value, low), high) if is_kept else None
        if value is None and (text := self.mining.get("missingValueReplacement")) is not None:
            return number(text) if self.levels is None else self.level(text)
        return value

    def variable(self) -> Json:
        found = {"name": self.name, "missing": "refused" if self.refuses_missing else "allowed"}
        if self.levels is None:
            return found | {"missing_codes": self.missing_codes}
        return found | {
            "levels": self.levels,
            "other": "refused" if self.refuses_other else "allowed",
        }


@dataclass(frozen=True)
class Test:
    at: int | None
    """The input's place. None for a constant."""
    holds: Callable[[Value], bool | None]
    """None is unknown."""
    marks: frozenset[float] = frozenset()
    """The numbers after which it may change."""


@dataclass(frozen=True)
class _Source:
    at: int
    read: Callable[[Value], Value]
    is_single: bool
    """Whether the value has been rounded to single precision on its way."""
    is_float: bool
    """Whether what it is compared with is rounded too."""
    is_flag: bool = False


@dataclass
class TreeFields:
    inputs: list[TreeInput]
    derived: dict[str, Element]
    _tests: dict[tuple[tuple[str, str], ...], Test] = field(default_factory=dict)

    @classmethod
    def of(cls, root: Element, model: Element) -> "TreeFields":
        declared = by_name(root.iterfind("DataDictionary/DataField"))
        active = by_name(
            it
            for it in model.iterfind("MiningSchema/MiningField")
            if it.get("usageType", "active") == "active"
        )
        if strays := active.keys() - declared.keys():
            raise invalid(f"uses the field {quoted(min(strays))}, but does not declare it")
        for each in model.iterfind(".//Segment/*/MiningSchema/MiningField"):
            if each.get("missingValueReplacement") or each.get("outliers", "asIs") != "asIs":
                raise unsupported(f"a segment that replaces values of {quoted(each.get('name'))}")
        found = cls(
            [_input(declared[name], each) for name, each in active.items()],
            by_name(root.iter("DerivedField")),
        )
        for each in (
            *model.iter("SimplePredicate"),
            *model.iter("SimpleSetPredicate"),
            *root.iter("NormDiscrete"),
        ):
            found._note_levels(each)
        return found

    def _note_levels(self, test: Element) -> None:
        own = next((it for it in self.inputs if it.name == test.get("field")), None)
        if own and own.levels is not None and not own.is_closed:
            texts = array_values(parts(test)[0]) if parts(test) else [test.get("value")]
            own.levels[:] = dict.fromkeys(
                [*own.levels, *(own.level(it) for it in texts if it is not None)]
            )

    def _source(self, name: str, depth: int = 0) -> _Source:
        if name not in self.derived:
            for at, each in enumerate(self.inputs):
                if each.name == name:
                    return _Source(
                        at, each.treated, is_float := each.data_type == "float", is_float
                    )
            raise invalid(f"uses {quoted(name)}, which its MiningSchema does not list as active")
        derived = check(self.derived[name])
        inner, data_type = parts(derived)[0], derived.get("dataType")
        if depth > 20 or inner.tag not in ("FieldRef", "NormDiscrete") or len(parts(derived)) > 1:
            raise unsupported(
                f"trees on the {inner.tag} in {quoted(name)}",
                "Trees may use casts and one-hot codes.",
            )
        source = self._source(inner.get("field", ""), depth + 1)
        own, filler = self.inputs[source.at], inner.get("mapMissingTo")
        if (own.levels is not None and not source.is_flag) != (
            inner.tag == "NormDiscrete"
        ) or data_type not in ("float", "double", None):
            raise unsupported(f"trees on the {inner.tag} of that type in {quoted(name)}")
        level = own.level(inner.get("value", "")) if inner.tag == "NormDiscrete" else None

        def read(value: Value) -> Value:
            if (seen := source.read(value)) is None:
                return None if filler is None else number(filler)
            return seen if level is None else float(seen == level)

        return _Source(
            source.at,
            read,
            source.is_single or data_type == "float",
            data_type == "float",
            source.is_flag or level is not None,
        )

    def test(self, element: Element) -> Test:
        if element.tag in ("True", "False"):
            return Test(None, lambda _: element.tag == "True")
        if element.tag == "CompoundPredicate":
            return _compound(
                element.get("booleanOperator", ""), [self.test(it) for it in parts(element)]
            )
        if element.tag == "SimpleSetPredicate":
            texts = array_values(parts(element)[0])
            tests = [self._simple(element.get("field", ""), "equal", each) for each in texts]
            found = _compound("or", tests)
            if element.get("booleanOperator") == "isIn":
                return found
            return Test(
                found.at,
                lambda value: None if (it := found.holds(value)) is None else not it,
                found.marks,
            )
        if (key := tuple(element.items())) not in self._tests:
            self._tests[key] = self._simple(
                element.get("field", ""), element.get("operator", ""), element.get("value")
            )
        return self._tests[key]

    def _simple(self, name: str, how: str, text: str | None) -> Test:
        source = self._source(name)
        if how in ("isMissing", "isNotMissing"):
            return Test(
                source.at,
                lambda value: (source.read(value) is None) == (how == "isMissing"),
                self.inputs[source.at].marks,
            )
        own, compare = self.inputs[source.at], COMPARISONS[how]
        if own.levels is not None and not source.is_flag:
            if how not in ("equal", "notEqual"):
                raise unsupported(f"a {how} on the levels of {quoted(name)}")
            level = own.level(text or "")
            return Test(
                source.at,
                lambda it: None if (seen := source.read(it)) is None else compare(seen, level),
            )
        under, up_to = _ends(number(text), source)

        def holds(value: Value) -> bool | None:
            if (seen := source.read(value)) is None:
                return None
            return bool(compare((float(seen) > under) + (float(seen) > up_to), 1))

        marks = {
            "lessThan": [under],
            "greaterOrEqual": [under],
            "lessOrEqual": [up_to],
            "greaterThan": [up_to],
        }
        return Test(source.at, holds, own.marks.union(marks.get(how, [under, up_to])))


def _ends(value: float, source: _Source) -> tuple[float, float]:
    """The highest double that is below the value, and the highest that equals it."""
    if not source.is_single or abs(value) > 3e38:
        return math.nextafter(value, -math.inf), value
    single = np.float32(value)
    under, up_to = (
        below_in_single(value),
        below_in_single(float(np.nextafter(single, np.float32(np.inf)))),
    )
    if source.is_float or float(single) == value:
        return under, up_to
    return (under, under) if float(single) > value else (up_to, up_to)


def _compound(how: str, tests: list[Test]) -> Test:
    if len(inputs := {each.at for each in tests if each.at is not None}) > 1:
        raise unsupported("a tree with a CompoundPredicate on several fields")

    def holds(value: Value) -> bool | None:
        found = [each.holds(value) for each in tests]
        if how == "surrogate":
            return next((each for each in found if each is not None), None)
        if how != "xor" and (how == "or") in found:
            return how == "or"
        return (
            None if None in found else how == "and" or (how == "xor" and found.count(True) % 2 == 1)
        )

    return Test(
        min(inputs, default=None), holds, frozenset().union(*(each.marks for each in tests))
    )


def _input(declared: Element, mining: Element) -> TreeInput:
    name, data_type = check(declared).get("name", ""), declared.get("dataType", "double")
    is_levels = (
        mining.get("optype", declared.get("optype")) != "continuous" or data_type == "string"
    )
    valid, blank = (
        [
            it.get("value", "")
            for it in declared.iterfind("Value")
            if it.get("property", "valid") == kind
        ]
        for kind in ("valid", "missing")
    )
    on_invalid = mining.get("invalidValueTreatment", "returnInvalid")
    intervals = declared.findall("Interval")
    is_limited = not is_levels and on_invalid in ("asMissing", "asValue") and valid
    if is_limited or intervals[1:] or declared.find("Value[@property='invalid']") is not None:
        raise unsupported(f"trees on {quoted(name)}, with a list of its valid or invalid numbers")
    blank = [each for each in blank if each.lower() not in ("nan", "na", "")]
    if is_levels and blank:
        raise unsupported(f"trees on {quoted(name)}, which has a level that stands for missing")
    found = TreeInput(name, data_type, None, mining, [number(each) for each in blank], bool(valid))
    found.levels = list(dict.fromkeys(map(found.level, valid))) if is_levels else None
    for each in intervals:
        closure = each.get("closure", "")
        low, high = (
            number(each.get("leftMargin", "-1e300")),
            number(each.get("rightMargin", "1e300")),
        )
        found.valid = (
            math.nextafter(low, high) if closure.startswith("open") else low,
            math.nextafter(high, low) if closure.endswith("Open") else high,
        )
    found.refuses_other = bool(valid) and on_invalid == "returnInvalid"
    found.refuses_missing = mining.get("missingValueTreatment") == "returnInvalid"
    return found
