"""`conservatism`: what margin do a model's PDs need, and what is that in money?"""

from scorerisk.analyses.base import Analysis
from scorerisk.analyses.conservatism.request import ConservatismOptions, ConservatismRequest
from scorerisk.analyses.conservatism.result import ConservatismResult
from scorerisk.analyses.conservatism.steps import check, run

ANALYSIS = Analysis[ConservatismOptions, ConservatismResult](
    "conservatism",
    "Find the margin of conservatism",
    ConservatismRequest,
    ConservatismResult,
    check,
    run,
)
