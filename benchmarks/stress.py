"""The stress job against plain simulation in NumPy, at 50,000 accounts x 12 months x 4 variables.

With `--quick`, the runs on 500,000 accounts and on two workers are left out.
"""

import sys
from functools import partial

import numpy as np
import pyarrow.compute as pc
from scipy import stats

from benchmarks.support.hosting import quietly, running_service
from benchmarks.support.timing import heading, peak_memory, race, verdict
from scorerisk.analyses import fit, stress
from scorerisk.analyses.base import Context
from scorerisk.analyses.stress import planning
from scorerisk.analyses.stress.shards import draw_shocks
from scorerisk.book import samples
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


def numpy_simulations(cards, model):
    """A few simulations of the combined source, without the fit of the processes."""
    options = stress.StressOptions(**OPTIONS)
    planning.SHARD_WORK = 10**18
    (shard,) = planning.plan(options, Context(Portfolio.from_frame(cards), model)).shards
    common = shard.common
    process = fit_processes(shard.histories, common.pooled, "ar", True).process
    shocks = draw_shocks(options, common)
    few = Shocks(shocks.coefficients[:TWIN_SIMULATIONS], shocks.macro[:TWIN_SIMULATIONS])
    inputs = common.structure, shard.accounts, process, common.runs[0].paths, few
    combined = Source.BEHAVIOURAL | Source.ESTIMATION | Source.VOLATILITY
    return lambda: plain_losses(*inputs, combined, np.random.default_rng(0))


def plain_simulations_for(error, job):
    """From the plain job's own histogram, as the error of 5,000 simulations is itself rough.

    A quantile's variance is level x (1 - level) over the count times the density squared. A
    shifted gamma with the losses' skew gives that density.
    """
    combined = job["result"]["sources"]["combined"]
    edges, shares = (np.array(combined["histogram"][name]) for name in ("edges", "shares"))
    skew = shares @ (((edges[1:] + edges[:-1]) / 2 - combined["mean"]) / combined["sd"]) ** 3
    capital = stats.pearson3.ppf(0.995, skew)
    return 0.995 * 0.005 / (stats.pearson3.pdf(capital, skew) * capital * error) ** 2


def main():
    cards, quick = panel(50_000), "--quick" in sys.argv
    variables = list(samples.CARD_COEFFICIENTS)
    fitted, context = analyse(fit, cards, type="hazard", variables=variables, **PANEL)
    model = context.models[fitted.model_id]
    with running_service(workers=0) as (api, _, database):
        job = partial(api.run, "stress", model_id=api.register(model.model_dump()), **OPTIONS)
        tiny, usual = (
            partial(job, portfolio_id=api.upload(each)) for each in (panel(3_000), cards)
        )

        def worker(**settings):
            return quietly(Process("worker", database_url=database, **settings))

        with worker() as process:
            tiny(simulations=400), tiny(method="full")
            heading("Stress: 50,000 accounts x 12 months x 4 variables, in 5 segments")
            contenders = {
                f"NumPy, {TWIN_SIMULATIONS} simulations of the combined source": numpy_simulations(
                    cards, model
                ),
                "three sources, 5,000 simulations": usual,
                "three sources, to 1%": partial(usual, precision=0.01),
                "full method, to 1%": partial(usual, method="full"),
            }
            seconds, results = (list(each.values()) for each in race(contenders, 1 if quick else 3))
            numpy, plain, precise, full = seconds
            needed = plain_simulations_for(0.01, results[1])
            print(f"  {'plain simulations that reach 1%':<52}{needed:10,.0f}")
            for name, each in zip(("three sources", "full method"), results[2:], strict=True):
                verdict(f"error reached, {name}", each["result"]["precision"], at_most=0.01)
            numpy /= TWIN_SIMULATIONS
            verdict("5,000 simulations against NumPy's", 5_000 * numpy / plain, at_least=20)
            verdict("reaching 1% against NumPy", needed * numpy / precise, at_least=1_000)
            verdict("full method over 5,000 simulations", full / plain, at_most=1)
            if quick:
                return
            large = partial(job, portfolio_id=api.upload(panel(500_000)), method="full")
            # The small job on both sides of it, since the machine's speed drifts meanwhile.
            small = contenders["full method, to 1%"]
            with peak_memory(*process.children()) as peak:
                turns = {"before": small, "full method, 500,000 accounts": large, "after": small}
                before, seconds, after = race(turns, rounds=1)[0].values()
            verdict("time for ten times the accounts", 2 * seconds / (before + after), at_most=12)
            verdict("peak memory of the job's process, GB", peak(), at_most=4)

        with worker(threads=1):
            tiny(simulations=400)
            (one,) = race({"5,000 simulations, one one-thread worker": usual}, 1)[0].values()
            with worker(threads=1) as second:
                second.wait_for("worker.started")
                tiny(simulations=40_000)
                (two,) = race({"two one-thread workers": usual}, 1)[0].values()
        verdict("two workers against one", one / two, at_least=1.7)


if __name__ == "__main__":
    main()
