"""The steps that add rows: `stack` and `wide_to_long`."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from scorerisk.analyses.prepare.column_types import blanks, column_of, of_one_type
from scorerisk.analyses.prepare.request import Stack, WideToLong
from scorerisk.analyses.prepare.work import ColumnNames, Done, Work
from scorerisk.errors import InputError, counted, listed, quoted
from scorerisk.formats.schema import Scalar
from scorerisk.formats.tables.assembled import Assembled, LazyColumn, cells_of, end_to_end, in_turns
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings


def stack(step: Stack, table: Assembled, work: Work) -> Done:
    other = work.other(step.portfolio_id)
    work.context.limits.check_rows(table.rows + other.rows)
    added = _under_our_names(table, other)
    ours = dict(table.columns)
    if step.source_column:
        _add_source(step, step.source_column, table, ours, added, work)
    for lacking, held, absent in (("added", ours, added), ("first", added, ours)):
        if names := [name for name in held if name not in absent]:
            work.warn(
                "columns_differ",
                Message(
                    "The {lacking} rows lack {names}, so are blank there.",
                    lacking=lacking,
                    names=listed(names),
                ),
            )
    columns = {}
    for name, column in (ours | added).items():
        parts = [
            ours.get(name) or blanks(column.type, table.rows),
            added.get(name) or blanks(column.type, other.rows),
        ]
        both = name in ours and name in added
        columns[name] = end_to_end(of_one_type(name, parts, work) if both else parts)
    summary = f"Added {counted(other.rows, 'row')} below the {table.rows:,} that were there."
    return Done(Assembled(columns), summary)


def _under_our_names(table: Assembled, other: Assembled) -> dict[str, LazyColumn]:
    """`AGE` goes under `age`, unless either side has both."""
    ours, theirs, columns = Spellings(table.names), Spellings(other.names), {}
    for position, (name, column) in enumerate(other.columns.items()):
        at = ours.find(name)
        is_ours = at is not None and theirs.find(table.names[at]) == position
        columns[table.names[at] if at is not None and is_ours else name] = column
    if not columns.keys() & table.columns.keys():
        raise InputError(
            "column_not_found",
            f"The portfolios have no column in common: one has {listed(table.names, 6)}, and the "
            f"other {listed(other.names, 6)}. Rename them first.",
        )
    return columns


def _add_source(
    step: Stack,
    wanted: str,
    table: Assembled,
    ours: dict[str, LazyColumn],
    added: dict[str, LazyColumn],
    work: Work,
) -> None:
    """Puts the column into `ours` and `added`."""
    rows = next(iter(added.values())).rows
    name, parts = work.source_columns.get(wanted, (wanted, 1))
    if name not in ours:
        name, parts = wanted, 1
    labels = step.labels or ([f"part {parts + 1}"] if parts > 1 else ["part 1", "part 2"])
    if len(labels) == 1:
        name = table.resolve(name, Message("`source_column`, which one label extends,"))
        if name in added:
            raise InputError(
                "column_name_taken",
                Message(
                    "The added rows have their own {name}. Set `source_column` to null to keep it.",
                    plain="The added rows have their own {name}. Ask for no source column to keep "
                    "it.",
                    name=quoted(name),
                ),
            )
    else:
        name = ColumnNames([*ours, *added]).add_free(wanted)
        if name != wanted:
            detail = Message(
                "{wanted} was taken, so {name} says where each row came from.",
                wanted=quoted(wanted),
                name=quoted(name),
            )
            work.warn("renamed_columns", detail)
        ours[name] = column_of(labels).looked_up(np.broadcast_to(0, table.rows))
    added[name] = column_of(labels).looked_up(np.broadcast_to(len(labels) - 1, rows))
    work.source_columns[wanted] = name, parts + 1


def wide_to_long(step: WideToLong, table: Assembled, work: Work) -> Done:
    groups, periods = _groups(step, table, work)
    width = len(periods)
    work.context.limits.check_rows(table.rows * width)
    used = {old for olds in groups.values() for old in olds}
    columns = {name: each for name, each in table.columns.items() if name not in used}
    names = ColumnNames(columns)
    if step.account:
        numbers = cells_of(pa.array(np.arange(1.0, table.rows + 1)), None)
        columns = {names.add(step.account): LazyColumn.holding("number", numbers)} | columns
    columns = {name: _repeated(column, width) for name, column in columns.items()}
    labels = column_of(periods)
    columns[names.add(step.time)] = LazyColumn(
        labels.type,
        table.rows * width,
        lambda start, stop: labels.whole().take(np.arange(start, stop) % width),
    )
    for new, olds in groups.items():
        held = of_one_type(new, [table.columns[old] for old in olds if old], work)
        gap, parts = blanks(held[0].type, table.rows), iter(held)
        columns[names.add(new)] = in_turns([next(parts) if old else gap for old in olds])
    first = next(iter(groups.values()))
    pairs = [
        f"{quoted(old)} is {period}" for old, period in zip(first, periods, strict=True) if old
    ]
    summary = f"Made {counted(width, 'row')} of each: {', '.join(pairs[:12])}"
    return Done(Assembled(columns), summary + (" and so on." if pairs[12:] else "."))


def _repeated(column: LazyColumn, times: int) -> LazyColumn:
    def read(start: int, stop: int) -> pa.Table:
        return column.narrowed(np.arange(start, stop) // times).whole()

    return LazyColumn(column.type, column.rows * times, read, column.special_codes)


def _groups(
    step: WideToLong, table: Assembled, work: Work
) -> tuple[dict[str, list[str | None]], Sequence[Scalar]]:
    """For each new column its old ones, and the period of each place in those lists."""
    groups: dict[str, list[str | None]]
    periods: Sequence[Scalar]
    if isinstance(step.columns, dict):
        groups = {
            new: [old and table.resolve(old, Message("`columns`")) for old in olds]
            for new, olds in step.columns.items()
        }
        periods = step.periods or range(1, len(next(iter(groups.values()))) + 1)
    else:
        found = {stem: _with_stem(stem, table) for stem in step.columns}
        endings = list(first := found[step.columns[0]])
        for stem, own in found.items():
            if own.keys() != first.keys():
                raise InputError(
                    "uneven_periods",
                    f"The columns of {quoted(step.columns[0])} end in {listed(endings)}, but those "
                    f"of {quoted(stem)} in {listed(own)}. List the columns of each.",
                )
        groups = {
            stem.rstrip("_.- ") or stem: [own[each] for each in endings]
            for stem, own in found.items()
        }
        periods = step.periods or endings
        if not step.periods and all(isinstance(each, int) and each < 1_000 for each in endings):
            work.warn(
                "period_order_assumed",
                Message(
                    "{first} was taken for the earliest period. If it is the latest, say so in "
                    "`periods`.",
                    plain="{first} was taken for the earliest period. If it is the latest, list "
                    "the periods in order.",
                    first=quoted(first[endings[0]]),
                ),
            )
    for new, olds in groups.items():
        if len(olds) != len(periods) or not any(olds):
            raise InputError(
                "uneven_periods",
                f"There are {counted(len(periods), 'period')}, but {quoted(new)} has "
                f"{counted(len(olds) * any(olds), 'column')}. Give one for each period, or null.",
            )
    if len({str(each).strip() for each in periods} - {""}) < len(periods):
        raise InputError(
            "uneven_periods", Message("`periods` has a blank or a repeat. Give each once.")
        )
    return groups, periods


def _with_stem(stem: str, table: Assembled) -> dict[int | str, str]:
    """By ending. Whole numbers come in rising order, and other endings in that of the file."""
    pattern = re.compile(re.escape(stem) + r"[_. -]?([0-9].*)", re.IGNORECASE)
    found = {name: match[1] for name in table.names if (match := pattern.fullmatch(name))}
    if not found:
        raise InputError(
            "column_not_found",
            f"No column is {quoted(stem)} with a number or date after it. The portfolio has "
            f"{listed(table.names, 25)}.",
        )
    by_ending: dict[int | str, str] = {ending: name for name, ending in found.items()}
    if all(re.fullmatch(r"[0-9]{1,3}|[1-9][0-9]{3,8}", ending) for ending in found.values()):
        by_ending = dict(sorted((int(ending), name) for name, ending in found.items()))
    if len(by_ending) < len(found):
        raise InputError(
            "ambiguous_column",
            f"Two of {listed(found)} end alike. List the columns of {quoted(stem)}.",
        )
    return by_ending
