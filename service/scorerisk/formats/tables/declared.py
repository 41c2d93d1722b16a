"""Columns that come with a type, as one of the four that a portfolio holds."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from scorerisk.errors import InputError, quoted
from scorerisk.formats.tables.options import ColumnType
from scorerisk.formats.tables.texts import EXACT_BELOW, exact_numbers, tidy_text
from scorerisk.formats.values.numbers import first_true

TIMESTAMP = pa.timestamp("us")


def column_type(kind: pa.DataType) -> ColumnType:
    if types.is_floating(kind):
        return "number"
    if types.is_boolean(kind):
        return "boolean"
    return "date" if types.is_timestamp(kind) else "text"


def normalise(name: str, values: pa.Array, *, as_text: bool = False) -> pa.Array:
    try:
        plain = _unwrapped(values)
        typed = None if as_text else _typed(name, plain)
        return tidy_text(pc.cast(plain, pa.string())) if typed is None else typed
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OverflowError, ValueError) as error:
        raise InputError(
            "unsupported_column",
            f"{quoted(name)} has the type {values.type}, whose values cannot be read as numbers, "
            "text, dates or booleans. Convert it or leave it out.",
        ) from error


def _unwrapped(values: pa.Array) -> pa.Array:
    kind = values.type
    if types.is_dictionary(kind):
        levels = values.dictionary
        is_view = types.is_string_view(levels.type)  # which `take` does not know
        return (levels.cast(pa.string()) if is_view else levels).take(values.indices)
    if isinstance(kind, pa.UuidType):
        return pa.array([each and str(each) for each in values.to_pylist()], pa.string())
    if isinstance(kind, pa.Bool8Type):
        return pc.not_equal(values.storage, 0)
    if isinstance(kind, pa.JsonType):
        return values.storage
    if types.is_duration(kind) or isinstance(kind, pa.BaseExtensionType):
        raise ValueError("as text, it would be a count in a unit that nobody sees")
    return values


def _typed(name: str, values: pa.Array) -> pa.Array | None:
    """None for what is, or must stay, text."""
    kind = values.type
    if types.is_decimal(kind):
        return exact_numbers(pc.cast(values, pa.string()), ".")
    if types.is_boolean(kind):
        return values
    if types.is_date(kind) or types.is_timestamp(kind):
        return _moments(values)
    if not (types.is_integer(kind) or types.is_floating(kind) or types.is_null(kind)):
        return None
    # Through text, a single's 0.35 stays 0.35. Widened, it would fall below a bin's edge there.
    written = pc.cast(values, pa.string()) if types.is_float32(kind) else values
    numbers = pc.cast(written, pa.float64(), safe=False)
    largest = pc.max(pc.abs(numbers)).as_py() or 0
    if largest == np.inf:
        found = numbers[first_true(pc.is_inf(numbers))].as_py()
        raise InputError("not_a_number", f"{quoted(name)} holds {found}. Blank it or cap it.")
    if types.is_floating(kind) or largest < EXACT_BELOW:
        return pc.if_else(pc.is_nan(numbers), None, numbers)
    return None


def _moments(values: pa.Array) -> pa.Array:
    if getattr(values.type, "tz", None):  # Arrow's own rules know no summer time after 2037
        values = pa.array(values.to_pandas().dt.tz_localize(None))
    moments = pc.cast(values, options=pc.CastOptions(TIMESTAMP, allow_time_truncate=True))
    pc.min_max(moments).as_py()  # raises for a year that Python cannot hold
    return moments
