"""Rating grades: made of deciles where a portfolio has none, and put in order of risk."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from scorerisk.book.groups import BLANK
from scorerisk.errors import InputError, listed
from scorerisk.formats.schema import Scalar
from scorerisk.formats.tables.cells import cell_text
from scorerisk.quant.arrays import Floats, Ints, Levels
from scorerisk.quant.rounding import without_noise
from scorerisk.quant.validation.sampling import Sampling
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings, number_text

GradeOrder = Annotated[list[Scalar], Field(min_length=1, max_length=500)]

_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]*)?")
_NUMBERED = re.compile(r"(\D*?)(-?\d+(?:\.\d+)?)")


def deciles(ordered: Floats, weight: Floats | None = None) -> Levels:
    """Of loans that come in order of risk. Those with equal risk share a grade.

    A risk that fills a whole decile is a grade of its own, or it would swallow the safer loans.
    """
    if not len(ordered):
        return Levels(np.empty(0, np.int32), ())
    tenths = np.arange(1, 11)
    if weight is None:
        places = np.maximum(tenths * len(ordered) // 10 - 1, 0)
    else:
        totals = np.cumsum(weight)
        ends = tenths * totals[-1] // 10 if (weight % 1 == 0).all() else tenths * totals[-1] / 10
        places = np.append(np.searchsorted(totals, ends[:-1]), len(ordered) - 1)
    tops = ordered[places]
    starts = np.searchsorted(ordered, tops[1:][tops[1:] == tops[:-1]])
    edges = np.union1d(tops, ordered[starts[starts > 0] - 1])
    sizes = np.diff(np.searchsorted(ordered, edges, "right"), prepend=0)
    codes = np.repeat(np.arange(len(edges), dtype=np.int32), sizes)
    return Levels(codes, tuple(str(at + 1) for at in range(len(edges))))


def deciles_of(pds: Floats, sampling: Sampling, by_risk: Ints) -> Levels:
    """Of loans in any order. `by_risk` lists them from the safest."""
    ordered = deciles(pds[by_risk], sampling[by_risk].relative_weight)
    codes = np.empty(len(pds), np.int32)
    codes[by_risk] = ordered.codes
    return Levels(codes, ordered.names)


def _places_by_name(names: Sequence[str]) -> Floats | None:
    """For grades such as 1 to 7, G1 to G12 or A to E."""
    found = [_NUMBERED.fullmatch(each) for each in names]
    if all(found) and len({each[1] for each in found if each}) == 1:
        return np.array(
            [abs(float(each[2])) if each[1] else float(each[2]) for each in found if each]
        )
    if all(len(each) == 1 for each in names):
        letters = np.array([ord(each) for each in names], float)
        return letters if np.ptp(letters) == len(names) - 1 else None
    return None


def skipped_numbers(names: Sequence[str]) -> bool:
    """Whether the grades are numbered with uneven steps, as 1, 2, 9 and 10 are."""
    if len(names) < 3 or not all(map(_NUMBERED.fullmatch, names)):
        return False
    numbers = _places_by_name(names)
    if numbers is None or (numbers % 1).any():
        return False
    return len(set(np.diff(np.unique(numbers)))) > 1


def scale_of(stated: Sequence[Scalar]) -> list[str]:
    names = [cell_text(grade) or "" for grade in stated]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(
            "invalid_request",
            Message("`grade_order` has {repeated} twice.", repeated=listed(repeated)),
        )
    return names


def _by_value(name: str) -> str:
    return number_text(float(name)) if _NUMBER.fullmatch(name.strip()) else name


def find_grades(scale: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """The place of each name on the scale: by its spelling, or else by its value, as 01 is 1."""
    spellings, values = Spellings(scale), [_by_value(grade) for grade in scale]
    places = []
    for name in names:
        place = spellings.find(name)
        if place is None and values.count(_by_value(name)) == 1:
            place = values.index(_by_value(name))
        places.append(place)
    return places


def places_on(scale: Sequence[str], names: Sequence[str]) -> Ints:
    places = find_grades(scale, names)
    absent = [name for name, place in zip(names, places, strict=True) if place is None]
    if absent:
        raise InputError(
            "unknown_grade",
            Message("`grade_order` lacks the grade {absent}.", absent=listed(absent)),
        )
    return np.array(places, np.int64)


def on_the_scale(grades: Levels, stated: Sequence[Scalar]) -> Levels:
    """With the names of the whole scale, in its order. A loan without a grade is missing."""
    scale, counts = scale_of(stated), np.bincount(grades.codes, minlength=len(grades.names))
    used = [code for code, name in enumerate(grades.names) if counts[code] and name != BLANK]
    places = np.full(len(grades.names), -1, np.int32)
    places[used] = places_on(scale, [grades.names[code] for code in used])
    return Levels(places[grades.codes], tuple(scale))


def best_first(names: Sequence[str], risks: Floats, stated: Sequence[Scalar] | None) -> Ints:
    """The order of some grades, from their mean risks, which are NaN for those without loans.

    Where the names have an order of their own, the risks only say which end is the best.
    """
    if stated:
        return np.argsort(places_on(scale_of(stated), names))
    known = ~np.isnan(risks)
    if (by_name := _places_by_name(names)) is not None:
        order = np.argsort(by_name)
        seen = risks[order][known[order]]
        falls = np.sign(seen[:, None] - seen)[np.triu_indices(len(seen), 1)]
        return order[::-1] if len(falls) and falls.mean() > 0.5 else order
    if not known.all():
        raise InputError(
            "unknown_grade",
            Message(
                "No loan has the grade {grades} now, so nothing says how risky it is. List all the "
                "grades in `grade_order`, from the best to the worst.",
                grades=listed(np.array(names)[~known]),
            ),
        )
    return np.argsort([without_noise(each) for each in risks], kind="stable")
