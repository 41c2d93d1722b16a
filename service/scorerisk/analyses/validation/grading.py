"""How the loans have moved between grades, and whether they have gathered in a few."""

from itertools import product

import numpy as np
from scipy.special import ndtr

from scorerisk.analyses.base import Context
from scorerisk.analyses.validation.reference import Reference, has_column
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import Concentration, Migration, Move
from scorerisk.book.amounts import read_amounts
from scorerisk.book.grades import (
    GradeOrder,
    best_first,
    find_grades,
    on_the_scale,
    scale_of,
    skipped_numbers,
)
from scorerisk.book.groups import BLANK, read_groups
from scorerisk.book.loans import Loans
from scorerisk.book.sampling import weighty_rows
from scorerisk.errors import InputError, listed, quoted
from scorerisk.quant.arrays import Floats, Ints, Levels, sums_by
from scorerisk.quant.validation import calibration
from scorerisk.quant.validation.migration import bandwidths, neighbour_z
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings

_MOST_GRADES = 60


def _on_one_scale(stated: GradeOrder | None, *columns: Levels) -> tuple[list[str], list[Ints]]:
    """The stated scale or else all their grades, and each column's codes on it. A blank is -1."""
    if stated:
        placed = [on_the_scale(column, stated).codes.astype(np.int64) for column in columns]
        return scale_of(stated), placed
    scale: list[str] = []
    codes = []
    for column in columns:
        places = find_grades(scale, column.names)
        for code, name in enumerate(column.names):
            if places[code] is None and name != BLANK:
                places[code] = _place_of_new(scale, name)
        codes.append(np.array([-1 if place is None else place for place in places])[column.codes])
    return scale, codes


def _place_of_new(scale: list[str], name: str) -> int:
    """It is added to the scale, unless that has it in another letter case."""
    place = Spellings(scale).find(name)
    if place is None:
        scale.append(name)
    return len(scale) - 1 if place is None else place


def _both_grades(
    options: ValidationOptions, context: Context
) -> tuple[Ints, Levels, Levels, Floats]:
    """The rows, their current and previous grades and their weights, with those that have left."""
    assert options.grade is not None
    assert options.previous_grade is not None
    table = context.data
    rows = weighty_rows(context, table, options.weight, np.arange(table.rows))
    return (
        rows,
        read_groups(table, options.grade, "grade")[rows],
        read_groups(table, options.previous_grade, "previous_grade")[rows],
        read_amounts(table, options.weight, "weight", rows)
        if options.weight
        else np.ones(len(rows)),
    )


def _mean_risks(loans: Loans, codes: Ints, size: int) -> Floats:
    """By grade. NaN for one without loans."""
    sums = sums_by(codes + 1, loans.sampling.weighted(loans.pds), size + 1)[1:]
    counts = sums_by(codes + 1, loans.sampling.weighted(np.ones(len(loans))), size + 1)[1:]
    return np.asarray(np.divide(sums, counts, out=np.full(size, np.nan), where=counts > 0))


def migration(options: ValidationOptions, context: Context, loans: Loans) -> Migration:
    rows, current, previous, weight = _both_grades(options, context)
    names, (now, before) = _on_one_scale(options.grade_order, current, previous)
    size, is_shown = len(names), np.ones(len(names), bool)
    if options.grade_order:
        is_shown = np.isin(np.arange(size), np.union1d(now, before))
    if is_shown.sum() > _MOST_GRADES:
        raise InputError(
            "too_many_levels",
            Message(
                "`grade` and `previous_grade` have {count} grades between them, and a migration "
                "takes {most_grades}. Group them.",
                count=is_shown.sum(),
                most_grades=_MOST_GRADES,
            ),
        )
    had, has = before >= 0, now >= 0
    if not had.any():
        detail = Message(
            "`previous_grade`: {previous_grade} is blank throughout.",
            previous_grade=quoted(options.previous_grade),
        )
        raise InputError("missing_value", detail)
    risks = _mean_risks(loans, now[np.searchsorted(rows, loans.rows)], size)
    order = best_first(names, risks, options.grade_order)
    moves = sums_by((before * size + now)[had & has], weight[had & has], size**2)
    moves = moves.reshape(size, size)[np.ix_(order, order)]
    started = sums_by(before[had], weight[had], size)[order]
    squares = sums_by(before[had], weight[had] ** 2, size)[order]
    seen = started if loans.sampling.is_counted else started**2 / np.maximum(squares, 1e-300)
    z, (upper, lower) = neighbour_z(moves, started, seen), bandwidths(moves)
    names, total = [names[at] for at in order], started.sum()
    shown = np.flatnonzero(is_shown[order])
    return Migration(
        grades=[names[at] for at in shown],
        empty_grades=[names[at] for at in np.flatnonzero(~is_shown[order])],
        moves=[
            Move(
                previous_grade=names[start],
                grade=names[end],
                loans=moves[start, end],
                share=moves[start, end] / started[start] if started[start] else None,
                z=None if np.isnan(z[start, end]) else z[start, end],
                p_value=None if np.isnan(z[start, end]) else ndtr(z[start, end]),
            )
            for start, end in product(shown, shown)
        ],
        stayed=np.trace(moves) / total,
        worsened=np.triu(moves, 1).sum() / total,
        improved=np.tril(moves, -1).sum() / total,
        left=weight[had & ~has].sum() / total,
        upper_bandwidth=upper,
        lower_bandwidth=lower,
    )


def against_earlier(
    options: ValidationOptions,
    context: Context,
    loans: Loans,
    reference: Reference | None,
    untested: Concentration | None,
) -> Concentration | None:
    """With the test against the reference's grades, or else against the previous ones.

    A grade that has emptied since then counts as one with no loans.
    """
    assert options.grade is not None
    if reference and has_column(reference.table, options.grade):
        earlier = read_groups(reference.table, options.grade, "grade")[reference.rows]
        weight = reference.theirs.sampling.weight
    elif options.previous_grade:
        _, _, earlier, weight = _both_grades(options, context)
    else:
        return untested
    current = read_groups(context.data, options.grade, "grade")[loans.rows]
    scale = _with_earlier(context, options.grade_order, earlier)
    names, codes = _on_one_scale(scale, current, earlier)
    now = np.bincount(codes[0] + 1, loans.sampling.weight, len(names) + 1)[1:]
    before = np.bincount(codes[1] + 1, weight, len(names) + 1)[1:]
    if len(names) < 2 or not (now.any() and before.any()):
        return untested
    (cv, index), (initial, _) = map(calibration.concentration, (now, before))
    p_value = calibration.concentration_p(cv, initial, len(names))
    return Concentration(cv=cv, index=index, initial_cv=initial, p_value=p_value)


def _with_earlier(
    context: Context, stated: GradeOrder | None, earlier: Levels
) -> GradeOrder | None:
    """A reference may have grades that the scale has since lost."""
    if not stated:
        return stated
    names = [earlier.names[code] for code in np.unique(earlier.codes)]
    places = dict(zip(names, find_grades(scale_of(stated), names), strict=True))
    lost = [name for name in names if name != BLANK and places[name] is None]
    if lost:
        context.warn(
            "scale_assumed",
            Message(
                "`grade_order` lacks the earlier grade {lost}. The test of concentration counts "
                "it as a grade that has emptied.",
                lost=listed(lost),
            ),
        )
    return [*stated, *lost]


def warn_of_gaps(options: ValidationOptions, context: Context) -> None:
    if not options.grade or options.grade_order:
        return
    columns = filter(None, (options.grade, options.previous_grade))
    names = {
        name for column in columns for name in read_groups(context.data, column, "grade").names
    }
    if skipped_numbers(list(names - {BLANK})):
        context.warn(
            "scale_assumed",
            Message(
                "The grades in {grade} skip some numbers, and those were taken to be no grades. "
                "If they are grades without loans, concentration and migration must count them. "
                "Give the whole scale in `grade_order`.",
                plain="The grades in {grade} skip some numbers, and those were taken to be no "
                "grades. If they are grades without loans, concentration and migration must count "
                "them. Give the whole rating scale.",
                grade=quoted(options.grade),
            ),
        )
