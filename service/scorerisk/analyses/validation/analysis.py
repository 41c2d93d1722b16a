"""The request, the result and the steps of `validation`, as a job runs them."""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.validation.kind import KIND
from scorerisk.analyses.validation.request import ValidationOptions, ValidationRequest
from scorerisk.analyses.validation.result import ValidationResult
from scorerisk.analyses.validation.steps import check, run

ANALYSIS = Analysis[ValidationOptions, ValidationResult](
    KIND.name, KIND.summary, ValidationRequest, ValidationResult, check, run
)
