"""The combined distribution alone, simulated in this process. It is that of the whole job."""

from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.figures import losses_of, next_round, summed
from scorerisk.analyses.stress.losses import AnyDistribution
from scorerisk.analyses.stress.planning import plan
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.shards import Output, Overview, in_round, simulate_shard


def combined_forecast(
    options: StressOptions, context: Context
) -> tuple[AnyDistribution, Overview, Output]:
    planned = plan(options, context, combined_only=True)
    overview, shards = planned.overview, list(planned.shards)
    while True:
        outputs = summed(simulate_shard(options, each, lambda _: None) for each in shards)
        losses = losses_of(options, overview, outputs, 0)
        if (more := next_round(options, overview, outputs, losses, context)) is None:
            return losses.distribution(losses.combined), overview, outputs[0]
        overview, shards = more.overview, [in_round(each, more.change) for each in shards]
