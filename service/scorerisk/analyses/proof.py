"""Holding a model against the PDs or scores that its original system gave."""

from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from scorerisk.analyses.inputs.amounts import read_amounts
from scorerisk.errors import InputError, counted, quoted
from scorerisk.formats.models.specs import ModelSpec, scoring_model
from scorerisk.formats.schema import ColumnName, Shape
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Floats

LARGEST_TOLERANCE = 0.01
_MOST_EXAMPLES = 10


class ProofOptions(Shape):
    pd: ColumnName | None = None
    """The column with the original system's PDs, from 0 to 1."""
    score: ColumnName | None = None
    """The column with its scores, in place of `pd`."""
    tolerance: Annotated[float, Field(gt=0, le=LARGEST_TOLERANCE)] = 1e-6
    """How far a PD may be off. A score may be off by that share of itself."""
    allow_refused: bool = False
    """Pass although the model has no rule for some rows that the original scored."""

    @model_validator(mode="after")
    def _names_one_column(self) -> Self:
        if (self.pd is None) == (self.score is None):
            raise ValueError("give either `pd` or `score`, the column of the original's results")
        return self


class Proof(Shape):
    """How a model compared with the system that it came from."""

    passed: bool
    """Whether every row is within `tolerance`, and none was refused without `allow_refused`."""
    summary: str
    """The outcome in words."""
    compared: list[str]
    """`pd`, `score` or both. Scores prove a model's points, but not the PDs made from them."""
    rows: int
    """How many rows or test cases were compared."""
    differing: int
    """How many of them are past `tolerance`."""
    refused: int = 0
    """Further rows, which the original scored and this model has no rule for."""
    blank: int = 0
    """Further rows, for which the original gave no result."""
    largest_difference: float
    """In a PD, or as a share of a score."""
    tolerance: float
    """The largest difference that was allowed."""
    portfolio_id: str | None = None
    """The sample. Null for an import's test cases."""
    portfolio_sha256: str | None = None
    """The hash of the sample's file."""
    version: str = Field(default_factory=lambda: version("scorerisk"))
    """The release that made the proof."""
    made_at: str = Field(default_factory=lambda: f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}")
    """When it was made."""


class DifferingRow(Shape):
    row: int
    """Counted from 1, below the header."""
    original: float
    """What the original system gave."""
    imported: float
    """What this model gives."""


def differences(original: Floats, imported: Floats) -> Floats:
    """A PD is never above 1, so its difference counts as it is, and a score's as a share."""
    gaps: Floats = np.abs(imported - original) / np.maximum(np.abs(original), 1)
    return gaps


def passed_summary(count: str, compared: Sequence[str], tolerance: float) -> str:
    what = " and ".join("PDs" if name == "pd" else "scores" for name in compared)
    allowed = np.format_float_positional(tolerance)
    return f"The model gives the original system's {what} for {count}, to within {allowed}."


def prove_on_sample(
    spec: ModelSpec, sample: Portfolio, options: ProofOptions
) -> tuple[Proof, list[DifferingRow]]:
    """The proof, and the rows that differ most."""
    model, figure = scoring_model(spec), "pd" if options.pd else "score"
    original = _original_results(sample, figure, str(options.pd or options.score))
    columns = sample.columns_for(model.effects)
    log_odds = model.unchecked_log_odds(columns, sample.rows)
    has_result, is_scored = ~np.isnan(original), np.isfinite(log_odds)
    rows = np.flatnonzero(has_result & is_scored)
    if not len(rows):
        model.log_odds(columns, sample.rows)  # refuses, with the cause
    original = original[rows]
    imported = model.pd(log_odds[rows]) if figure == "pd" else model.score(log_odds[rows])
    gaps = differences(original, imported)
    differing = int((gaps > options.tolerance).sum())
    refused = np.flatnonzero(has_result & ~is_scored)

    if differing:
        summary = (
            f"The model differs from the original system in {differing:,} of "
            f"{counted(len(rows), 'row')}, and most in row {rows[gaps.argmax()] + 1:,}. "
            + _likely_cause(original, imported, options)
        )
    else:
        summary = passed_summary(counted(len(rows), "row"), [figure], options.tolerance)
    if len(refused):
        summary += (
            f" It has no rule for {counted(len(refused), 'further row')} that the original scored, "
            f"from row {refused[0] + 1:,}, and would refuse such applicants."
        )
    is_complete = options.allow_refused or not len(refused)
    if not is_complete:
        summary += " If that is as you want it, give `allow_refused`."
    proof = Proof(
        passed=is_complete and not differing,
        summary=summary,
        compared=[figure],
        rows=len(rows),
        differing=differing,
        refused=len(refused),
        blank=int((~has_result).sum()),
        largest_difference=gaps.max(),
        tolerance=options.tolerance,
    )
    worst = np.argsort(-gaps, kind="stable")[: min(differing, _MOST_EXAMPLES)]
    return proof, [
        DifferingRow(row=rows[at] + 1, original=original[at], imported=imported[at]) for at in worst
    ]


def _original_results(sample: Portfolio, figure: str, column: str) -> Floats:
    name = sample.resolve(column, f"`{figure}`")
    results = sample.numbers(name)
    filled = np.flatnonzero(~np.isnan(results))
    if not len(filled):
        raise InputError("missing_value", f"`{figure}`: {quoted(name)} is blank in every row.")
    low, high = (0, 1) if figure == "pd" else (-np.inf, np.inf)
    read_amounts(sample, name, figure, filled, low, high)  # refuses one out of bounds
    return results


def _likely_cause(original: Floats, imported: Floats, options: ProofOptions) -> str:
    if options.pd and differences(original, 1 - imported).max() <= max(options.tolerance, 1e-3):
        return "Its PDs are those of the other class. Check the column, and `default_class`."
    for decimals in range(7):
        is_rounded = np.allclose(original, original.round(decimals), rtol=0, atol=1e-12)
        if is_rounded and np.abs(imported - original).max() <= 0.501 * 10.0**-decimals:
            return (
                f"The original's results are rounded to {counted(decimals, 'decimal')}, which "
                "explains the differences. Export them in full, or raise `tolerance`."
            )
    return "Check the import's options, and that the sample holds the values as they were scored."
