"""Stata data sets, whose columns declare their types and may label their values."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.errors import InputError, Notice, listed
from scorerisk.formats.tables.options import Detected, Source
from scorerisk.text.messages import Message

# Before version 117 a file starts with its version, its byte order and a 1.
MAGIC = (
    b"<stata_dta>",
    *(bytes([version, order, 1, 0]) for version in range(104, 116) for order in (1, 2)),
)
_BATCH_CELLS = 1_000_000


def stata_source(path: Path) -> Source:
    names, labels, notices = _layout(path)

    def batches() -> Iterator[list[pa.Array]]:
        for table in _tables(path, len(names)):
            yield [_labelled(table[name].combine_chunks(), labels.get(name)) for name in names]

    return Source(Detected(format="stata"), names, batches, typed=True, notices=notices)


def _opened(path: Path, rows: int) -> Any:
    import pandas as pd  # slow to import, and seldom needed

    return pd.read_stata(path, chunksize=rows, convert_categoricals=False)


def _layout(path: Path) -> tuple[list[str], dict[str, dict[int, str]], list[Notice]]:
    """The names, and the labels of each column whose every value has one of its own."""
    try:
        with _opened(path, 1) as reader, warnings.catch_warnings(action="ignore"):
            names, sets = list(reader.variable_labels()), reader.value_labels()
            # pandas has no public name for which set of labels belongs to which column.
            given = zip(names, reader._lbllist, strict=True)
            labels = {name: sets[own] for name, own in given if own in sets}
    except Exception as error:
        raise _damaged() from error
    partly = [name for name, each in labels.items() if len(set(each.values())) < len(each)]
    for table in _tables(path, len(names)) if labels else ():
        for name in labels.keys() - partly:
            if not set(pc.unique(table[name]).drop_null().to_pylist()) <= labels[name].keys():
                partly.append(name)
    labels = {name: each for name, each in labels.items() if name not in partly}
    notices = []
    if labels:
        detail = Message("{labels}: read as the labels of their values.", labels=listed(labels))
        notices.append(Notice("value_labels", detail))
    if partly:
        detail = Message(
            "{partly}: read as numbers, since not every value has a label of its own. If the "
            "labelled ones are special codes, declare them in `special_codes`.",
            partly=listed(sorted(partly)),
        )
        notices.append(Notice("value_labels_unused", detail))
    return names, labels, notices


def _tables(path: Path, width: int) -> Iterator[pa.Table]:
    try:
        with _opened(path, max(_BATCH_CELLS // max(width, 1), 1)) as reader:
            rows = 0
            while True:
                with warnings.catch_warnings(action="error", category=UnicodeWarning):
                    frame = next(reader, None)
                if frame is None or not len(frame):
                    break
                rows += len(frame)
                yield pa.Table.from_pandas(frame, preserve_index=False)
            if rows != reader._nobs:
                raise ValueError("rows are missing")
    except Exception as error:  # pandas has no one class for a file that it cannot follow
        raise _damaged() from error


def _labelled(values: pa.Array, labels: dict[int, str] | None) -> pa.Array:
    if labels is None:
        return values
    codes = pa.array(map(float, labels), pa.float64())
    found = pc.index_in(values.cast(pa.float64()), codes)
    return pa.array(labels.values(), pa.string()).take(found)


def _damaged() -> InputError:
    return InputError(
        "damaged_file",
        "The Stata data set is damaged, cut short, or has text in another encoding than it states.",
    )
