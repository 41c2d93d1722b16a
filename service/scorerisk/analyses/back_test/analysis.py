"""The request, the result and the steps of `back-test`, as a job runs them."""

from scorerisk.analyses.back_test.kind import KIND
from scorerisk.analyses.back_test.request import BackTestOptions, BackTestRequest
from scorerisk.analyses.back_test.result import BackTestResult
from scorerisk.analyses.back_test.steps import check, forecast, gather, plan, with_inputs
from scorerisk.analyses.base import Analysis, Sharding

__all__ = ["ANALYSIS", "BackTestOptions", "BackTestResult", "check", "run"]

_SHARDING = Sharding[BackTestOptions, BackTestResult](
    plan, forecast, gather, (), with_inputs=with_inputs
)
run = _SHARDING.run_here

ANALYSIS = Analysis[BackTestOptions, BackTestResult](
    KIND.name, KIND.summary, BackTestRequest, BackTestResult, check, run, _SHARDING
)
