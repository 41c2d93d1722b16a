"""The special codes of an upload: those that the user declares, and those that look like one."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.tables.options import ColumnInfo
from scorerisk.formats.values.numbers import parse_numbers
from scorerisk.formats.values.special_codes import (
    EVERY_COLUMN,
    likely_codes,
    likely_codes_notice,
    parse_codes,
)
from scorerisk.quant.arrays import Floats
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings

_SAMPLE_ROWS, _SAMPLE_CELLS = 20_000, 400_000


def declared_codes(text: str | None, names: list[str]) -> dict[str, list[float]]:
    """By the file's own spelling of each name."""
    declared: dict[str, list[float]] = {}
    for name, codes in parse_codes(text or "").items():
        position = Spellings(names).find(name)
        if position is None and name != EVERY_COLUMN:
            raise InputError(
                "column_not_found",
                Message(
                    "`special_codes` names {name}, but the file has {names}.",
                    name=quoted(name),
                    names=listed(names),
                ),
            )
        declared.setdefault(name if position is None else names[position], []).extend(codes)
    return declared


def with_codes(
    columns: list[ColumnInfo],
    declared: dict[str, list[float]],
    tables: Callable[[], Iterator[pa.Table]],
) -> list[ColumnInfo]:
    """Codes that were declared for every column go to those that hold them."""
    found = {each.name: set(declared.get(each.name, ())) for each in columns}
    for each in columns:
        if found[each.name] and each.type in ("date", "boolean"):
            raise InputError(
                "not_a_number",
                Message(
                    "`special_codes` names {name}, which is no number.", name=quoted(each.name)
                ),
            )
    if everywhere := declared.get(EVERY_COLUMN):
        for table in tables():
            for each in (each for each in columns if each.type in ("number", "text")):
                values = pc.unique(table[each.name])
                numbers = parse_numbers(values, ".") if each.type == "text" else values
                if not pc.any(pc.is_nan(numbers)).as_py():
                    held = np.isin(everywhere, numbers.drop_null().to_numpy())
                    found[each.name] |= set(np.array(everywhere)[held].tolist())
    return [each.model_copy(update={"special_codes": sorted(found[each.name])}) for each in columns]


def suspected_codes(columns: list[ColumnInfo], tables: Iterator[pa.Table]) -> list[Notice]:
    """From the first rows alone, to keep an upload quick. A fit looks at more."""
    numeric = [each for each in columns if each.type == "number"]
    most, parts = min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(len(numeric), 1)), []
    for table in tables if numeric else ():
        parts.append(table.select([each.name for each in numeric]))
        if sum(map(len, parts)) >= most:
            break

    def sample(name: str) -> Floats:
        return np.concatenate([part[name][:most].to_numpy() for part in parts])[:most]

    found = {each.name: likely_codes(sample(each.name), each.special_codes) for each in numeric}
    return likely_codes_notice(
        found, Message("If they are, declare them in `special_codes`, here or in a fit.")
    )
