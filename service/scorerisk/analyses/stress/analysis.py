"""The request, the result and the steps of `stress`, as a job runs them."""

from scorerisk.analyses.base import Analysis, Sharding
from scorerisk.analyses.stress.figures import gather
from scorerisk.analyses.stress.kind import KIND
from scorerisk.analyses.stress.planning import check, plan
from scorerisk.analyses.stress.request import StressOptions, StressRequest
from scorerisk.analyses.stress.result import StressResult
from scorerisk.analyses.stress.shards import PACKED, in_round, simulate_shard

__all__ = ["ANALYSIS", "StressOptions", "StressResult", "check", "run"]

_SHARDING = Sharding[StressOptions, StressResult](
    plan, simulate_shard, gather, PACKED, in_round=in_round
)
run = _SHARDING.run_here

ANALYSIS = Analysis[StressOptions, StressResult](
    KIND.name, KIND.summary, StressRequest, StressResult, check, run, _SHARDING
)
