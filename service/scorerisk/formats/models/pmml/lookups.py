"""The expressions that look a field's value up in bins, a table or a list of knots."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from xml.etree.ElementTree import Element

from scorerisk.errors import quoted
from scorerisk.formats.models.piecewise import Value, exact
from scorerisk.formats.models.pmml.functions import compared
from scorerisk.formats.models.pmml.inputs import within
from scorerisk.formats.models.pmml.terms import (
    Given,
    NoScoreError,
    Term,
    as_number,
    cast,
    joined,
    named,
    of_type,
    type_of_texts,
    typed,
)
from scorerisk.formats.models.pmml.vocabulary import column_name, invalid, parts, table_rows


def looked_up(element: Element, source: Term, wanted: str | None) -> Term:
    """`wanted` is the type of the result, if the element states none."""
    match element.tag:
        case "FieldRef":
            term = source
        case "NormDiscrete":
            level = source.constant(element.get("value"))
            term = of_type(compared(source, "equal", level), "double")
        case "NormContinuous":
            term = _normalised(element, as_number(source))
        case "Discretize":
            return _binned(element, as_number(source), wanted)
        case _:
            return _mapped(element, source, wanted)
    if "mapMissingTo" not in element.attrib:
        return term
    term, (absent,) = _widened(term, [element.get("mapMissingTo")])
    inner = term.at
    return replace(term, at=lambda value: absent if source.at(value) is None else inner(value))


def _widened(term: Term, texts: Sequence[str | None]) -> tuple[Term, list[Value]]:
    """The term in a type that can hold these replacements too, and their values."""
    given = type_of_texts(each for each in texts if each is not None)
    if (term.data_type, given) == ("integer", "double"):
        term = of_type(term, "double")
    elif term.data_type == "boolean" and any(each not in (None, "true", "false") for each in texts):
        term = of_type(term, "double")  # evaluators let a test stand for 0 or 1
    values = [None if each is None else term.constant(each) for each in texts]
    return replace(term, written=None), values


def with_replacements(element: Element, term: Term, arguments: Sequence[Term]) -> Term:
    """In an Apply, `mapMissingTo` is for a missing argument and `defaultValue` for the result."""
    term, (absent, default) = _widened(
        term, [element.get("mapMissingTo"), element.get("defaultValue")]
    )
    is_choice = element.get("function") == "if"

    def at(value: Given) -> Value:
        found = [each.at(value) for each in arguments] if absent is not None else []
        if None in found:
            if is_choice and found[0] is not None and term.at(value) is not None:
                raise NoScoreError  # evaluators differ on whether the branch not taken counts
            return absent
        return default if (result := term.at(value)) is None else result

    return replace(term, at=at, marks=joined([term, *arguments], at).marks)


def _table(
    element: Element,
    source: Term,
    wanted: str | None,
    texts: Sequence[str],
    position: Callable[[Value], int | None],
    marks: Sequence[Value],
) -> Term:
    """`position` says which of `texts` a value gets."""
    rest = [element.get("mapMissingTo"), element.get("defaultValue")]
    stated = element.get("dataType", wanted)
    data_type = "string" if stated == "string" else type_of_texts(filter(None, [*texts, *rest]))
    *results, absent, other = (
        None if each is None else typed(each, data_type) for each in (*texts, *rest)
    )
    term = source.then(
        lambda x: absent if x is None else other if (at := position(x)) is None else results[at],
        marks,
    )
    return cast(of_type(term, data_type), stated or ("double" if data_type == "integer" else None))


def _check_apart(element: Element, source: Term) -> None:
    """A bin of one value may lie inside a range, as a special code does. The first then counts."""
    spans = sorted(
        (
            float(each.get("leftMargin", "-inf")),
            float(each.get("rightMargin", "inf")),
            each.get("closure", ""),
        )
        for each in element.iterfind("DiscretizeBin/Interval")
    )
    for (_, end, lower), (start, _, upper) in pairwise(each for each in spans if each[0] < each[1]):
        if start < end or (
            start == end and lower.endswith("Closed") and upper.startswith("closed")
        ):
            raise invalid(
                f"has bins of {named(source)} that overlap at {start:g}, and evaluators differ on "
                "which counts"
            )


def _binned(element: Element, source: Term, wanted: str | None) -> Term:
    bins = element.findall("DiscretizeBin")
    ranges = [within(parts(each)[0]) for each in bins]
    _check_apart(element, source)
    return _table(
        element,
        source,
        wanted,
        [each.get("binValue", "") for each in bins],
        lambda x: next((at for at, (holds, _) in enumerate(ranges) if holds(x)), None),
        [end for _, ends in ranges for end in ends],
    )


def _mapped(element: Element, source: Term, wanted: str | None) -> Term:
    key = column_name(element.findall("FieldColumnPair")[0].get("column", ""))
    output, rows = column_name(element.get("outputColumn", "")), table_rows(element)
    positions: dict[Value, int] = {}
    for at, row in enumerate(rows):
        if absent := [each for each in (key, output) if each not in row]:
            raise invalid(f"lacks the column {quoted(absent[0])} in a row of MapValues")
        if rows[positions.setdefault(source.constant(row[key]), at)][output] != row[output]:
            raise invalid(f"maps {quoted(row[key])} of {named(source)} to two values")
    texts = [row[output] for row in rows]
    return _table(element, source, wanted, texts, positions.get, list(positions))


def _normalised(element: Element, source: Term) -> Term:
    knots, heights = (
        [exact(each.get(name), "A LinearNorm") for each in parts(element)]
        for name in ("orig", "norm")
    )
    if len(knots) < 2 or any(low >= high for low, high in pairwise(knots)):
        raise invalid(f"needs two or more rising LinearNorm for {named(source)}")
    outliers = element.get("outliers", "asIs")

    def at(value: Given) -> Value:
        seen, x = source.rounded(value), source.at(value)
        if not (isinstance(seen, Fraction) and isinstance(x, Fraction)):
            return None
        if outliers != "asIs" and not knots[0] <= seen <= knots[-1]:
            if outliers == "asMissingValues" and "mapMissingTo" in element.attrib:
                raise NoScoreError  # evaluators differ on whether it then applies
            return None if outliers == "asMissingValues" else heights[-(seen > knots[0])]
        end = min(max(bisect_right(knots, seen), 1), len(knots) - 1)
        slope = (heights[end] - heights[end - 1]) / (knots[end] - knots[end - 1])
        found = heights[end - 1] + (x - knots[end - 1]) * slope
        return Fraction(float(found)) if isinstance(value, float) else found

    return Term(at, source.inputs, source.marks_at(knots), source.is_flat)
