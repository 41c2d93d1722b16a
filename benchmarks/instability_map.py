"""The paper's 6,169,296-point map against chunked NumPy, which computes only the table."""

import numpy as np

from benchmarks.support.hosting import running_service
from benchmarks.support.scorecards import CARD, GRID, POLICY
from benchmarks.support.timing import heading, peak_memory, race, verdict
from scorerisk.analyses.base import Context
from scorerisk.analyses.instability_map.request import MapOptions
from scorerisk.analyses.instability_map.steps import map_inputs
from scorerisk.formats.models.scorecard import ScorecardSpec
from scorerisk.quant.compute import using_threads
from scorerisk.quant.stability.survey import plain_counts, survey


def main():
    options = MapOptions(grid=GRID, **POLICY)
    applied, points, _ = map_inputs(options, Context(model=ScorecardSpec(**CARD)))

    def plain():
        with using_threads(1):
            return survey(
                applied.model,
                applied.rule,
                np.array(options.differences),
                points,
                0,
                lambda _: None,
                plain_counts,
            )

    with running_service() as (api, service, _):
        model_id = api.register(CARD)

        def job():
            return api.run("instability-map", model_id=model_id, grid=GRID, **POLICY)["result"]

        job()
        heading(f"Instability map: {points.count:,} points x 10 neighbours")
        with peak_memory(*service.children()) as peak:
            seconds, results = race({"whole job over HTTP": job, "chunked NumPy": plain})
    ours, theirs = results.values()
    verdict(
        "speed against NumPy",
        seconds["chunked NumPy"] / seconds["whole job over HTTP"],
        at_least=20,
    )
    verdict("peak memory of the job's process, GB", peak(), at_most=1)
    shares = np.cumsum(theirs.table[:, :0:-1], axis=1)[:, ::-1] / points.count
    verdict(
        "largest difference between the tables",
        np.abs(shares - ours["shares"]).max(),
        at_most=0.001,
    )


if __name__ == "__main__":
    main()
