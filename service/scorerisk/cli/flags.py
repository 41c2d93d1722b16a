"""The flags of each kind's command: the shared ones that fit its request, and its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from scorerisk.analyses.kind import Flag, FlagForm
from scorerisk.analyses.registry import KINDS
from scorerisk.cli import values
from scorerisk.cli.shared_flags import SHARED_FLAGS
from scorerisk.library.generated import MAIN_FLAGS, SHARED_FIELDS


@dataclass(frozen=True)
class Form:
    shown: str
    read: Callable[[str], Any] = str
    repeats: bool = False


FORMS: dict[FlagForm, Form] = {
    "column": Form("COLUMN"),
    "name": Form("NAME"),
    "model": Form("MODEL"),
    "file": Form("FILE"),
    "job": Form("JOB"),
    "number": Form("NUMBER", values.number),
    "whole": Form("N", values.whole),
    "share": Form("SHARE", values.number_or_text),
    "amount": Form("AMOUNT", values.number_or_text),
    "period": Form("PERIOD", values.period),
    "truth": Form("yes|no", values.truth),
    "list": Form("A,B", values.items, repeats=True),
    "numbers": Form("A,B", values.numbers, repeats=True),
    "periods": Form("A,B", values.periods, repeats=True),
    "numbers by name": Form("NAME=N", values.numbers_by_name, repeats=True),
    "column with values": Form("COLUMN=A,B", values.column_with_values),
    "column and any values": Form("COLUMN", values.column_and_any_values),
}

_SHOWN_LAST = ("name", "seed")


def flags_of(kind: str) -> dict[str, Flag]:
    """By name, in the order of the help. A kind that only a newer server knows has none."""
    if kind not in KINDS:
        return {}
    fields = SHARED_FIELDS[kind]
    flags = [replace(flag, field=fields[flag.name]) for flag in SHARED_FLAGS if flag.name in fields]
    flags += [*KINDS[kind].flags, *MAIN_FLAGS.get(kind, ())]
    flags.sort(key=lambda flag: flag.name in _SHOWN_LAST)
    return {flag.name: flag for flag in flags}


@dataclass(frozen=True)
class KnownFlag:
    name: str
    form: FlagForm
    fields: dict[str, str]
    """For each kind that has a flag of this name, the path of its field."""


def _known_flags() -> dict[str, KnownFlag]:
    known: dict[str, KnownFlag] = {}
    for kind in KINDS:
        for name, flag in flags_of(kind).items():
            known.setdefault(name, KnownFlag(name, flag.form, {})).fields[kind] = flag.field
    return known


FLAGS = _known_flags()
"""Those of all kinds, by name."""
PORTFOLIO_FLAGS = tuple(name for name, flag in FLAGS.items() if flag.form == "file")
"""Each names a further portfolio, as --other does."""

READING = {
    "columns": "Names, as a,b,c, for a file with no header.",
    "delimiter": "One character, or a name such as tab.",
    "decimal": "The decimal mark.",
    "encoding": "Such as utf-8 or cp1252.",
    "sheet": "Which sheet of a workbook.",
    "date_format": "Such as %d/%m/%Y.",
    "header_row": "The line with the column names.",
    "footer_rows": "How many lines at the end are not data.",
    "text_columns": "Columns to keep as text, or *.",
    "special_codes": "Numbers that are codes: -9,-8 or fico:9999.",
    "missing_values": "Marks of a missing value: ND1,ND5 or income:-1.",
    "skip_lines": "Lines that are not data, such as 12,40-42.",
}
"""The parameters of an upload."""
