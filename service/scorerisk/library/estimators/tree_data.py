"""What the data that trees were fitted on adds to them: names, levels and ranges."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from scorerisk.checks.policy import ranges_in
from scorerisk.errors import InputError, Notice, listed
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.trees.spec import TreesSpec
from scorerisk.formats.tables.options import split_names
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.library.frames import table_of
from scorerisk.library.keywords import Json
from scorerisk.text.messages import Message


def training_frame(
    data: Any, own_names: list[str] | None, count: int, options: ImportOptions
) -> pd.DataFrame | None:
    """The estimator's columns in its order. Their names are numbers if the data has none.

    A column that the data lacks is blank. Only numeric ones are needed, for their ranges.
    """
    if data is None:
        return None
    if issparse(data) or isinstance(data, np.ndarray | list | tuple):
        return _of_array(data, count)
    frame = data if isinstance(data, pd.DataFrame) else table_of(data).to_pandas()
    if not isinstance(data, pd.DataFrame):  # whose levels need not be in the order of training
        frame = frame.astype(dict.fromkeys(frame.select_dtypes("category"), object))
    frame = frame.rename(columns=str)
    names = own_names if options.inputs is None else split_names(options.inputs)
    if names is None:
        if len(frame.columns) != count:
            raise InputError(
                "inputs_required",
                Message(
                    "The estimator has {count:,} unnamed columns, and `data` has {in_data:,}. "
                    "Name them in their order, as `inputs`.",
                    count=count,
                    in_data=len(frame.columns),
                ),
            )
        return frame
    # LightGBM writes an underscore for a space.
    spelt = {column.replace(" ", "_"): column for column in frame} | {
        column: column for column in frame
    }
    ordered = frame.reindex(columns=[spelt.get(name, name) for name in names])
    ordered.attrs["absent"] = [name for name in names if name not in spelt]
    return ordered


def _of_array(data: Any, count: int) -> pd.DataFrame:
    if issparse(data) or np.shape(data)[1:] != (count,):
        raise InputError(
            "invalid_option",
            Message("`data` must be a frame, or a dense array of {count} columns.", count=count),
        )
    return pd.DataFrame(np.asarray(data)).infer_objects()


def category_places(frame: pd.DataFrame) -> list[int]:
    return [at for at, kind in enumerate(frame.dtypes) if isinstance(kind, pd.CategoricalDtype)]


def described(document: Json, frame: pd.DataFrame, notices: list[Notice]) -> Json:
    """With the frame's own names, and the range of each number."""
    variables = document["variables"]
    if all(isinstance(name, str) for name in frame):
        variables = [each | {"name": name} for each, name in zip(variables, frame, strict=True)]
        notices[:] = [notice for notice in notices if notice.code != "inputs_unnamed"]
    document = document | {"variables": variables}
    numeric = [variable["name"] for variable in variables if variable["levels"] is None]
    absent = [name for name in frame.attrs.get("absent", ()) if name in numeric]
    if absent:
        raise InputError(
            "column_not_found",
            Message("`data` lacks the estimator's {absent}.", absent=listed(absent)),
        )
    frame = frame.set_axis([variable["name"] for variable in variables], axis=1)
    numbers = frame[numeric]
    if numbers.columns.empty:
        return document
    ranges = ranges_in(Portfolio.from_frame(table_of(numbers)), TreesSpec.model_validate(document))
    return document | {"fitted_on": {name: each.model_dump() for name, each in ranges.items()}}
