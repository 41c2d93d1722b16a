"""What a review's parts found, before any of it is judged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from scorerisk.analyses.back_test.result import BackTestResult
from scorerisk.analyses.comparison.result import ComparisonResult
from scorerisk.analyses.conservatism.result import ConservatismResult
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.instability_map.result import MapResult
from scorerisk.analyses.rejects.result import RejectResult
from scorerisk.analyses.review.request import PartName
from scorerisk.analyses.review.result import Cliffs, DataQuality, NotRun, Overfitting, PartRequests
from scorerisk.analyses.stress.result import StressResult
from scorerisk.analyses.tail_risk.result import TailRiskResult
from scorerisk.analyses.validation.result import LightReason, ReasonCode, ValidationResult
from scorerisk.errors import Notice


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """A field means what the field of that name means in `ReviewResult`."""

    reviewed: Literal["model", "pd", "scorecard"]
    cutoff: float
    ran: Mapping[PartName, list[Notice]]
    """The parts that ran, each with its warnings."""
    not_run: Sequence[NotRun]
    warnings: Sequence[Notice]
    """Those of the review as a whole."""
    learnt_leaks: Sequence[str]
    """The leaks that a column of PDs was found to rest on."""
    requests: PartRequests
    data_quality: DataQuality
    validation: ValidationResult
    overfitting: Overfitting | None = None
    fit: FitResult | None = None
    comparison: ComparisonResult | None = None
    instability: MapResult | None = None
    cliffs: Cliffs | None = None
    tail_risk: TailRiskResult | None = None
    conservatism: ConservatismResult | None = None
    drift: ValidationResult | None = None
    selection_bias: RejectResult | None = None
    stress: StressResult | None = None
    back_test: BackTestResult | None = None

    @property
    def unused_columns(self) -> set[str]:
        """Those that the model is known not to use."""
        return {column.name for column in self.data_quality.columns if column.in_model is False}

    def reasons(self, *codes: ReasonCode) -> list[LightReason]:
        """The validation's, without those of weak segments, which have a finding of their own."""
        return [
            reason
            for reason in self.validation.reasons
            if reason.code in codes and reason.part != "weak_segment"
        ]
