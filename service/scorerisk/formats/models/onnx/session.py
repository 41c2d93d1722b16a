"""The helper process that holds one ONNX graph in onnxruntime."""

import base64
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from itertools import count
from typing import Any

import numpy as np

from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.helpers import Report, answer_orders
from scorerisk.formats.models.onnx.graph import TYPES, Graph, Input, packed, unpacked, unsupported
from scorerisk.formats.models.onnx.levels import levels_by_column, missing_by_column
from scorerisk.formats.models.onnx.outputs import other_than_probability
from scorerisk.quant.arrays import Floats
from scorerisk.text.messages import Message

_MOST_FIXED_ROWS = 20_000
_MOST_WIDTH = 2_500


def _libraries() -> tuple[Any, Any]:
    # Read as the library loads. Without it, onnxruntime writes a device id and calls its maker.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    try:
        import onnx
        import onnxruntime
    except ImportError as error:
        raise InputError(
            "onnx_not_installed",
            Message("ONNX models need the service to be installed with its ``onnx`` extra."),
        ) from error
    onnxruntime.disable_telemetry_events()
    return onnx, onnxruntime


class _Session:
    def __init__(self, encoded: str) -> None:
        onnx, onnxruntime = _libraries()
        try:
            content = base64.b64decode(encoded)
            model = onnx.load_model_from_string(content)
        except Exception as error:
            raise InputError("invalid_model", "The file is not a readable ONNX model.") from error
        _refuse_outside_data(model.graph)
        _refuse_subgraphs(model)
        settings = onnxruntime.SessionOptions()
        settings.intra_op_num_threads = 1  # threads would reorder sums
        settings.log_severity_level = 4
        try:
            self._runtime = onnxruntime.InferenceSession(
                content, settings, providers=["CPUExecutionProvider"]
            )
        except Exception as error:
            raise unsupported(f"cannot be run: {str(error)[:300]}") from error
        self.graph = _described(model.graph, self._runtime)

    def run(self, feed: dict[str, Any]) -> Floats:
        """The output, with a row for each row. A last batch is filled up with copies."""
        rows = len(next(iter(feed.values())))
        if self.graph.rows is None:
            with suppress(InputError):  # a graph may be built for one row without saying so
                return self._batch(feed, rows)
        size, parts = self.graph.rows or 1, []
        for batch in np.minimum(np.arange(rows + -rows % size), rows - 1).reshape(-1, size):
            parts.append(self._batch({name: values[batch] for name, values in feed.items()}, size))
        return np.concatenate(parts)[:rows]

    def _batch(self, feed: dict[str, Any], rows: int) -> Floats:
        try:
            (output,) = self._runtime.run([self.graph.output], feed)
        except Exception as error:
            raise InputError("model_failed", "The ONNX model failed on these values.") from error
        try:
            if isinstance(output, list):
                output = _in_order(output, self.graph.classes)
            table = np.array(output, np.float64)
            table = table.reshape(1 if rows == 1 else len(table), -1)
        except (ValueError, TypeError, LookupError):
            table = np.empty((0, 0))
        if table.shape[1] == 1:
            table = np.column_stack([1 - table, table])
        if table.shape != (rows, 2):
            raise unsupported("does not give the probabilities of two classes for each row")
        return table


def _in_order(rows: list[Mapping[Any, float]], classes: list[str]) -> Floats:
    """From a probability by label for each row, as a ZipMap gives them."""
    labels = sorted(rows[0], key=lambda label: classes.index(str(label)))
    return np.column_stack([[row[label] for row in rows] for label in labels])


def _attributes(nodes: Any) -> list[Any]:
    return [attribute for node in nodes for attribute in node.attribute]


def _refuse_outside_data(graph: Any) -> None:
    tensors, sparse_tensors = list(graph.initializer), list(graph.sparse_initializer)
    for attribute in _attributes(graph.node):
        tensors += [attribute.t, *attribute.tensors]
        sparse_tensors += [attribute.sparse_tensor, *attribute.sparse_tensors]
    for sparse in sparse_tensors:
        tensors += [sparse.values, sparse.indices]
    if any(tensor.external_data or tensor.data_location for tensor in tensors):
        raise unsupported("keeps data in other files. Save it as one")


def _refuse_subgraphs(model: Any) -> None:
    nested = {
        node.op_type
        for node in model.graph.node
        if node.domain not in ("", "ai.onnx", "ai.onnx.ml")
        or any(attribute.HasField("g") or attribute.graphs for attribute in node.attribute)
    }
    if nested or model.functions:
        raise unsupported(
            f"has subgraphs or custom operators ({listed(sorted(nested))}), which are not supported"
        )


def _classes(graph: Any) -> list[str]:
    """The members of an ensemble have labels of their own, so the outermost ones count."""
    outermost = _attributes(node for node in graph.node if node.op_type == "ZipMap")
    for tensor in graph.initializer:  # where skl2onnx keeps a network's classes
        if not outermost and tensor.name == "classes":
            labels = _libraries()[0].numpy_helper.to_array(tensor).ravel().tolist()
            return [str(label) for label in labels]
    for attribute in outermost or _attributes(graph.node):
        if attribute.name.startswith("classlabels_"):
            texts = [label.decode(errors="replace") for label in attribute.strings]
            return [str(label) for label in attribute.ints] or texts
    return []


def _input(tensor: Any) -> Input:
    kind, shape = tensor.type.removeprefix("tensor(").removesuffix(")"), tensor.shape
    has_width = all(isinstance(size, int) and size <= _MOST_WIDTH for size in shape[1:])
    if kind not in TYPES or len(shape) not in (1, 2) or not has_width:
        raise unsupported(
            f"has the input {quoted(tensor.name)} of {tensor.type} {shape}, but needs rows of a "
            "fixed width"
        )
    return Input(tensor.name, kind, shape[1] if len(shape) == 2 else None)


def _fixed_rows(tensors: list[Any]) -> int | None:
    sizes = {tensor.shape[0] for tensor in tensors if isinstance(tensor.shape[0], int)}
    if len(sizes) > 1 or not all(0 < size <= _MOST_FIXED_ROWS for size in sizes):
        raise unsupported(
            f"takes batches of {listed(sorted(sizes))} rows. Export it with an open number of rows"
        )
    return min(sizes, default=None)


def _described(graph: Any, runtime: Any) -> Graph:
    inputs = [_input(tensor) for tensor in runtime.get_inputs()]
    outputs = [
        tensor.name
        for tensor in runtime.get_outputs()
        if "float" in tensor.type or "double" in tensor.type
    ]
    if len(outputs) != 1:
        raise unsupported("must have exactly one output of probabilities")
    positions, texts = count(), {}
    for tensor in inputs:
        columns = [next(positions) for _ in range(tensor.width or 1)]
        if tensor.type == "string":
            texts[tensor.name] = columns
    return Graph(
        inputs,
        outputs[0],
        _classes(graph) or ["0", "1"],
        levels_by_column(graph, texts),
        missing_by_column(graph, texts),
        _fixed_rows(runtime.get_inputs()),
        other_than_probability(graph, outputs[0]),
    )


def main() -> None:
    session: _Session | None = None

    def answer(order: Any, _report: Report) -> object:
        """The orders come in turn: `start`, `load`, and then any number of `run`."""
        nonlocal session
        if "start" in order:
            _libraries()
            return None
        if "load" in order:
            session = _Session(order["load"])
            return asdict(session.graph)
        assert session is not None
        feed = {name: unpacked(parts) for name, parts in order["run"].items()}
        return packed(session.run(feed))

    answer_orders(answer)
