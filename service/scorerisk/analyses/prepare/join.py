"""`join`: give each row the columns of its one row in another portfolio."""

from functools import reduce
from operator import and_

import numpy as np

from scorerisk.analyses.prepare.join_keys import KeyCodes, Side, match_key, match_times, read_both
from scorerisk.analyses.prepare.join_series import match_series
from scorerisk.analyses.prepare.request import Join, JoinDate, JoinKey
from scorerisk.analyses.prepare.work import ColumnNames, Done, Work
from scorerisk.errors import InputError, counted, listed, quoted
from scorerisk.formats.tables.assembled import Assembled
from scorerisk.formats.tables.cells import cell_text
from scorerisk.quant.arrays import Ints
from scorerisk.text.messages import Message

Sides = tuple[Side, Side]


def join(step: Join, table: Assembled, work: Work) -> Done:
    other = work.other(step.portfolio_id)
    keys = [JoinKey(column=key) if isinstance(key, str) else key for key in step.on]
    named: list[JoinKey | JoinDate] = [*keys, *([step.by_date] if step.by_date else [])]
    sides = [
        (
            Side(table, table.resolve(key.column, "A key")),
            Side(other, other.resolve(key.other or key.column, "A key of the other portfolio")),
        )
        for key in named
    ]
    brought = _brought(step, table, other, {theirs.name for _, theirs in sides}, work)
    codes, rule = _match(step, keys, sides, work) if table.rows else (None, "")
    rows = _their_rows(step, codes, sides, work) if codes else np.empty(0, np.int64)
    matched = rows >= 0
    counts = {
        "matched": int(matched.sum()),
        "unmatched": int((~matched).sum()),
        "blank_keys": int(codes.blank.sum()) if codes else 0,
        "unused": int((np.bincount(rows + 1, minlength=other.rows + 1)[1:] == 0).sum()),
    }
    if counts["unmatched"]:
        _note_unmatched(step, sides, int(matched.argmin()), counts, work)
        if step.unmatched == "drop":
            table, rows = table.narrowed(np.flatnonzero(matched)), rows[matched]
    added = {new: other.columns[old].looked_up(rows) for old, new in brought.items()}
    summary = (
        f"Matched {counts['matched']:,} of {counted(len(matched), 'row')} by "
        f"{listed(ours.name for ours, _ in sides)}, and added {counted(len(added), 'column')}."
    )
    summary += f" Each row took {rule}." if rule else ""
    return Done(Assembled(table.columns | added), summary, counts)


def _brought(
    step: Join, table: Assembled, other: Assembled, keys: set[str], work: Work
) -> dict[str, str]:
    """The new name of each column of the other portfolio that is wanted."""
    olds = [name for name in other.names if name not in keys]
    if step.columns:
        olds = list(
            dict.fromkeys(other.resolve(name, Message("`columns`")) for name in step.columns)
        )
    names, new = ColumnNames(table.names), {}
    for old in olds:  # first those that keep their names, so that no other takes one of them
        if step.prefix + old not in names:
            new[old] = names.add(step.prefix + old)
    if moved := {old: names.add_free(step.prefix + old) for old in olds if old not in new}:
        work.warn(
            "renamed_columns",
            Message(
                "Both portfolios have {moved}. The other portfolio's values are in {new_names}.",
                moved=listed(moved),
                new_names=listed(moved.values()),
            ),
        )
    return {old: new.get(old) or moved[old] for old in olds}


def _match(step: Join, keys: list[JoinKey], sides: list[Sides], work: Work) -> tuple[KeyCodes, str]:
    """Also returns the rule by which a series was matched, if there is one."""
    parts = []
    for key, pair in zip(keys, sides, strict=False):
        found = match_key(key, *pair, work)
        if isinstance(found, KeyCodes):
            parts.append(found)
            continue
        for times in found:
            times.warn_of_guess(work)
        if codes := match_times(key, pair, *found):
            parts.append(codes)
        else:
            ours, theirs = found
            unlike = (
                f"{quoted(pair[0].name)} goes by the {ours.span}, and the other portfolio's "
                f"{quoted(pair[1].name)} by the {theirs.span}."
            )
            if len(sides) > 1:
                raise InputError(
                    "ambiguous_key",
                    Message(
                        "{unlike} Move the key to `by_date` for the latest period that was over, "
                        'or write it as {{"column": ..., "compare": "exact"}} for equal dates '
                        "only.",
                        unlike=unlike,
                    ),
                )
            series, rule = match_series(JoinDate(column=pair[0].name), ours, theirs, None)
            work.warn(
                "periods_differ",
                Message(
                    "{unlike} Each row took {rule}. `by_date` has other rules.",
                    plain="{unlike} Each row took {rule}. The join can use other rules.",
                    unlike=unlike,
                    rule=rule,
                ),
            )
            return series, rule
    within = reduce(and_, parts) if parts else None
    if step.by_date is None:
        assert within is not None
        return within, ""
    ours, theirs = read_both(*sides[-1], step.by_date)
    ours.warn_of_guess(work)
    theirs.warn_of_guess(work)
    return match_series(step.by_date, ours, theirs, within)


def _their_rows(step: Join, codes: KeyCodes, sides: list[Sides], work: Work) -> Ints:
    """For each of our rows, its row of the other portfolio, or -1."""
    keyed = np.flatnonzero(codes.theirs >= 0)
    sizes = np.bincount(codes.theirs[keyed], minlength=codes.count + 1)  # the last is for -1
    if sizes.max() > 1 and (doubled := sizes[codes.ours] > 1).any():
        twins = np.flatnonzero(codes.theirs == codes.ours[doubled.argmax()])
        found = (
            f"The other portfolio has {len(twins):,} rows for {_key_of(sides, 1, int(twins[0]))}, "
            f"such as its rows {twins[0] + 1:,} and {twins[1] + 1:,}."
        )
        count = counted(int(doubled.sum()), "row")
        if step.repeated == "refuse":
            raise InputError(
                "key_not_unique",
                Message(
                    "{finding} The join would multiply {count}. Add a key that tells them apart, "
                    "start from the other portfolio, or set `repeated` to ``first`` or ``last``.",
                    finding=found,
                    count=count,
                ),
            )
        work.warn(
            "repeated_keys",
            Message(
                "{finding} {count} took the {repeated} of several.",
                finding=found,
                count=count,
                repeated=step.repeated,
            ),
        )
    last = step.repeated == "last"
    chosen = np.full(codes.count + 1, 0 if last else len(codes.theirs), np.int32)
    (np.maximum if last else np.minimum).at(chosen, codes.theirs[keyed], keyed.astype(np.int32))
    chosen[sizes == 0] = -1
    return np.asarray(chosen[codes.ours])


def _key_of(sides: list[Sides], side: int, row: int) -> str:
    def described(own: Side) -> str:
        assert isinstance(own.portfolio, Assembled)
        value = cell_text(own.portfolio.columns[own.name].read(row, row + 1)["value"][0].as_py())
        return f"{quoted(own.name)} = {'blank' if value is None else quoted(value)}"

    return " and ".join(described(pair[side]) for pair in sides)


def _note_unmatched(
    step: Join, sides: list[Sides], first: int, counts: dict[str, int], work: Work
) -> None:
    example = f"Row {first + 1:,} has {_key_of(sides, 0, first)}"
    if not counts["matched"]:
        raise InputError(
            "nothing_matched",
            f"No row has a match. {example}, and the other portfolio's first row "
            f"{_key_of(sides, 1, 0)}. See that these are the right columns, written alike.",
        )
    total = counts["matched"] + counts["unmatched"]
    found = f"No match for {counts['unmatched']:,} of {counted(total, 'row')}"
    if counts["blank_keys"]:
        found += f", {counts['blank_keys']:,} of them for a blank key"
    if step.unmatched == "refuse":
        raise InputError(
            "unmatched_rows",
            Message(
                "{finding}. {example}. Mend the keys, or set `unmatched` to keep or drop.",
                finding=found,
                example=example,
            ),
        )
    fate = "dropped" if step.unmatched == "drop" else "kept, with blanks in the new columns"
    work.warn(
        "unmatched_rows",
        Message(
            "{finding}. They were {fate}. {example}.", finding=found, fate=fate, example=example
        ),
    )
