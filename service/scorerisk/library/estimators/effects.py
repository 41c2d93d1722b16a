"""Each variable's effect, measured by changing that variable alone in the estimator's design."""

from collections.abc import Sequence
from dataclasses import dataclass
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

Rule = Floats | None
"""What a value adds to the design. None if the estimator refuses the value."""
Found = tuple[Effect, list[Any], list[Rule]]


@dataclass
class Measured:
    variable: Variable
    effect: Effect
    values: list[Any]
    """One for each rule that the effect has, as the estimator takes it."""
    loadings: dict[str, Floats]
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
    loadings = {INTERCEPT: prober.constant} | {
        term: loading for each in effects for term, loading in each.loadings.items()
    }
    return Measurement(sign * outline.intercept + prober.value(prober.constant), effects, loadings)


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
        self._origin: Floats = outline.design(outline.frame([base]))[0]
        self.constant = self._origin
        """The part of the design that no variable has claimed."""

    def value(self, loading: Floats) -> float:
        return float(loading @ self._coefficients) + 0.0

    def _changes(self, variable: Variable, values: list[Any]) -> list[Floats]:
        rows = [self._base | {variable.name: value} for value in values]
        return list(self._outline.design(self._outline.frame(rows)) - self._origin) if rows else []

    def _if_taken(self, variable: Variable, value: Any) -> Rule:
        try:
            (change,) = self._changes(variable, [value])
        except (ValueError, TypeError):
            return None
        return change if np.isfinite(change).all() else None

    def _blank(self, variable: Variable) -> tuple[Any, Rule]:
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
        if variable.levels is not None:
            found = self._categorical(variable, list(variable.levels), if_blank)
        elif variable.edges is not None:
            found = self._binned(variable, tuple(variable.edges), if_blank)
        else:
            found = self._linear(variable, if_blank)
        effect, values, loadings = found
        rules = (each for each in loadings if each is not None)
        values = values if if_blank is None else [*values, blank]
        return Measured(variable, effect, values, dict(zip(effect.terms(), rules, strict=True)))

    def _categorical(self, variable: Variable, levels: list[Any], if_blank: Rule) -> Found:
        new = _NEW_NUMBERS if all(map(is_number, levels)) else _NEW_TEXTS
        if_new = self._if_taken(variable, new[0]) if variable.is_open else None
        *own, if_blank, if_new = self._whole([*self._changes(variable, levels), if_blank, if_new])
        log_odds = dict(zip(level_texts(variable.name, levels), self._values(own), strict=True))
        effect = Categorical(variable.name, log_odds, self._rule(if_blank), self._rule(if_new))
        return effect, levels if if_new is None else [*levels, *new], [*own, if_blank]

    def _binned(self, variable: Variable, edges: tuple[float, ...], if_blank: Rule) -> Found:
        codes = list(dict.fromkeys(map(float, variable.codes)))
        values = inside_bins(variable) + codes
        *own, if_blank = self._whole([*self._changes(variable, values), if_blank])
        log_odds, bins = self._values(own), len(edges) + 1
        special = dict(zip(codes, log_odds[bins:], strict=True))
        missing = self._rule(if_blank)
        effect = Binned(variable.name, edges, tuple(log_odds[:bins]), "left", special, missing)
        return effect, values, [*own, if_blank]

    def _linear(self, variable: Variable, if_blank: Rule) -> Found:
        """It is measured from zero, unless that is a code, and is then taken back to zero."""
        codes, start = list(dict.fromkeys(map(float, variable.codes))), self._base[variable.name]
        step, *of_codes = self._changes(variable, [start + _LONG_STEP, *codes])
        slope = step / _LONG_STEP
        self.constant = self.constant - start * slope
        of_codes = [change + start * slope for change in of_codes]
        if_blank = None if if_blank is None else if_blank + start * slope
        special = dict(zip(codes, self._values(of_codes), strict=True))
        effect = Linear(variable.name, self.value(slope), self._rule(if_blank), special=special)
        return effect, codes, [slope, if_blank, *of_codes]

    def _whole(self, changes: list[Rule]) -> list[Rule]:
        """With the first level's own part, so that each has the estimator's own coefficient."""
        moved = np.any([each != 0 for each in changes if each is not None], axis=0)
        first = np.where(moved, self._origin, 0)
        self.constant = self.constant - first
        return [None if each is None else each + first for each in changes]

    def _values(self, loadings: Sequence[Rule]) -> list[float]:
        return [self.value(each) for each in loadings if each is not None]

    def _rule(self, loading: Rule) -> float | None:
        return None if loading is None else self.value(loading)
