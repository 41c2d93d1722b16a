"""For editors and type checkers only: what each argument takes, and each kind's result has."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, TypeAlias

import pandas as pd

from scorerisk.analyses.back_test.result import BackTestResult
from scorerisk.analyses.comparison.result import ComparisonResult
from scorerisk.analyses.conservatism.result import ConservatismResult
from scorerisk.analyses.experiment.result import ExperimentResult
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.instability_map.result import MapResult
from scorerisk.analyses.prepare.result import PrepareResult
from scorerisk.analyses.rejects.result import RejectResult
from scorerisk.analyses.review.result import ReviewResult
from scorerisk.analyses.score.result import ScoreResult
from scorerisk.analyses.specification.result import SpecificationResult
from scorerisk.analyses.stress.result import StressResult
from scorerisk.analyses.tail_risk.result import TailRiskResult
from scorerisk.analyses.validation.result import ValidationResult
from scorerisk.checks.check import Verdict
from scorerisk.library import results

Portfolio: TypeAlias = Any
"""A pandas or Polars frame, an Arrow table, a path, `Data`, or on a server a stored id."""
AnyModel: TypeAlias = Any
"""Whatever `scorerisk.model` takes, or on a server a stored id or alias."""
Names: TypeAlias = Sequence[str]
Numbers: TypeAlias = Sequence[float]
Moment: TypeAlias = str | float | date | pd.Period
Bounds: TypeAlias = Mapping[str, Sequence[float | None]]
SpecialCodes: TypeAlias = Numbers | Mapping[str, Numbers]


class Fit(results.Fitted, FitResult): ...


class Score(results.Scored, ScoreResult): ...


class Review(results.Fitted, ReviewResult): ...


class Validation(results.Result, ValidationResult): ...


class Comparison(results.Result, ComparisonResult): ...


class Conservatism(results.Result, ConservatismResult): ...


class TailRisk(results.Result, TailRiskResult): ...


class Stress(results.Result, StressResult): ...


class BackTest(results.Result, BackTestResult): ...


class InstabilityMap(results.Result, MapResult): ...


class RejectInference(results.Fitted, RejectResult): ...


class Specification(results.Result, SpecificationResult): ...


class Experiment(results.Result, ExperimentResult): ...


class Prepare(results.Prepared, PrepareResult): ...


class Check(results.Check, Verdict): ...
