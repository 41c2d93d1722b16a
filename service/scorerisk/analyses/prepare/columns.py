"""The steps that choose columns and rename them."""

from scorerisk.analyses.prepare.work import ColumnNames, Done, Work
from scorerisk.errors import InputError, counted, listed, quoted
from scorerisk.formats.tables.assembled import Assembled
from scorerisk.text.messages import Message


def select(names: list[str], table: Assembled, _: Work) -> Done:
    found = (table.resolve(name, Message("`select`")) for name in names)
    kept = {name: table.columns[name] for name in found}
    return Done(Assembled(kept), f"Kept {counted(len(kept), 'column')} of {len(table.names):,}.")


def drop(names: list[str], table: Assembled, _: Work) -> Done:
    gone = dict.fromkeys(table.resolve(name, Message("`drop`")) for name in names)
    if not (kept := {name: each for name, each in table.columns.items() if name not in gone}):
        raise InputError("no_columns", Message("`drop` names every column. Leave at least one."))
    return Done(Assembled(kept), f"Removed {listed(gone)}.")


def rename(changes: dict[str, str], table: Assembled, _: Work) -> Done:
    wanted = {table.resolve(old, Message("`rename`")): new for old, new in changes.items()}
    if len(wanted) < len(changes):
        raise InputError(
            "ambiguous_column", Message("`rename` names one column twice. Name it once.")
        )
    names = ColumnNames(name for name in table.names if name not in wanted)
    new = {old: names.add(name) for old, name in wanted.items()}
    renamed = Assembled({new.get(name, name): each for name, each in table.columns.items()})
    if len(new) > 5:
        return Done(renamed, f"Renamed {len(new):,} columns.")
    pairs = ", ".join(f"{quoted(old)} to {quoted(name)}" for old, name in new.items())
    return Done(renamed, f"Renamed {pairs}.")
