"""The instability map on a sample of the loans, and the cliffs among them."""

import math
from dataclasses import replace

import numpy as np

from scorerisk.analyses import instability_map
from scorerisk.analyses.base import Context
from scorerisk.analyses.inputs.policy import Policy
from scorerisk.analyses.instability_map.request import MapOptions
from scorerisk.analyses.instability_map.result import MapResult
from scorerisk.analyses.instability_map.steps import map_inputs
from scorerisk.analyses.review.loans import Loans
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import Cliff, Cliffs
from scorerisk.quant.arrays import Ints
from scorerisk.quant.compute import random_stream
from scorerisk.quant.stability.cliffs import place_of, steps_within

MOST_LOANS = 20_000


def _sample(options: ReviewOptions, loans: Loans) -> Ints:
    if len(loans.rows) <= MOST_LOANS:
        return np.arange(len(loans.rows))
    random = random_stream(options.seed, "review's map")
    return np.sort(random.choice(len(loans.rows), MOST_LOANS, replace=False))


def run(
    options: ReviewOptions, context: Context, loans: Loans
) -> tuple[MapOptions, MapResult, Cliffs]:
    taken = _sample(options, loans)
    sample = replace(context, portfolio=context.data.view(rows=loans.rows[taken]), rows=len(taken))
    # A stored request spells out every default, which would replace the suggested bounds.
    stated = (options.stability or Policy()).model_dump(exclude_defaults=True)
    request = MapOptions.model_validate(stated | {"seed": options.seed})
    if options.cutoff is not None:
        request = request.model_copy(update={"cutoff": options.cutoff})
    request = instability_map.ANALYSIS.check(request, sample)
    found = instability_map.ANALYSIS.run(request, sample)
    return request, found, _cliffs(options, request, sample, loans, taken)


def _cliffs(
    options: ReviewOptions, request: MapOptions, sample: Context, loans: Loans, taken: Ints
) -> Cliffs:
    applied, points, _ = map_inputs(request, sample)
    model, columns, sampling = applied.model, points.variables, loans.sampling[taken]
    centre = model.log_odds(columns, len(taken))
    pds, found, moved = model.pd(centre), [], np.zeros(len(taken))
    for direction in applied.rule.directions:
        steps = steps_within(model, columns, centre, direction)
        beyond = model.pd(centre + steps)
        matters = (
            np.abs(beyond - pds) > request.max_difference
            if request.cutoff is None
            else (beyond <= request.cutoff) != (pds <= request.cutoff)
        )
        at_cliff = matters & (np.abs(steps) >= math.log(options.rules.cliff_odds))
        if at_cliff.any():
            moved = np.maximum(moved, (np.abs(beyond - pds) * at_cliff).max(axis=0))
            found.append(
                Cliff(
                    variable=direction.name,
                    radius=direction.radius,
                    near=place_of(direction, np.asarray(columns[direction.name]), at_cliff),
                    share=sampling.mean(at_cliff.any(axis=0).astype(float)),
                    odds_ratio=math.exp(min(np.median(np.abs(steps[at_cliff])), 30)),
                )
            )
    money = None
    if loans.loss is not None:
        money = sampling.weighted(moved * loans.loss[taken]).sum() * len(loans.rows) / len(taken)
    return Cliffs(
        share=sampling.mean((moved > 0).astype(float)),
        expected_loss_moved=money,
        by_variable=sorted(found, key=lambda each: -each.share),
    )
