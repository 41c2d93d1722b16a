"""From variables to the terms of a design, and from fitted coefficients back to a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scorerisk.errors import InputError, listed
from scorerisk.quant.arrays import Bools, Column, Floats, Ints, Levels
from scorerisk.quant.compute import as_input, in_parallel, kernel
from scorerisk.quant.scoring.design import Design
from scorerisk.quant.scoring.effects import (
    INTERCEPT,
    Categorical,
    Effect,
    Linear,
    code_term,
    level_term,
    missing_term,
    without_codes,
)
from scorerisk.quant.scoring.model import Covariance, Model
from scorerisk.quant.scoring.newton import Solution
from scorerisk.text.messages import Message

MOST_TERMS = 2_500
_BLOCK_ROWS = 4_000

SpecialCodes = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class NumericTerms:
    """A standardised value, a flag for missing if any is, and one for each special code.

    The value is 0 wherever a flag is set.
    """

    name: str
    positions: range
    centre: float
    spread: float
    codes: tuple[float, ...] = ()

    @property
    def has_missing(self) -> bool:
        return len(self.positions) == 2 + len(self.codes)

    def labels(self) -> list[str]:
        missing = [missing_term(self.name)] if self.has_missing else []
        return [self.name, *missing, *(code_term(self.name, code) for code in self.codes)]

    def flags(self, values: Floats) -> Bools:
        """Rows by flags."""
        missing = [np.isnan(values)] if self.has_missing else []
        return np.column_stack([*missing, *(values == code for code in self.codes)])


@dataclass(frozen=True)
class CategoricalTerms:
    """A dummy for every level, the reference too. A level of None stands for missing."""

    name: str
    positions: range
    levels: tuple[str | None, ...]

    def labels(self) -> list[str]:
        return [
            missing_term(self.name) if level is None else level_term(self.name, level)
            for level in self.levels
        ]


VariableTerms = NumericTerms | CategoricalTerms


@dataclass(frozen=True)
class Terms:
    design: Design
    variables: dict[str, VariableTerms]
    labels: tuple[str, ...]

    def in_order(self) -> list[int]:
        """Positions in the order that the user gave the variables."""
        return [0, *(at for variable in self.variables.values() for at in variable.positions)]

    def to_model(
        self, solution: Solution, variables: list[str], estimated: Bools, means: Floats
    ) -> Model:
        """Undo the standardisation. `means` are those of the design's columns."""
        change = np.eye(self.design.terms)
        estimated = estimated.copy()
        kept = [self.variables[name] for name in variables]
        for variable in kept:
            if isinstance(variable, NumericTerms):
                at = variable.positions[0]
                change[at, at] = 1 / variable.spread
                change[0, at] = -variable.centre / variable.spread
                for flag in variable.positions[1:]:
                    change[flag, at] = variable.centre / variable.spread
                    estimated[flag] |= estimated[at]
        values = change @ solution.coefficients
        shown = [at for at in self.in_order() if estimated[at]]
        matrix = change[shown] @ solution.covariance @ change[shown].T
        return Model(
            float(values[0]),
            tuple(_effect(variable, values, solution.coefficients, means) for variable in kept),
            Covariance(tuple(self.labels[at] for at in shown), (matrix + matrix.T) / 2),
        )


def _effect(variable: VariableTerms, values: Floats, standardised: Floats, means: Floats) -> Effect:
    own = [float(values[at]) for at in variable.positions]
    average = float(standardised[variable.positions] @ means[variable.positions])
    if isinstance(variable, NumericTerms):
        missing = own[1] if variable.has_missing else None
        special = dict(zip(variable.codes, own[1 + variable.has_missing :], strict=True))
        return Linear(variable.name, own[0], missing, average + own[0] * variable.centre, special)
    by_level = dict(zip(variable.levels, own, strict=True))
    levels = {level: value for level, value in by_level.items() if level is not None}
    return Categorical(variable.name, levels, missing=by_level.get(None), average=average)


def build_terms(
    columns: Mapping[str, Column], weight: Floats, special: SpecialCodes | None = None
) -> Terms:
    rows, special = len(weight), special or {}
    numeric = {name: values for name, values in columns.items() if not isinstance(values, Levels)}
    categorical = {name: values for name, values in columns.items() if isinstance(values, Levels)}
    variables: dict[str, VariableTerms] = {}
    labels = [INTERCEPT]

    for name, values in numeric.items():
        codes = tuple(special.get(name, ()))
        variables[name] = _numeric_terms(name, values, weight, len(labels), codes)
        labels += variables[name].labels()
    width = len(labels)
    lookups = []
    for name, levels in categorical.items():
        counts = np.bincount(levels.codes + 1, minlength=len(levels.names) + 1)
        seen = sorted(np.flatnonzero(counts[1:]), key=levels.names.__getitem__)
        seen += [np.int64(-1)] if counts[0] else []
        positions = range(len(labels), len(labels) + len(seen))
        names = tuple(None if code < 0 else levels.names[code] for code in seen)
        variables[name] = CategoricalTerms(name, positions, names)
        labels += variables[name].labels()
        lookups.append(np.zeros(len(counts), np.int32))
        lookups[-1][seen] = positions
    check_labels(labels)

    dense, dummies = np.empty((rows, width)), np.empty((rows, len(categorical)), np.int32)
    scaled = [each for each in variables.values() if isinstance(each, NumericTerms)]
    centres, spreads = np.array(
        [[each.centre for each in scaled], [each.spread for each in scaled]]
    )
    flags = np.array([len(each.positions) - 1 for each in scaled], np.int64)

    def fill(start: int) -> None:
        """By block, so that the transposition stays in cache."""
        block = slice(start, start + _BLOCK_ROWS)
        raw = np.array([values[block] for values in numeric.values()], float, ndmin=2)
        _standardise(raw, centres, spreads, flags, dense[block])
        for each in (each for each in scaled if each.codes):
            at, own = each.positions, each.flags(numeric[each.name][block])
            dense[block, at.start + 1 : at.stop] = own
            dense[block, at.start] = np.where(own.any(axis=1), 0.0, dense[block, at.start])
        for index, levels in enumerate(categorical.values()):
            dummies[block, index] = lookups[index][levels.codes[block]]

    list(in_parallel(fill, range(0, rows, _BLOCK_ROWS), rows))
    in_given_order = {name: variables[name] for name in columns}
    return Terms(Design(dense, dummies, len(labels)), in_given_order, tuple(labels))


@kernel
def _standardise(raw: Floats, centres: Floats, spreads: Floats, flags: Ints, dense: Floats) -> None:
    for row in range(len(dense)):
        dense[row, 0], term = 1.0, 1
        for variable in range(len(centres)):
            missing = np.isnan(raw[variable, row])
            dense[row, term] = (
                0.0 if missing else (raw[variable, row] - centres[variable]) / spreads[variable]
            )
            if flags[variable]:
                dense[row, term + 1] = missing
            term += 1 + flags[variable]


@kernel
def _moments(values: Floats, weight: Floats, origin: float) -> tuple[int, float, float, float]:
    """The count of missing values, and the weight and first two moments of the rest."""
    missing, total, first, second = 0, 0.0, 0.0, 0.0
    for row in range(len(values)):
        gap = np.isnan(values[row])
        share, distance = (0.0, 0.0) if gap else (weight[row], values[row] - origin)
        missing += gap
        total += share
        first += share * distance
        second += share * distance * distance
    return missing, total, first, second


def _numeric_terms(
    name: str, given: Floats, weight: Floats, position: int, codes: tuple[float, ...]
) -> NumericTerms:
    values = without_codes(given, codes)
    # The centre is a median, since one wild value would drag a mean away from all the others.
    sample = values[:: len(values) // 1_000 + 1]
    known = sample[~np.isnan(sample)] if not np.isnan(sample).all() else values[~np.isnan(values)]
    centre = float(np.sort(known)[len(known) // 2]) if len(known) else 0.0
    missing, total, first, second = _moments(as_input(values), as_input(weight), centre)
    has_missing = bool(np.isnan(given).any() if codes else missing)
    positions = range(position, position + 1 + has_missing + len(codes))
    if second == abs(first):  # a constant or a 0/1 flag, which keeps its unit as a level does
        return NumericTerms(name, positions, centre, 1.0, codes)
    if not 1e-200 < second / total < 1e200:
        raise InputError(
            "value_out_of_range",
            f"The values of {listed([name])} are too large or too small to fit. Rescale them.",
        )
    return NumericTerms(name, positions, centre, (second / total) ** 0.5, codes)


def check_labels(labels: list[str]) -> None:
    if len(labels) > MOST_TERMS:
        raise InputError(
            "too_many_terms",
            Message(
                "The variables make {count:,} terms, and the limit is {most_terms:,}. Name fewer "
                "in `variables`, or group their levels.",
                count=len(labels),
                most_terms=MOST_TERMS,
            ),
        )
    if len(set(labels)) < len(labels):
        repeated = sorted({label for label in labels if labels.count(label) > 1})
        raise InputError(
            "ambiguous_term",
            f"Two terms would both be called {listed(repeated)}. Rename or drop the column.",
        )
