"""A design matrix that never spells out its dummies, and the logit likelihood on it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from scorerisk.quant.arrays import Bools, Codes, Floats
from scorerisk.quant.compute import as_input, in_parallel, kernel

# Partial sums are formed over fixed spans and added in order, so threads cannot change a digit.
_SPAN_ROWS = 32_768
_BLOCK_CELLS = 32_768  # of the dense part: a block and its scaled copy stay in the L2 cache


@dataclass(frozen=True)
class Design:
    """`dense` holds the first terms, starting with the constant.

    Each column of `dummies` is a categorical variable, and holds the position of the one term
    that is 1 in that row. Positions rise from each column to the next.
    """

    dense: Floats
    dummies: Codes
    terms: int

    @classmethod
    def from_matrix(cls, matrix: Floats) -> "Design":
        dummies = np.empty((len(matrix), 0), np.int32)
        return cls(np.ascontiguousarray(matrix, np.float64), dummies, matrix.shape[1])

    def __len__(self) -> int:
        return len(self.dense)

    def __getitem__(self, rows: Bools | slice) -> "Design":
        dense, dummies = (
            np.ascontiguousarray(self.dense[rows]),
            np.ascontiguousarray(self.dummies[rows]),
        )
        return Design(dense, dummies, self.terms)

    def log_odds(self, coefficients: Floats) -> Floats:
        return _log_odds(self.dense, self.dummies, coefficients)

    def to_matrix(self) -> Floats:
        matrix = np.zeros((len(self), self.terms))
        matrix[:, : self.dense.shape[1]] = self.dense
        np.put_along_axis(matrix, self.dummies, 1.0, axis=1)
        return matrix


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood at one point, with its gradient and its negated second derivative."""

    value: float
    gradient: Floats
    information: Floats


def likelihood(design: Design, outcome: Floats, weight: Floats, coefficients: Floats) -> Likelihood:
    width = design.dense.shape[1]
    block_rows = max(256, _BLOCK_CELLS // width)

    def span(first: int) -> Likelihood:
        value, gradient = 0.0, np.zeros(design.terms)
        lower = np.zeros((design.terms, design.terms))
        last = min(first + _SPAN_ROWS, len(design))
        buffer = np.empty((min(block_rows, last - first), width))
        for start in range(first, last, block_rows):
            rows = slice(start, min(start + block_rows, last))
            scaled = buffer[: rows.stop - start]
            value += _accumulate(
                design.dense[rows],
                design.dummies[rows],
                outcome[rows],
                weight[rows],
                coefficients,
                gradient,
                lower,
                scaled,
            )
            lower[:width, :width] += scaled.T @ scaled
        return Likelihood(value, gradient, lower)

    value, gradient, lower = 0.0, np.zeros(design.terms), np.zeros((design.terms, design.terms))
    for part in in_parallel(span, range(0, len(design), _SPAN_ROWS)):
        value += part.value
        gradient += part.gradient
        lower += part.information
    return Likelihood(value, gradient, np.tril(lower) + np.tril(lower, -1).T)


def gram(design: Design, weight: Floats) -> Floats:
    """X'WX. With all coefficients at zero, the information is a quarter of it."""
    return 4 * likelihood(design, np.zeros(len(design)), weight, np.zeros(design.terms)).information


def weighted_sums(design: Design, weight: Floats) -> Floats:
    """X'w"""
    sums = np.zeros(design.terms)
    sums[: design.dense.shape[1]] = np.einsum("r,rt->t", weight, design.dense)
    for dummies in design.dummies.T:
        sums += np.bincount(dummies, weight, design.terms)
    return sums


def sums_by_group(design: Design, weight: Floats, groups: NDArray[np.int16], size: int) -> Floats:
    """X'w within each group of rows, as groups by terms."""
    sums = np.zeros((size, design.terms))
    _add_by_group(design.dense, design.dummies, as_input(weight), as_input(groups), sums)
    return sums


@kernel
def _add_by_group(
    dense: Floats, dummies: Codes, weight: Floats, groups: NDArray[np.int16], sums: Floats
) -> None:
    for row in range(len(dense)):
        own = sums[np.uint32(groups[row])]
        for term in range(dense.shape[1]):
            own[term] += weight[row] * dense[row, term]
        for variable in range(dummies.shape[1]):
            own[np.uint32(dummies[row, variable])] += weight[row]


def plain_likelihood(
    design: Design, outcome: Floats, weight: Floats, coefficients: Floats
) -> Likelihood:
    """The NumPy twin of `likelihood`, for tests."""
    matrix = design.to_matrix()
    log_odds = matrix @ coefficients
    pd = expit(log_odds)
    return Likelihood(
        float(weight @ (outcome * log_odds - np.logaddexp(0, log_odds))),
        matrix.T @ (weight * (outcome - pd)),
        matrix.T @ (matrix * (weight * pd * (1 - pd))[:, None]),
    )


@kernel
def _row_log_odds(dense: Floats, dummies: Codes, coefficients: Floats, row: int) -> float:
    total = 0.0
    for term in range(dense.shape[1]):
        total += dense[row, term] * coefficients[term]
    for variable in range(dummies.shape[1]):
        total += coefficients[np.uint32(dummies[row, variable])]
    return total


@kernel
def _log_odds(dense: Floats, dummies: Codes, coefficients: Floats) -> Floats:
    result = np.empty(len(dense))
    for row in range(len(dense)):
        result[row] = _row_log_odds(dense, dummies, coefficients, row)
    return result


@kernel
def _accumulate(
    dense: Floats,
    dummies: Codes,
    outcome: Floats,
    weight: Floats,
    coefficients: Floats,
    gradient: Floats,
    lower: Floats,
    scaled: Floats,
) -> float:
    """Add a block to `gradient` and to the dummies' rows of the information's lower triangle.

    The dense corner is left to BLAS, as `scaled.T @ scaled`. Unsigned indices spare numba its
    check for negative ones.
    """
    width = dense.shape[1]
    value = 0.0
    for row in range(len(dense)):
        log_odds = _row_log_odds(dense, dummies, coefficients, row)
        odds = math.exp(-abs(log_odds))
        rare = odds / (1.0 + odds)  # the smaller of PD and 1 - PD, exact far into the tails
        miss = outcome[row] - 1.0 if log_odds > 0 else outcome[row]
        value += weight[row] * (miss * log_odds - math.log1p(odds))
        residual = weight[row] * (miss + rare if log_odds > 0 else miss - rare)
        curvature = weight[row] * rare * (1.0 - rare)
        root = math.sqrt(curvature)
        for term in range(width):
            gradient[term] += residual * dense[row, term]
            scaled[row, term] = root * dense[row, term]
        for variable in range(dummies.shape[1]):
            dummy = np.uint32(dummies[row, variable])
            gradient[dummy] += residual
            for term in range(width):
                lower[dummy, term] += curvature * dense[row, term]
            for other in range(variable + 1):
                lower[dummy, np.uint32(dummies[row, other])] += curvature
    return value
