"""What each library is asked of an estimator: its variables, its design and its own PDs."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from scorerisk.errors import InputError, Notice, ScoreriskError, counted
from scorerisk.formats.schema import describe_errors
from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.model import Link
from scorerisk.text.messages import Message

Row = dict[str, Any]


@dataclass
class Variable:
    """Linear, unless it has `levels` or `edges`."""

    name: str
    levels: list[Any] | None = None
    edges: list[float] | None = None
    """A value on one belongs to the bin above it."""
    codes: list[float] = field(default_factory=list)
    """Numbers that have a rule of their own."""
    blanks: list[Any] = field(default_factory=list)
    """The values that stood for a missing one when the estimator was fitted."""
    is_open: bool = True
    """Whether the estimator may have a rule for a blank and for a new level."""
    sample: list[tuple[Any, float]] = field(default_factory=list)
    """Values and weights whose mean effect is that of the data that it was fitted on."""


@dataclass
class Outline:
    """The estimator's index is `intercept + design(rows) @ coefficients`, for its second class."""

    title: str
    variables: list[Variable]
    design: Callable[[pd.DataFrame], Floats]
    coefficients: Floats
    predict: Callable[[pd.DataFrame], Floats]
    """By the estimator's own method, against which the conversion is checked."""
    classes: Sequence[Any] = (0, 1)
    intercept: float = 0.0
    link: Link = "logit"
    covariance: Floats | None = None
    points: Callable[[pd.DataFrame], Floats] | None = None
    """The estimator's own score, if that has a scale."""
    scaling: Mapping[str, float] = field(default_factory=dict)
    """What the estimator says that scale is."""
    fitted_on: pd.DataFrame | None = None
    has_class_weights: bool = False
    heavier_class: int | None = None
    """The place of a class whose rows were all given more weight than the other's."""
    notices: list[Notice] = field(default_factory=list)

    def frame(self, rows: Sequence[Row]) -> pd.DataFrame:
        """Levels that are numbers stay numbers, as they were when the estimator was fitted."""
        columns = {}
        for variable in self.variables:
            values = pd.Series([row[variable.name] for row in rows], dtype=object)
            are_numbers = variable.levels is None or all(map(is_number, variable.levels))
            if are_numbers and all(map(is_number, values)):
                values = values.astype(float) if variable.levels is None else values.infer_objects()
            columns[variable.name] = values
        return pd.DataFrame(columns)


def is_number(value: object) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def is_blank(value: object) -> bool:
    return not value.strip() if isinstance(value, str) else bool(pd.isna(value))


def unsupported(what: str, why: str) -> InputError:
    return InputError(
        "unsupported_model", Message("{what} cannot be reproduced: {why}.", what=what, why=why)
    )


@contextmanager
def asking(title: str) -> Iterator[None]:
    """For running an estimator's code."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the probes have unknown levels and blanks on purpose
        try:
            yield
        except ScoreriskError:
            raise
        except ValidationError as error:
            raise InputError("invalid_model", describe_errors(error.errors())) from error
        except Exception as error:  # in the other library's code, or in the user's
            cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
            raise unsupported(f"This {title}", f"it failed on our probe rows ({cause})") from error


def not_fitted(title: str) -> InputError:
    return InputError(
        "unsupported_model",
        Message("The {title} is not fitted. Give what ``fit`` returns.", title=title),
    )


def named(inputs: Sequence[str], count: int) -> list[str]:
    if len(inputs) != count or len(set(inputs)) < count:
        raise InputError(
            "invalid_option",
            Message(
                "The estimator has {columns}, so `inputs` needs as many different names, in their "
                "order. It has {count:,}.",
                columns=counted(count, "column"),
                count=len(set(inputs)),
            ),
        )
    return list(inputs)


def refuse_inputs(inputs: Sequence[str] | None, own: Sequence[str]) -> None:
    if inputs is not None and list(inputs) != list(own):
        raise InputError(
            "invalid_option",
            Message("The estimator knows its columns' names, so leave out `inputs`."),
        )
