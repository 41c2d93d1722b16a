"""Each variable's effect, measured by changing that variable alone in the estimator's design."""

from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import Any

import numpy as np

from scorerisk.errors import listed, quoted
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.library.estimators.outline import Outline, Row, Variable, is_number, unsupported
from scorerisk.library.frames import table_of
from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.effects import INTERCEPT, Binned, Categorical, Effect, Linear

_LONG_STEP = 2.0**40  # exact to divide by, and so long that a scaler's mean costs no digits
_NEW_TEXTS = ("a level that was never seen", "another that was never seen")
_NEW_NUMBERS = (-987_654_321, 123_456_789)
"""One to measure with, and one for the proof that all new levels are alike."""


@dataclass
class Measured:
    variable: Variable
    effect: Effect
    values: list[Any]
    """One for each rule that the effect has, as the estimator takes it."""
    loadings: dict[str, Floats] = field(default_factory=dict)
    """For each of the effect's terms, what each of the estimator's coefficients adds to it."""


@dataclass
class Measurement:
    intercept: float
    effects: list[Measured]
    loadings: dict[str, Floats]


def measure(outline: Outline, sign: int) -> Measurement:
    """`sign` is -1 if the estimator's index is that of the good class."""
    for variable in outline.variables:
        if variable.levels is not None:
            variable.levels = list(dict.fromkeys([*variable.levels, *variable.codes]))
    base = {variable.name: _base(variable) for variable in outline.variables}
    prober = _Prober(outline, base, sign)
    effects = [prober.effect(variable) for variable in outline.variables]
    origin = prober.origin
    for each in effects:  # a line that was measured from beside a code is taken back to zero
        if isinstance(each.effect, Linear):
            origin = origin - base[each.effect.name] * each.loadings[each.effect.name]
    loadings = {INTERCEPT: origin} | {
        term: loading for each in effects for term, loading in each.loadings.items()
    }
    return Measurement(sign * outline.intercept + prober.value(origin), effects, loadings)


def _base(variable: Variable) -> Any:
    if variable.levels is not None:
        if not variable.levels:
            raise unsupported(quoted(variable.name), "it has no level but the missing one")
        return variable.levels[0]
    if variable.edges is not None:
        return inside_bins(variable)[0]
    return next(float(number) for number in count() if number not in variable.codes)


def inside_bins(variable: Variable) -> list[float]:
    """A value in each bin that is no special code."""
    edges = variable.edges or [0.0]
    ends = [edges[0] - 1 - abs(edges[0]), *(variable.edges or ()), edges[-1] + 1 + abs(edges[-1])]
    return [
        next(
            value
            for parts in count(2)
            if (value := low + (high - low) / parts) not in variable.codes
        )
        for low, high in pairwise(ends)
    ]


def level_texts(name: str, levels: list[Any]) -> list[str]:
    """Each level as the reader would have it from a frame."""
    read = Portfolio.from_frame(table_of({name: levels})).levels(name)
    texts = [read.names[code] for code in read.codes]
    if len(set(texts)) < len(texts):
        twins = [level for level, text in zip(levels, texts, strict=True) if texts.count(text) > 1]
        raise unsupported(
            f"The levels {listed(twins)} of {quoted(name)}",
            "they differ only in their type or in outer spaces. Make them one before you fit",
        )
    return texts


class _Prober:
    def __init__(self, outline: Outline, base: Row, sign: int) -> None:
        self._outline, self._base = outline, base
        self._coefficients = sign * outline.coefficients
        self.origin: Floats = outline.design(outline.frame([base]))[0]

    def value(self, loading: Floats) -> float:
        return float(loading @ self._coefficients) + 0.0

    def _changes(self, variable: Variable, values: list[Any]) -> list[Floats]:
        rows = [self._base | {variable.name: value} for value in values]
        return list(self._outline.design(self._outline.frame(rows)) - self.origin) if rows else []

    def _if_taken(self, variable: Variable, value: Any) -> Floats | None:
        """None where the estimator refuses the value, as the model then will."""
        try:
            (change,) = self._changes(variable, [value])
        except (ValueError, TypeError):
            return None
        return change if np.isfinite(change).all() else None

    def _blank(self, variable: Variable) -> tuple[Any, Floats | None]:
        if not variable.is_open:
            return None, None
        marks = variable.blanks if variable.levels is not None else []
        answers = [
            (mark, change)
            for mark in {repr(each): each for each in marks or [np.nan]}.values()
            if (change := self._if_taken(variable, mark)) is not None
        ]
        if len({self.value(change) for _, change in answers}) > 1:
            raise unsupported(
                f"The blanks of {quoted(variable.name)}",
                f"the estimator tells {' from '.join(repr(mark) for mark, _ in answers)}, which "
                "are all missing to us. Make every blank NaN before you fit",
            )
        return answers[0] if answers else (None, None)

    def effect(self, variable: Variable) -> Measured:
        blank, if_blank = self._blank(variable)
        name, codes, values = variable.name, list(dict.fromkeys(variable.codes)), []
        effect: Effect
        if variable.levels is not None:
            values, if_new = list(variable.levels), None
            loadings = self._changes(variable, values)
            levels = dict(zip(level_texts(name, values), map(self.value, loadings), strict=True))
            new, another = _NEW_NUMBERS if all(map(is_number, values)) else _NEW_TEXTS
            if variable.is_open and (if_new := self._if_taken(variable, new)) is not None:
                values += [new, another]
            effect = Categorical(name, levels, self._rule(if_blank), self._rule(if_new))
            loadings += [] if if_blank is None else [if_blank]
        elif variable.edges is not None:
            values = inside_bins(variable) + codes
            loadings = self._changes(variable, values)
            bins = tuple(map(self.value, loadings[: len(variable.edges) + 1]))
            special = dict(
                zip(map(float, codes), map(self.value, loadings[len(bins) :]), strict=True)
            )
            edges = tuple(variable.edges)
            effect = Binned(name, edges, bins, "left", special, self._rule(if_blank))
            loadings += [] if if_blank is None else [if_blank]
        else:
            values, start = codes, self._base[name]
            slope, *of_codes = self._changes(variable, [start + _LONG_STEP, *codes])
            slope = slope / _LONG_STEP
            of_codes = [change + start * slope for change in of_codes]
            if_blank = None if if_blank is None else if_blank + start * slope
            special = dict(zip(map(float, codes), map(self.value, of_codes), strict=True))
            effect = Linear(name, self.value(slope), self._rule(if_blank), special=special)
            loadings = [slope, *([] if if_blank is None else [if_blank]), *of_codes]
        values += [] if if_blank is None else [blank]
        return Measured(variable, effect, values, dict(zip(effect.terms(), loadings, strict=True)))

    def _rule(self, change: Floats | None) -> float | None:
        return None if change is None else self.value(change)
