"""`validation`: does a model still rank, and are its PDs and its population still right?"""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.validation.request import ValidationOptions, ValidationRequest
from scorerisk.analyses.validation.result import ValidationResult
from scorerisk.analyses.validation.steps import check, run

ANALYSIS = Analysis[ValidationOptions, ValidationResult](
    "validation", "Validate a model's PDs", ValidationRequest, ValidationResult, check, run
)
