"""An input of the model: which values are valid, and what takes the place of the others."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import isnan
from xml.etree.ElementTree import Element

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.models.piecewise import (
    UNSEEN,
    Answer,
    Rule,
    Value,
    binned_variable,
    levels_variable,
    lines_between,
)
from scorerisk.formats.models.pmml.terms import (
    Given,
    NoScoreError,
    Term,
    cast,
    check_time,
    numbers,
    of_type,
    typed,
)
from scorerisk.formats.models.pmml.vocabulary import check, invalid, unsupported
from scorerisk.formats.models.scorecard import Variable
from scorerisk.text.messages import Message
from scorerisk.text.spellings import MISSING_MARKS, Spellings, fold, number_text


def within(interval: Element) -> tuple[Callable[[Value], bool], list[Value]]:
    """The test of an Interval, and its ends."""
    low, high = (
        None if (text := interval.get(side)) is None else typed(text, "double")
        for side in ("leftMargin", "rightMargin")
    )
    closure = interval.get("closure", "")

    def holds(x: Value) -> bool:
        assert isinstance(x, Fraction)
        above = not isinstance(low, Fraction) or x > low or (x == low and closure[0] == "c")
        return above and (
            not isinstance(high, Fraction) or x < high or (x == high and closure[-1] == "d")
        )

    return holds, [each for each in (low, high) if each is not None]


def _as_given(value: Given) -> Value:
    if isinstance(value, float):
        return None if isnan(value) else Fraction(value)
    return value


def changes_values(mining: Element) -> bool:
    """Whether a MiningField does anything to a value that is valid or missing."""
    return (
        mining.get("outliers", "asIs") != "asIs"
        or "missingValueReplacement" in mining.attrib
        or mining.get("missingValueTreatment") == "returnInvalid"
    )


def treated(source: Term, mining: Element, status: Callable[[Value], str]) -> Term:
    """`status` says whether a value is valid, invalid or missing."""
    filler, substitute = (
        None if (text := mining.get(name)) is None else source.constant(text)
        for name in ("missingValueReplacement", "invalidValueReplacement")
    )
    on_invalid, outliers = (
        mining.get("invalidValueTreatment", "returnInvalid"),
        mining.get("outliers", "asIs"),
    )
    low, high = (
        None if outliers == "asIs" or (text := mining.get(name)) is None else typed(text, "double")
        for name in ("lowValue", "highValue")
    )
    where = f"in MiningField {quoted(mining.get('name'))}"
    if (on_invalid == "asValue") != (substitute is not None):
        raise invalid(f"needs invalidValueReplacement and 'asValue' together {where}")
    if outliers != "asIs" and (source.is_text or (low, high) == (None, None)):
        raise invalid(f"treats outliers {where}, which needs a number and lowValue or highValue")
    if isinstance(low, Fraction) and isinstance(high, Fraction) and low > high:
        raise invalid(f"has lowValue above highValue {where}")

    def at(value: Given) -> Value:
        seen = source.rounded(value)
        kind = "missing" if seen is None else status(seen)
        if kind == "valid" and isinstance(seen, Fraction):
            under = isinstance(low, Fraction) and seen < low
            if under or (isinstance(high, Fraction) and seen > high):
                return filler if outliers == "asMissingValues" else low if under else high
        if kind == "valid" or (kind, on_invalid) == ("invalid", "asIs"):
            return source.at(value)
        if (kind, on_invalid) == ("invalid", "asValue"):
            return substitute
        if (kind, on_invalid) == ("invalid", "returnInvalid") or (
            mining.get("missingValueTreatment") == "returnInvalid"
        ):
            raise NoScoreError
        return filler

    return replace(source, at=at, marks=source.marks_at({low, high} - {None}))


@dataclass
class Input:
    name: str
    term: Term
    """Its value after the treatment of missing, invalid and outlying ones."""
    is_categorical: bool
    valid: list[Value]
    missing_words: list[str]
    """Texts that stand for a missing number."""
    is_closed: bool
    """Only the listed values reach the model as they are."""
    notices: list[Notice]
    ignores_case: bool = False
    cuts: list[tuple[slice, bool]] = field(default_factory=list)
    """The parts of its text that the model looks at, and whether each is a SAS column's width."""

    @classmethod
    def of(cls, declared: Element, mining: Element) -> "Input":
        name = check(declared).get("name", "")
        optype = mining.get("optype", declared.get("optype"))
        data_type = declared.get("dataType", "string" if optype == "categorical" else "double")
        values, intervals = declared.findall("Value"), declared.findall("Interval")
        has_list = any(each.get("property", "valid") == "valid" for each in values)
        source = Term(_as_given, frozenset([name]), is_flat=data_type == "string", is_raw=True)
        if data_type != "float":
            source = of_type(source, data_type)
        elif optype == "continuous" and not has_list:
            source = cast(source, "float")
        if intervals and data_type in ("string", "boolean"):
            raise invalid(f"has an Interval for {quoted(name)}, which is not a number")
        kinds, words = _listed_values(source, values)
        valid = [value for value, kind in kinds.items() if kind == "valid"]
        if (
            optype == "ordinal"
            and not source.is_text
            and numbers(valid) != list(map(_float, valid))
        ):
            raise unsupported(f"an order of its own for the ordinal number {quoted(name)}")
        ranges = [] if valid else [within(each) for each in intervals]

        def status(value: Value) -> str:
            inside = not valid and (not ranges or any(holds(value) for holds, _ in ranges))
            return kinds.get(value, "valid" if inside else "invalid")

        ends = [*kinds, *(end for _, own in ranges for end in own)]
        term = treated(replace(source, marks=source.marks_at(ends)), mining, status)
        is_closed = bool(valid) and mining.get("invalidValueTreatment") != "asIs"
        term = replace(term, is_flat=term.is_flat or is_closed or data_type == "boolean")
        detail = Message(
            "{name} lists valid values beside an interval. As in other evaluators, only the "
            "listed values are valid. Remove them from the file if the interval is meant.",
            name=quoted(name),
        )
        notices = [Notice("interval_ignored", detail)] if intervals and is_closed else []
        return cls(
            name, term.remembered(), optype == "categorical", valid, words, is_closed, notices
        )

    def variable(self, rule: Rule, marks: frozenset[Value], notices: list[Notice]) -> Variable:
        def answer(value: Value) -> Answer | None:
            check_time()
            with suppress(NoScoreError):
                self.term.at(value)
                return rule(value)
            return None

        notices += self.notices
        marks |= self.term.marks
        if self.term.is_text:
            return self._of_text(answer, marks, notices)
        if self.term.number_type == "boolean":
            flags: dict[Value, Value] = {"false": Fraction(0), "true": Fraction(1), None: None}
            return levels_variable(
                self.name, lambda x: answer(flags[x]) if x in flags else None, ["false", "true"]
            )
        points = numbers(marks)
        lines = set(lines_between(answer, points))
        other = next(iter(lines))
        is_level = len(lines) == 1 and not (other and other.slope)
        if is_level and points and (self.is_categorical or other is None):
            levels: dict[Value, Value] = {
                number_text(each): Fraction(each) for each in [*map(_float, self.valid), *points]
            }
            levels |= dict.fromkeys(self.missing_words if other else [])
            return levels_variable(
                self.name,
                lambda x: other if x == UNSEEN else answer(levels.get(x)),
                map(str, levels),
            )
        if lines == {None}:
            raise InputError("invalid_model", f"The model scores no value of {quoted(self.name)}.")
        if self.term.number_type != "integer":
            with suppress(InputError):
                return binned_variable(self.name, answer, points, notices, fill_fractions=False)
        return binned_variable(self.name, answer, points, notices)

    def _of_text(self, rule: Rule, marks: frozenset[Value], notices: list[Notice]) -> Variable:
        named = sorted(each for each in marks if isinstance(each, str))
        levels = [each for each in dict.fromkeys([*map(str, self.valid), *named]) if each.strip()]
        if rule(None) is None:  # unlisted, a mark such as NA is refused as missing
            levels = [each for each in levels if fold(each) not in MISSING_MARKS or rule(each)]
        if self.is_closed:
            return levels_variable(self.name, rule, levels)
        if self.ignores_case:  # an application is matched in any case if only one level could fit
            spellings = Spellings(levels).collisions()
            for same in ([levels[at] for at in each] for each in spellings):
                if len({rule(each) for each in same}) > 1:
                    raise unsupported(f"a change of case, and the levels {listed(same)}")
            repeats = {at for each in spellings for at in each[1:]}
            levels = [each for at, each in enumerate(levels) if at not in repeats]
        cuts = [
            is_width
            for span, is_width in self.cuts
            if span.start or any(len(each) >= span.stop for each in levels)
        ]
        if not all(cuts):
            raise unsupported(
                f"a 'substring' of {quoted(self.name)}", "List its valid values in the DataField."
            )
        if cuts and rule(UNSEEN):
            detail = Message(
                "The model cuts {name} to the width of its SAS column, so a longer text could be "
                "one of its levels. A level that it does not list is refused.",
                name=quoted(self.name),
            )
            notices.append(Notice("unlisted_levels_refused", detail))
            return levels_variable(self.name, lambda x: None if x == UNSEEN else rule(x), levels)
        return levels_variable(self.name, rule, levels)


def _float(value: Value) -> float:
    assert isinstance(value, Fraction)
    return float(value)


def _listed_values(source: Term, values: list[Element]) -> tuple[dict[Value, str], list[str]]:
    kinds: dict[Value, str] = {}
    words = []
    for each in values:
        text, kind = each.get("value", ""), each.get("property", "valid")
        try:
            value = source.constant(text)
        except InputError:
            if kind == "valid":
                raise
            words += [text] if kind == "missing" and fold(text) not in MISSING_MARKS else []
            continue
        if kinds.setdefault(value, kind) != kind:
            raise invalid(f"lists {quoted(text)} as both {kinds[value]} and {kind}")
    return kinds, words
