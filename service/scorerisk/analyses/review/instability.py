"""The instability map on a sample of the loans, and the cliffs among them."""

import math
from dataclasses import replace

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.instability_map import steps as instability_map
from scorerisk.analyses.instability_map.request import MapOptions
from scorerisk.analyses.instability_map.result import MapResult
from scorerisk.analyses.review.loans import of_the_model
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import Cliff, Cliffs
from scorerisk.book.loans import Loans
from scorerisk.book.special_codes import declared_codes
from scorerisk.checks.policy import Policy
from scorerisk.quant.arrays import Bools, Floats, Ints
from scorerisk.quant.compute import random_stream
from scorerisk.quant.rounding import at_most
from scorerisk.quant.stability.cliffs import place_of, steps_within
from scorerisk.quant.validation.sampling import Sampling

MOST_LOANS = 20_000


def _sample(options: ReviewOptions, loans: Loans) -> Ints:
    if len(loans) <= MOST_LOANS:
        return np.arange(len(loans))
    random = random_stream(options.seed, "review's map")
    return np.sort(random.choice(len(loans), MOST_LOANS, replace=False))


def _by_weight(options: ReviewOptions, weight: Floats) -> Ints:
    """Even steps through the running total, so that a row is drawn as often as its weight says."""
    count, totals = min(len(weight), MOST_LOANS), np.cumsum(weight)
    if totals[-1] <= MOST_LOANS and not (weight % 1).any():
        count = int(totals[-1])
    steps = np.arange(count) + random_stream(options.seed, "review's weights").random()
    return np.asarray(np.searchsorted(totals[:-1], steps * totals[-1] / count, "right"))


def _on_rows(options: ReviewOptions, context: Context, rows: Ints) -> Context:
    """With the special codes of the request beside those of the upload."""
    table = context.data.view(rows=rows)
    numbers = {name: table.numbers(name) for name in _numeric_variables(context)}
    table.special_codes = declared_codes(context, options.special_codes, numbers)
    return replace(context, portfolio=table, rows=len(rows))


def _numeric_variables(context: Context) -> list[str]:
    return [name for name in of_the_model(context) if context.data.types[name] == "number"]


def run(
    options: ReviewOptions, context: Context, loans: Loans
) -> tuple[MapOptions, MapResult, Cliffs]:
    taken = _sample(options, loans)
    sample = mapped = _on_rows(options, context, loans.rows[taken])
    weight = loans.sampling.relative_weight
    if weight is not None:
        mapped = _on_rows(options, context, loans.rows[_by_weight(options, weight)])
        context.warn(
            "drawn_by_weight",
            "The map's applicants were drawn from the rows by their weights. So its shares are "
            "weighted, and its counts are of the draws.",
        )
    # A stored request spells out every default, which would replace the suggested bounds.
    stated = (options.stability or Policy()).model_dump(exclude_defaults=True)
    request = MapOptions.model_validate(stated | {"seed": options.seed})
    if options.cutoff is not None:
        request = request.model_copy(update={"cutoff": options.cutoff})
    request = instability_map.check(request, mapped)
    result = instability_map.run(request, mapped)
    return request, result, _cliffs(options, request, sample, loans, taken)


def _median(steps: Floats, chosen: Bools, sampling: Sampling) -> float:
    if sampling.weight is None:
        return float(np.median(steps[chosen]))
    weights = np.broadcast_to(sampling.weight, steps.shape)[chosen]
    return float(np.quantile(steps[chosen], 0.5, weights=weights, method="inverted_cdf"))


def _cliffs(
    options: ReviewOptions, request: MapOptions, sample: Context, loans: Loans, taken: Ints
) -> Cliffs:
    applied, points, _ = instability_map.map_inputs(request, sample)
    model, columns, sampling = applied.model, points.variables, loans.sampling[taken]
    centre = model.log_odds(columns, len(taken))
    pds, cliffs, moved = model.pd(centre), [], np.zeros(len(taken))
    for direction in applied.rule.directions:
        steps = steps_within(model, columns, centre, direction)
        beyond = model.pd(centre + steps)
        if request.cutoff is None:
            matters = np.abs(beyond - pds) > request.max_difference
        else:
            matters = at_most(beyond, request.cutoff) != at_most(pds, request.cutoff)
        at_cliff = matters & (np.abs(steps) >= math.log(options.rules.cliff_odds))
        if at_cliff.any():
            moved = np.maximum(moved, (np.abs(beyond - pds) * at_cliff).max(axis=0))
            cliffs.append(
                Cliff(
                    variable=direction.name,
                    radius=direction.radius,
                    near=place_of(direction, np.asarray(columns[direction.name]), at_cliff),
                    share=sampling.mean(at_cliff.any(axis=0).astype(float)),
                    odds_ratio=math.exp(min(_median(np.abs(steps), at_cliff, sampling), 30)),
                )
            )
    money = None
    if options.exposure:
        at_risk = loans.costs[taken].loss_at_default
        money = sampling.weighted(moved * at_risk).sum() * len(loans) / len(taken)
    return Cliffs(
        share=sampling.mean((moved > 0).astype(float)),
        expected_loss_moved=money,
        by_variable=sorted(cliffs, key=lambda cliff: -cliff.share),
    )
