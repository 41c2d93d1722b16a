"""The stress kernel and job against NumPy, at 50,000 live accounts x 5,000 paths x 12 months x 4.

With `--quick`, the run on 500,000 accounts is left out.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from benchmarks.support.hosting import quietly, running_service
from benchmarks.support.timing import heading, peak_memory, race, verdict
from scorerisk.analyses import fit, samples, stress
from scorerisk.analyses.base import Context
from scorerisk.analyses.stress import planning
from scorerisk.analyses.stress.shards import draw_shocks, simulate_shard
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.stress.forecast import Shocks, Source
from scorerisk.quant.stress.processes import fit_processes
from scorerisk.quant.stress.twin import plain_losses
from tests.support.checks import analyse
from tests.support.processes import Process

PANEL = {"outcome": {"column": "default"}, "panel": samples.CARD_PANEL}
OPTIONS = PANEL | {"behavioural": samples.CARD_BEHAVIOUR, "segment": "employment"}
TWIN_SIMULATIONS = 25


def panel(live):
    """24 months of history, cut so that exactly `live` accounts are at risk."""
    cards = samples.generated_cards(int(live * 1.35), 24)
    last = cards.filter((pc.field("month") == 24) & (pc.field("default") + pc.field("closed") == 0))
    return cards.filter(pc.field("account") <= last["account"][live - 1].as_py())


def combined_source(cards, model):
    """The kernel, with the fit of the processes, and the twin, without it."""
    options = stress.StressOptions(**OPTIONS)
    planning.SHARD_WORK = 10**18
    (shard,) = planning.plan(options, Context(Portfolio.from_frame(cards), model)).shards
    common = shard.common
    run = replace(common.runs[0], variants=[int(Source.BEHAVIOURAL | Source.ESTIMATION)])
    process = fit_processes(shard.histories, common.pooled, "ar", True).process
    shocks = draw_shocks(options, common)
    few = Shocks(shocks.coefficients[:TWIN_SIMULATIONS], shocks.macro[:TWIN_SIMULATIONS])
    inputs = common.structure, shard.accounts, process, run.paths, few
    only_combined = replace(shard, common=replace(common, runs=[run]))
    return (
        lambda: simulate_shard(options, only_combined, lambda _: None),
        lambda: plain_losses(*inputs, Source(11), np.random.default_rng(0)),
    )


def main():
    cards = panel(50_000)
    fitted, context = analyse(
        fit, cards, type="hazard", variables=list(samples.CARD_COEFFICIENTS), **PANEL
    )
    model = context.models[fitted.model_id]
    kernel, twin = combined_source(cards, model)
    with running_service(workers=0) as (api, _, database):
        model_id = api.register(model.model_dump())
        job = partial(api.run, "stress", model_id=model_id, **OPTIONS)
        tiny, full = api.upload(panel(3_000)), api.upload(cards)

        def worker(**settings):
            return quietly(Process("worker", database_url=database, **settings))

        with worker() as process:
            job(portfolio_id=tiny, simulations=400)
            heading("Stress: 50,000 accounts x 5,000 simulations x 12 months x 4 variables")
            with peak_memory(*process.children()) as peak:
                contenders = {
                    f"NumPy, combined source, {TWIN_SIMULATIONS} simulations": twin,
                    "kernel, combined source": kernel,
                    "whole job": partial(job, portfolio_id=full),
                }
                numpy, combined, whole = race(contenders, rounds=1 if "--quick" in sys.argv else 3)[
                    0
                ].values()
            numpy *= 5_000 / TWIN_SIMULATIONS
            verdict("combined source against NumPy", numpy / combined, at_least=30)
            verdict("whole job against that one NumPy source", numpy / whole, at_least=20)
            verdict("peak memory of the job's process, GB", peak(), at_most=2)
            if "--quick" not in sys.argv:
                large = partial(job, portfolio_id=api.upload(panel(500_000)))
                # The small job on both sides of it, since the machine's speed drifts meanwhile.
                small = contenders["whole job"]
                turns = {"before": small, "whole job, 500,000 accounts": large, "after": small}
                before, seconds, after = race(turns, rounds=1)[0].values()
                verdict(
                    "time for ten times the accounts", 2 * seconds / (before + after), at_most=12
                )

        with worker(threads=1):
            job(portfolio_id=tiny, simulations=400)
            (one,) = race({"one one-thread worker": partial(job, portfolio_id=full)}, 1)[0].values()
            with worker(threads=1) as second:
                second.wait_for("worker.started")
                job(portfolio_id=tiny, simulations=40_000)
                (two,) = race({"two one-thread workers": partial(job, portfolio_id=full)}, 1)[
                    0
                ].values()
        verdict("two workers against one", one / two, at_least=1.7)


if __name__ == "__main__":
    main()
