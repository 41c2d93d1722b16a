"""A black-box classifier as an ONNX graph, run by onnxruntime."""

import base64
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import logit

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.models.import_options import ImportOptions, default_class
from scorerisk.formats.models.logit import ScalingSpec
from scorerisk.formats.models.onnx.graph import TYPES, Graph, unsupported
from scorerisk.formats.models.onnx.outputs import MARGIN
from scorerisk.formats.models.onnx.process import RunningGraph, running_graph
from scorerisk.formats.schema import ColumnName, Name, Shape
from scorerisk.formats.tables.options import split_names
from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.scoring.effects import Categorical, Effect, Linear
from scorerisk.quant.scoring.model import Locate, Model, row_number
from scorerisk.text.messages import Message

_BATCH_ROWS = 2_000
_TRIAL_ROWS = 256


def _no_probability(what: str) -> InputError:
    return unsupported(
        f"gives {what}, not a probability. Export a classifier that has probabilities, such as a "
        "logistic regression or a calibrated one, without raw scores"
    )


@dataclass(frozen=True)
class BlackBox(Model):
    """Its effects add nothing. They only say how each variable is read, and what is refused."""

    running: RunningGraph = field(kw_only=True)
    default: int = field(default=1, kw_only=True)

    @property
    def graph(self) -> Graph:
        return self.running.graph

    @property
    def is_additive(self) -> bool:
        return False

    def log_odds(
        self, columns: Mapping[str, Column], rows: int, locate: Locate = row_number
    ) -> Floats:
        super().log_odds(columns, rows, locate)
        for effect, kind in zip(self.effects, self.graph.column_types, strict=True):
            if issubclass(kind, np.integer):
                values = np.asarray(columns[effect.name])
                if (wrong := (values % 1 != 0) | (abs(values) >= np.iinfo(kind).max)).any():
                    raise InputError(
                        "not_a_whole_number",
                        Message(
                            "{name} in {place} is {value:g}, but the ONNX model takes {dtype}. "
                            "For a check or a map, list it in the policy's `integer`.",
                            name=quoted(effect.name),
                            place=locate(int(wrong.argmax())),
                            value=values[wrong][0],
                            dtype=np.dtype(kind),
                        ),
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
            raise unsupported("does not give the probabilities of two classes")
        return table[:, self.default]

    def table(self, columns: list[tuple[Effect, Column]]) -> Floats:
        """What the graph gives for each class, unchecked."""
        graph = self.graph
        values = iter(
            np.array([*effect.levels, "", graph.missing.get(at, "")], object)[effect.slots(column)]
            if isinstance(effect, Categorical) and isinstance(column, Levels)
            else np.asarray(column)
            for at, (effect, column) in enumerate(columns)
        )
        feed = {}
        for tensor in graph.inputs:
            kind, width = TYPES[tensor.type], tensor.width
            block = np.column_stack([next(values) for _ in range(width or 1)])
            with np.errstate(over="ignore", invalid="ignore"):
                feed[tensor.name] = (
                    (np.rint(block) if issubclass(kind, np.integer) else block)
                    .astype(kind)
                    .reshape((-1, width) if width else -1)
                )
        return self.running.run(feed)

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
                raise unsupported("gives a row a result that depends on the other rows")

    def to_model(self) -> BlackBox:
        running = running_graph(self.graph)
        graph = running.graph
        kinds = graph.column_types
        if len(set(self.inputs)) != len(kinds) or len(self.inputs) != len(kinds):
            raise InputError(
                "inputs_required",
                Message(
                    "The ONNX model has {count} input columns. Give each its own name, in order, "
                    "in `inputs`.",
                    count=len(kinds),
                ),
            )
        if lost := [
            self.inputs[at]
            for at, kind in enumerate(kinds)
            if kind is np.object_ and at not in graph.levels
        ]:
            raise unsupported(f"takes {listed(lost)} as text, but no encoder lists the levels")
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
            running=running,
            default=graph.classes.index(chosen),
        )


def read_onnx(content: bytes, options: ImportOptions, notices: list[Notice]) -> OnnxSpec:
    encoded = base64.b64encode(content).decode()
    graph = running_graph(encoded).graph
    if graph.gives_instead:
        raise _no_probability(graph.gives_instead)
    spec = OnnxSpec(
        type="onnx",
        graph=encoded,
        inputs=split_names(options.inputs)
        if options.inputs
        else [tensor.name for tensor in graph.inputs],
        default_class=default_class(options, graph.classes, notices),
        allow_missing=options.allow_missing,
        scaling=ScalingSpec(**options.given_scaling()),
    )
    spec.check_output()
    return spec
