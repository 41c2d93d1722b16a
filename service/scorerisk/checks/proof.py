"""Holding a model against the PDs or scores that its original system gave."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from scorerisk.book.amounts import read_amounts
from scorerisk.checks.proof_causes import Comparison, likely_cause
from scorerisk.errors import InputError, Notice, counted, quoted
from scorerisk.formats.models.specs import ModelSpec, scoring_model
from scorerisk.formats.schema import ColumnName, Shape
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Floats, Ints
from scorerisk.text.messages import Message, joined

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
            raise ValueError(
                Message("give either `pd` or `score`, the column of the original's results")
            )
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
    earlier_failure_rows: int | None = None
    """The rows of an earlier, failed proof that had at least twice as many. It still counts."""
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
    bounds = {
        "pd": f"PDs to within {np.format_float_positional(tolerance)}",
        "score": f"scores to within {np.format_float_positional(100 * tolerance, 10, trim='-')}%",
    }
    figures = " and its ".join(bounds[figure] for figure in compared)
    return f"For {count}, the model gives the original system's {figures}."


def proof_notices(proof: Mapping[str, Any] | None, whose: str = "model") -> list[Notice]:
    """For whoever uses a model that has this proof."""
    if proof is None or (proof["passed"] and not proof.get("earlier_failure_rows")):
        return []
    rows = proof["earlier_failure_rows"] if proof["passed"] else proof["rows"] + proof["refused"]
    detail = Message(
        "The {whose} failed its proof against the system that it came from, on {rows}. So these "
        "may not be the PDs that your own system gives.",
        whose=whose,
        rows=counted(rows, "row"),
    )
    return [Notice("proof_failed", detail)]


def prove_on_sample(
    spec: ModelSpec, sample: Portfolio, options: ProofOptions, earlier: Mapping[str, Any] | None
) -> tuple[Proof, list[DifferingRow]]:
    """The proof, and the rows that differ most. `earlier` is the proof that it replaces."""
    model = scoring_model(spec)
    figure: Literal["pd", "score"] = "pd" if options.pd else "score"
    results = _original_results(sample, figure, str(options.pd or options.score))
    columns = sample.columns_for(model.effects)
    log_odds = model.unchecked_log_odds(columns, sample.rows)
    has_result, is_scored = ~np.isnan(results), np.isfinite(log_odds)
    rows, refused = np.flatnonzero(has_result & is_scored), np.flatnonzero(has_result & ~is_scored)
    if not len(rows):
        model.log_odds(columns, sample.rows)  # refuses, with the cause
    original = results[rows]
    imported = model.pd(log_odds[rows]) if figure == "pd" else model.score(log_odds[rows])
    gaps = differences(original, imported)
    compared = {name: column[rows] for name, column in columns.items()}
    comparison = Comparison(figure, original, imported, gaps, gaps > options.tolerance, compared)
    differing = int(comparison.is_different.sum())
    passed = not differing and (options.allow_refused or not len(refused))
    proof = Proof(
        passed=passed,
        summary=_outcome(comparison, rows, options.tolerance),
        compared=[figure],
        rows=len(rows),
        differing=differing,
        refused=len(refused),
        blank=int((~has_result).sum()),
        largest_difference=gaps.max(),
        tolerance=options.tolerance,
        earlier_failure_rows=_larger_failure(earlier, len(rows)) if passed else None,
    )
    summary = joined([proof.summary, *_cautions(proof, refused, sample, options)])
    worst = np.argsort(-gaps, kind="stable")[: min(differing, _MOST_EXAMPLES)]
    return proof.model_copy(update={"summary": summary}), [
        DifferingRow(row=rows[at] + 1, original=original[at], imported=imported[at]) for at in worst
    ]


def _outcome(comparison: Comparison, rows: Ints, tolerance: float) -> str:
    count = counted(len(rows), "row")
    if comparison.is_different.any():
        return (
            f"The model differs from the original system in {comparison.is_different.sum():,} of "
            f"{count}, and most in row {rows[comparison.gaps.argmax()] + 1:,}. "
            + likely_cause(comparison)
        )
    summary = passed_summary(count, [comparison.figure], tolerance)
    if comparison.figure == "pd" and tolerance > np.median(comparison.original) / 10:
        summary += " That is over a tenth of the typical PD, so it proves little."
    return summary


def _larger_failure(earlier: Mapping[str, Any] | None, rows: int) -> int | None:
    """A pass on some chosen rows must not hide a failure on many."""
    if earlier is None:
        return None
    failed_rows = earlier.get("earlier_failure_rows") if earlier["passed"] else earlier["rows"]
    return failed_rows if failed_rows and failed_rows >= 2 * rows else None


def _cautions(
    proof: Proof, refused: Ints, sample: Portfolio, options: ProofOptions
) -> Iterator[str]:
    if len(refused):
        yield (
            f"It has no rule for {counted(len(refused), 'further row')} that the original scored, "
            f"from row {refused[0] + 1:,}, and would refuse such applicants."
        )
    if len(refused) and not options.allow_refused:
        yield Message("If that is as you want it, give `allow_refused`.")
    if proof.blank:
        yield f"The original gave no result for {counted(proof.blank, 'further row')}."
    if any(notice.code == "missing_marks" for notice in sample.notices):
        yield (
            "Some marks in the sample were read as blanks. The proof does not cover applications "
            "that hold those marks."
        )
    if proof.earlier_failure_rows:
        yield (
            f"An earlier proof failed on {counted(proof.earlier_failure_rows, 'row')}, and this "
            "much smaller sample does not overturn that."
        )


def _original_results(sample: Portfolio, figure: str, column: str) -> Floats:
    name = sample.resolve(column, Message("`{figure}`", figure=figure))
    results = sample.numbers(name)
    filled = np.flatnonzero(~np.isnan(results))
    if not len(filled):
        raise InputError(
            "missing_value",
            Message("`{figure}`: {name} is blank in every row.", figure=figure, name=quoted(name)),
        )
    low, high = (0, 1) if figure == "pd" else (-np.inf, np.inf)
    read_amounts(sample, name, figure, filled, low, high)  # refuses one out of bounds
    return results
