"""Importing a model from another tool's file, and proving it on test cases."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import FailFast, TypeAdapter, ValidationError, model_validator

from scorerisk.checks.proof import LARGEST_TOLERANCE, Proof, differences, passed_summary
from scorerisk.checks.scores import score_applications
from scorerisk.errors import InputError, Notice, TooLargeError, counted
from scorerisk.formats.models.files import (
    is_document,
    parsed_json,
    read_model_file,
    refuse_empty_parts,
)
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.process import read_model_apart
from scorerisk.formats.models.specs import ModelSpec, scoring_model
from scorerisk.formats.schema import Scalar, Shape, describe_errors
from scorerisk.formats.tables.options import Limits
from scorerisk.text.messages import Message


class Case(Shape):
    application: dict[str, Scalar | None]
    pd: float | None = None
    score: float | None = None

    @model_validator(mode="after")
    def _expects_something(self) -> Self:
        if self.pd is None and self.score is None:
            raise ValueError(Message("a test case needs `pd` or `score`"))
        return self


_MOST_VALUES = 3_000_000
_CASES: TypeAdapter[list[Case]] = TypeAdapter(Annotated[list[Case], FailFast()])


def import_model(
    path: Path, options: ImportOptions, tests: bytes | None = None, limits: Limits | None = None
) -> tuple[ModelSpec, list[Notice]]:
    """`tests` is a JSON list of cases. With `limits`, a helper process reads the file."""
    content, notices = path.read_bytes(), list[Notice]()
    refuse_empty_parts(content)
    if limits and is_document(content):
        spec = read_model_apart(path, options, notices, limits)
    else:
        spec = read_model_file(path, options, notices, limits or Limits())
    prove(spec, read_cases(tests), options.tolerance)
    return spec.model_copy(update={"name": options.name or spec.name}), list(dict.fromkeys(notices))


def read_cases(tests: bytes | None) -> list[Case]:
    if not tests:
        return []
    refuse_empty_parts(tests)
    if tests.count(b",") > _MOST_VALUES:
        raise TooLargeError(
            "body_too_large",
            Message(
                "`tests` has over {most_values:,} values. Prove the model on a sample instead.",
                most_values=_MOST_VALUES,
            ),
        )
    try:
        return _CASES.validate_python(parsed_json(tests))
    except ValidationError as error:
        raise InputError("invalid_model", describe_errors(error.errors())) from error


def prove(spec: ModelSpec, cases: list[Case], tolerance: float) -> Proof | None:
    """Refuses a model that fails a case. No cases, or a loose tolerance, make no proof."""
    if not cases:
        return None
    scores = score_applications(scoring_model(spec), [case.application for case in cases])
    compared, largest = [], 0.0
    for figure in ("pd", "score"):
        numbers = [at for at, case in enumerate(cases) if getattr(case, figure) is not None]
        if not numbers:
            continue
        original = np.array([getattr(cases[at], figure) for at in numbers])
        imported = np.array([getattr(scores[at], figure) for at in numbers])
        gaps = differences(original, imported)
        if not (gaps <= tolerance).all():
            first = int(np.argmin(gaps <= tolerance))
            raise InputError(
                "test_case_failed",
                Message(
                    "`tests[{number}]` expects the {figure} {original:.10g}, but the model gives "
                    "{imported:.10g}. Check `default_class`, the scaling, and whether the file "
                    "rounds its edges.",
                    number=numbers[first],
                    figure=figure,
                    original=original[first],
                    imported=imported[first],
                ),
            )
        compared.append(figure)
        largest = max(largest, gaps.max())
    if tolerance > LARGEST_TOLERANCE:
        return None
    return Proof(
        passed=True,
        summary=passed_summary(counted(len(cases), "test case"), compared, tolerance),
        compared=compared,
        rows=len(cases),
        differing=0,
        largest_difference=largest,
        tolerance=tolerance,
    )
