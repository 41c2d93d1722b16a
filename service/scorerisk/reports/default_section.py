"""The Section of a kind that has none written for it: its headline, its figures and its lists."""

from typing import Any

import pyarrow as pa

from scorerisk.analyses.kind import Kind
from scorerisk.formats.schema import Shape
from scorerisk.formats.tables.flat import flat_tables
from scorerisk.reports.parts import Section, Table
from scorerisk.text.figures import NO_FIGURE, amount
from scorerisk.text.wording import plain

_MOST_ROWS = 200
_ABBREVIATIONS = {
    "auc": "AUC",
    "ead": "EAD",
    "es": "ES",
    "ks": "KS",
    "lgd": "LGD",
    "pd": "PD",
    "pds": "PDs",
    "psi": "PSI",
    "rwa": "RWA",
    "var": "VaR",
}


def default_section(kind: Kind, result: Shape) -> Section:
    headline = [f"{_label(name)}: {_cell(value)}." for name, value in kind.headline(result).items()]
    flat = flat_tables(result)
    tables = [_figures(result, flat.pop("result"))] if "result" in flat else []
    tables += [_list(name.removeprefix("result."), table) for name, table in flat.items()]
    return Section(title=kind.title, summary=[kind.question, *headline], tables=tables)


def _figures(result: Shape, single_values: pa.Table) -> Table:
    fields = type(result).model_fields
    meanings = {name: " ".join((field.description or "").split()) for name, field in fields.items()}
    (values,) = single_values.to_pylist()
    rows = [
        [_label(name), _cell(value), plain(meanings.get(name, ""))]
        for name, value in values.items()
    ]
    return Table("Figures", ["Figure", "Value", "Meaning"], rows, words=(0, 2))


def _list(name: str, table: pa.Table) -> Table:
    """Without the column that numbers its rows."""
    table = table.select([column for column in table.column_names if column != f"{name}_number"])
    rows = [[_cell(value) for value in row.values()] for row in table[:_MOST_ROWS].to_pylist()]
    words = [at for at, field in enumerate(table.schema) if pa.types.is_string(field.type)]
    note = f"These are the first of {len(table):,} rows." if len(table) > _MOST_ROWS else ""
    return Table(_label(name), [_label(column) for column in table.column_names], rows, note, words)


def _label(name: str) -> str:
    """`mean_pd` is "Mean PD"."""
    words = name.replace(".", "_").split("_")
    label = " ".join(_ABBREVIATIONS.get(word, word) for word in words)
    return label[:1].upper() + label[1:]


def _cell(value: Any) -> str:
    if value is None:
        return NO_FIGURE
    if isinstance(value, bool):
        return "yes" if value else "no"
    return amount(value) if isinstance(value, int | float) else str(value)
