"""What we know of an ONNX graph, and how that and its tensors pass between processes."""

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np

from scorerisk.errors import InputError

TYPES = {
    "float": np.float32,
    "double": np.float64,
    "int64": np.int64,
    "int32": np.int32,
    "string": np.object_,
}


def unsupported(what: str) -> InputError:
    return InputError("unsupported_model", f"The ONNX model {what}.")


@dataclass(frozen=True)
class Input:
    name: str
    type: str
    """One of `TYPES`."""
    width: int | None
    """A vector has none."""


@dataclass(frozen=True)
class Graph:
    inputs: list[Input]
    output: str
    classes: list[str]
    levels: dict[int, list[str]]
    """For each column of text, what its encoder knows."""
    missing: dict[int, str]
    """For a column of text, what stands for a missing value."""
    rows: int | None
    """How many it must be given at a time, if that is fixed."""
    gives_instead: str | None
    """What its output is, if not a probability."""

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Graph":
        restored: dict[str, Any] = {"inputs": [Input(**tensor) for tensor in fields["inputs"]]}
        for name in ("levels", "missing"):
            restored[name] = {int(column): value for column, value in fields[name].items()}
        return cls(**fields | restored)

    @property
    def column_types(self) -> list[Any]:
        return [TYPES[tensor.type] for tensor in self.inputs for _ in range(tensor.width or 1)]


def packed(array: Any) -> list[Any]:
    """As JSON, to the last bit."""
    if array.dtype == object:
        return ["O", array.shape, array.ravel().tolist()]
    return [array.dtype.str, array.shape, base64.b64encode(array.tobytes()).decode()]


def unpacked(parts: list[Any]) -> Any:
    kind, shape, values = parts
    if kind == "O":
        return np.array(values, object).reshape(shape)
    return np.frombuffer(base64.b64decode(values), kind).reshape(shape)
