"""A black-box classifier as an ONNX graph, run by onnxruntime."""

import base64
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import logit

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.models.import_options import ImportOptions, default_class
from scorerisk.formats.models.logit import ScalingSpec
from scorerisk.formats.models.onnx.levels import levels_by_column, missing_by_column
from scorerisk.formats.models.onnx.outputs import MARGIN, other_than_probability
from scorerisk.formats.schema import ColumnName, Name, Shape
from scorerisk.formats.tables.options import split_names
from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.scoring.effects import Categorical, Effect, Linear
from scorerisk.quant.scoring.model import Locate, Model, row_number

_TYPES = {
    "float": np.float32,
    "double": np.float64,
    "int64": np.int64,
    "int32": np.int32,
    "string": np.object_,
}
_BATCH_ROWS = 20_000
_TRIAL_ROWS = 256


def _unsupported(what: str) -> InputError:
    return InputError("unsupported_model", f"The ONNX model {what}.")


def _no_probability(what: str) -> InputError:
    return _unsupported(
        f"gives {what}, not a probability. Export a classifier that has probabilities, such as a "
        "logistic regression or a calibrated one, without raw scores"
    )


@dataclass(frozen=True)
class _Graph:
    session: Any
    inputs: list[tuple[str, Any, int | None]]
    """Each tensor's name, element type and width. A vector has no width."""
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

    def run(self, feed: dict[str, Any]) -> Floats:
        """The output, with a row for each row. A last batch is filled up with copies."""
        rows = len(next(iter(feed.values())))
        if self.rows is None:
            with suppress(InputError):  # a graph may be built for one row without saying so
                return self._batch(feed, rows)
        size = self.rows or 1
        batches = np.minimum(np.arange(rows + -rows % size), rows - 1).reshape(-1, size)
        parts = [self._batch({n: each[at] for n, each in feed.items()}, len(at)) for at in batches]
        return np.concatenate(parts)[:rows]

    def _batch(self, feed: dict[str, Any], rows: int) -> Floats:
        try:
            (found,) = self.session.run([self.output], feed)
        except Exception as error:
            raise InputError("model_failed", "The ONNX model failed on these values.") from error
        try:
            if isinstance(found, list):
                found = [[row[label] for label in _keys(row, self.classes)] for row in found]
            table = np.array(found, np.float64)
            table = table.reshape(1 if rows == 1 else len(table), -1)
        except (ValueError, TypeError, IndexError):
            table = np.empty((0, 0))
        table = np.column_stack([1 - table, table]) if table.shape[1] == 1 else table
        if table.shape != (rows, 2):
            raise _unsupported("does not give the probabilities of two classes for each row")
        return table


@lru_cache(maxsize=8)
def _load(encoded: str) -> _Graph:
    # Read as the library loads. Without it, onnxruntime writes a device id and calls its maker.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    try:
        import onnx
        import onnxruntime
    except ImportError as error:
        raise InputError(
            "onnx_not_installed",
            "ONNX models need the service to be installed with its `onnx` extra.",
        ) from error
    try:
        content = base64.b64decode(encoded)
        model = onnx.load_model_from_string(content)
    except Exception as error:
        raise InputError("invalid_model", "The file is not a readable ONNX model.") from error
    graph, attributes = model.graph, [each for node in model.graph.node for each in node.attribute]
    sparse = [
        *graph.sparse_initializer,
        *(each for one in attributes for each in (one.sparse_tensor, *one.sparse_tensors)),
    ]
    tensors = [
        *graph.initializer,
        *(each for one in attributes for each in (one.t, *one.tensors)),
        *(part for each in sparse for part in (each.values, each.indices)),
    ]
    if any(each.external_data or each.data_location for each in tensors):
        raise _unsupported("keeps data in other files. Save it as one")
    nested = {
        node.op_type
        for node in graph.node
        if node.domain not in ("", "ai.onnx", "ai.onnx.ml")
        or any(each.HasField("g") or each.graphs for each in node.attribute)
    }
    if nested or model.functions:
        raise _unsupported(
            f"has subgraphs or custom operators ({listed(sorted(nested))}), which are not supported"
        )
    # The members of an ensemble have labels of their own, so the outermost ones count.
    last = [each for node in graph.node if node.op_type == "ZipMap" for each in node.attribute]
    labels = [each for each in last or attributes if each.name.startswith("classlabels_")]
    classes = (
        [str(each) for each in labels[0].ints]
        or [each.decode(errors="replace") for each in labels[0].strings]
        if labels
        else []
    )
    for each in graph.initializer:  # where skl2onnx keeps a network's classes
        if not last and each.name == "classes":
            classes = [str(label) for label in onnx.numpy_helper.to_array(each).ravel().tolist()]
    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads, settings.log_severity_level = 1, 4  # threads would reorder sums
    onnxruntime.disable_telemetry_events()
    try:
        session = onnxruntime.InferenceSession(
            content, settings, providers=["CPUExecutionProvider"]
        )
    except Exception as error:
        raise _unsupported(f"cannot be run: {str(error)[:300]}") from error
    inputs = []
    for each in session.get_inputs():
        kind, shape = _TYPES.get(each.type[7:-1]), each.shape
        if (
            kind is None
            or len(shape) not in (1, 2)
            or not all(isinstance(size, int) and size <= 2_500 for size in shape[1:])
        ):
            raise _unsupported(
                f"has the input {quoted(each.name)} of {each.type} {shape}, but needs rows of a "
                "fixed width"
            )
        inputs.append((each.name, kind, shape[1] if len(shape) == 2 else None))
    outputs = [
        each.name for each in session.get_outputs() if "float" in each.type or "double" in each.type
    ]
    if len(outputs) != 1:
        raise _unsupported("must have exactly one output of probabilities")
    columns = count()
    held = {name: [next(columns) for _ in range(width or 1)] for name, _, width in inputs}
    texts = {name: held[name] for name, kind, _ in inputs if kind is np.object_}
    fixed = {each.shape[0] for each in session.get_inputs() if isinstance(each.shape[0], int)}
    if len(fixed) > 1 or not all(0 < each <= _BATCH_ROWS for each in fixed):
        raise _unsupported(
            f"takes batches of {listed(sorted(fixed))} rows. Export it with an open number of rows"
        )
    return _Graph(
        session,
        inputs,
        outputs[0],
        classes or ["0", "1"],
        levels_by_column(graph, texts),
        missing_by_column(graph, texts),
        min(fixed, default=None),
        other_than_probability(graph, outputs[0]),
    )


@dataclass(frozen=True)
class BlackBox(Model):
    """Its effects add nothing. They only say how each variable is read, and what is refused."""

    graph: Any = field(default=None, kw_only=True)
    default: int = field(default=1, kw_only=True)

    @property
    def is_additive(self) -> bool:
        return False

    def log_odds(
        self, columns: Mapping[str, Column], rows: int, locate: Locate = row_number
    ) -> Floats:
        super().log_odds(columns, rows, locate)
        kinds = [kind for _, kind, width in self.graph.inputs for _ in range(width or 1)]
        for effect, kind in zip(self.effects, kinds, strict=True):
            if issubclass(kind, np.integer):
                values = np.asarray(columns[effect.name])
                if (wrong := (values % 1 != 0) | (abs(values) >= np.iinfo(kind).max)).any():
                    raise InputError(
                        "not_a_whole_number",
                        f"{quoted(effect.name)} in {locate(int(wrong.argmax()))} is "
                        f"{values[wrong][0]:g}, but the ONNX model takes {np.dtype(kind)}. "
                        "For a check or a map, list it in the policy's `integer`.",
                    )
        return self.unchecked_log_odds(columns, rows)

    def unchecked_log_odds(self, columns: Mapping[str, Column], rows: int) -> Floats:
        result = super().unchecked_log_odds(columns, rows)
        usable = np.flatnonzero(~np.isnan(result))
        for batch in np.array_split(usable, len(usable) // _BATCH_ROWS + 1) if len(usable) else ():
            result[batch] = logit(
                np.clip(
                    self._pds([(each, columns[each.name][batch]) for each in self.effects]),
                    1e-12,
                    1 - 1e-12,
                )
            )
        return result

    def _pds(self, columns: list[tuple[Effect, Column]]) -> Floats:
        if self.graph.gives_instead == MARGIN:  # an earlier version may have stored one
            raise _no_probability(MARGIN)
        table = self.table(columns)
        if np.isnan(table).any():
            raise InputError(
                "model_failed",
                "The ONNX model gives NaN for these values. It may have no rule for a missing one.",
            )
        if not ((table > -1e-5).all() and np.allclose(table.sum(axis=1), 1, atol=1e-4)):
            raise _unsupported("does not give the probabilities of two classes")
        return table[:, self.default]

    def table(self, columns: list[tuple[Effect, Column]]) -> Floats:
        """What the graph gives for each class, unchecked."""
        graph: _Graph = self.graph
        values = iter(
            np.array([*effect.levels, "", graph.missing.get(at, "")], object)[effect.slots(column)]
            if isinstance(effect, Categorical) and isinstance(column, Levels)
            else np.asarray(column)
            for at, (effect, column) in enumerate(columns)
        )
        feed = {}
        for name, kind, width in graph.inputs:
            block = np.column_stack([next(values) for _ in range(width or 1)])
            with np.errstate(over="ignore", invalid="ignore"):
                feed[name] = (
                    (np.rint(block) if issubclass(kind, np.integer) else block)
                    .astype(kind)
                    .reshape((-1, width) if width else -1)
                )
        return graph.run(feed)

    def trial(self, scale: float) -> list[tuple[Effect, Column]]:
        """Rows of every kind of level, and of numbers of either sign up to about `scale`."""
        random = np.random.default_rng(0)
        return [
            (
                each,
                Levels(
                    random.integers(len(each.levels), size=_TRIAL_ROWS, dtype=np.int32),
                    tuple(each.levels),
                )
                if isinstance(each, Categorical)
                else random.uniform(-scale / 3, scale, _TRIAL_ROWS),
            )
            for each in self.effects
        ]


def _keys(row: Mapping[Any, float], classes: list[str]) -> list[Any]:
    return sorted(row, key=lambda label: classes.index(str(label)))


class OnnxSpec(Shape):
    type: Literal["onnx"]
    """A model that is run from its ONNX graph."""
    name: Name | None = None
    """A label for lists and reports."""
    graph: str
    """The ONNX file, in base64."""
    inputs: Annotated[list[ColumnName], Field(min_length=1)]
    """A variable for each column of the graph's inputs, in order."""
    default_class: str
    """The label of the class that defaults."""
    allow_missing: bool = False
    """Pass missing numbers to the graph as NaN. Otherwise they are refused."""
    scaling: ScalingSpec = ScalingSpec()
    """How log-odds turn into a score."""

    @model_validator(mode="after")
    def _runs(self) -> Self:
        model = self.to_model()
        probe = {
            each.name: Levels(np.zeros(2, np.int32), tuple(each.levels))
            if isinstance(each, Categorical)
            else np.ones(2)
            for each in model.effects
        }
        if model.graph.gives_instead != MARGIN:  # a stored one must still open
            model.log_odds(probe, 2)
        return self

    def check_output(self) -> None:
        """Refuses a new model that gives no probability, or lets one row change another's."""
        model = self.to_model()
        if model.graph.gives_instead:
            raise _no_probability(model.graph.gives_instead)
        for scale in (1, 10, 1e3, 1e6):
            columns, together, apart = model.trial(scale), np.empty((0, 2)), np.empty((0, 2))
            with suppress(InputError):  # an encoder of numbers may know none of these
                together = model.table(columns)
                apart = model.table([(effect, values[3:5]) for effect, values in columns])
            if ((together < -1e-4) | (together > 1 + 1e-4)).any():
                raise _no_probability("a score that can leave the range from 0 to 1")
            if len(apart) and scale <= 10 and (np.abs(together[3:5] - apart) > 1e-3).any():
                raise _unsupported("gives a row a result that depends on the other rows")

    def to_model(self) -> BlackBox:
        graph = _load(self.graph)
        kinds = [kind for _, kind, width in graph.inputs for _ in range(width or 1)]
        if len(set(self.inputs)) != len(kinds) or len(self.inputs) != len(kinds):
            raise InputError(
                "inputs_required",
                f"The ONNX model has {len(kinds)} input columns. Give each its own name, in order, "
                "in `inputs`.",
            )
        if lost := [
            self.inputs[at]
            for at, kind in enumerate(kinds)
            if kind is np.object_ and at not in graph.levels
        ]:
            raise _unsupported(f"takes {listed(lost)} as text, but no encoder lists the levels")
        effects = tuple(
            Categorical(
                name,
                dict.fromkeys(graph.levels[at], 0.0),
                0.0 if self.allow_missing and at in graph.missing else None,
            )
            if kind is np.object_
            else Linear(
                name, 0.0, 0.0 if self.allow_missing and issubclass(kind, np.floating) else None
            )
            for at, (name, kind) in enumerate(zip(self.inputs, kinds, strict=True))
        )
        chosen = default_class(ImportOptions(default_class=self.default_class), graph.classes, [])
        return BlackBox(
            0.0,
            effects,
            scaling=self.scaling.to_scaling(),
            graph=graph,
            default=graph.classes.index(chosen),
        )


def read_onnx(content: bytes, options: ImportOptions, notices: list[Notice]) -> OnnxSpec:
    encoded = base64.b64encode(content).decode()
    graph = _load(encoded)
    if graph.gives_instead:
        raise _no_probability(graph.gives_instead)
    spec = OnnxSpec(
        type="onnx",
        graph=encoded,
        inputs=split_names(options.inputs)
        if options.inputs
        else [name for name, _, _ in graph.inputs],
        default_class=default_class(options, graph.classes, notices),
        allow_missing=options.allow_missing,
        scaling=ScalingSpec(**options.given_scaling()),
    )
    spec.check_output()
    return spec
