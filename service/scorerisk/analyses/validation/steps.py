"""From a portfolio to the measures of the whole and of its parts, and then to one light."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
from scipy.special import chdtri

from scorerisk.analyses.base import Context
from scorerisk.analyses.validation import cautions, grading, weak_segments
from scorerisk.analyses.validation.acceptance import acceptance, accepted_by, of_checks
from scorerisk.analyses.validation.book import (
    Book,
    Population,
    Reference,
    grades_of,
    has_column,
    needs_no_outcome,
    read_book,
    read_reference,
)
from scorerisk.analyses.validation.measures import (
    concentration_of,
    measure,
    roc_points,
    with_lights,
)
from scorerisk.analyses.validation.overall import judged
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import (
    Group,
    Measures,
    PeriodTest,
    ValidationResult,
)
from scorerisk.book.amounts import read_exposure, read_share
from scorerisk.book.grades import on_the_scale
from scorerisk.book.groups import BLANK, check_periods, read_groups, read_periods
from scorerisk.book.pds import is_in_sample, require_one_source
from scorerisk.errors import InputError
from scorerisk.fitting.importance import importance
from scorerisk.quant.arrays import Floats, Levels
from scorerisk.quant.validation.calibration import periods_test
from scorerisk.quant.validation.discrimination import Ranking
from scorerisk.quant.validation.drift import drift
from scorerisk.quant.validation.one_factor import Mix
from scorerisk.quant.validation.sampling import Sampling
from scorerisk.text.spellings import Spellings

_FEWEST_BINS, _MOST_BINS = 10, 40


def check(options: ValidationOptions, context: Context) -> ValidationOptions:
    require_one_source({"model_id": context.model, "pd": options.pd, "score": options.score})
    if options.outcome is None and not needs_no_outcome(options, context):
        raise InputError(
            "invalid_request",
            "Without `outcome` there is nothing to test. Give it, or `reference_portfolio_id` to "
            "measure drift alone.",
        )
    book = read_book(options, context)
    read_reference(options, context, book)
    for field in ("grade", "previous_grade", "segment", "group"):
        if column := getattr(options, field):
            read_groups(context.data, column, field)
    if options.grade and options.grade_order:
        on_the_scale(
            read_groups(context.data, options.grade, "grade")[book.rows], options.grade_order
        )
    check_periods(context, options.period, options.period_format)
    weak_segments.candidate_names(options, context)
    if options.exposure:
        read_exposure(context, options.exposure, book.rows[np.sort(book.known)])
        read_share(context, options.lgd, "lgd", book.rows[np.sort(book.known)])
    if (seen := getattr(options, "reference_checks", None)) is None:
        return options
    if context.model is None or getattr(options, "reference_portfolio_id", None):
        raise InputError(
            "invalid_request",
            "`reference_checks` needs `model_id`, and cannot go with `reference_portfolio_id`.",
        )
    pinned = seen.model_copy(update={"until": seen.until or datetime.now(UTC)})
    return options.model_copy(update={"reference_checks": pinned})


def _is_small(baseline: Population, current: Population) -> bool:
    """Without drift, the index is a chi-square times the sum of 1 / size."""
    scale = sum(1 / max(side.worth, 1) for side in (baseline, current))

    def is_too_few_for(bins: int) -> bool:
        return bool(chdtri(bins - 1, 0.05) * scale > 0.1)

    if is_too_few_for(_FEWEST_BINS) or not is_too_few_for(_MOST_BINS):
        return is_too_few_for(_FEWEST_BINS)
    weights = baseline.sampling.weight, current.sampling.weight
    return is_too_few_for(drift(baseline.pds, current.pds, weights=weights)[1])


@dataclass(frozen=True)
class _Measurer:
    """The loans with an outcome, from the safest, and what their drift is measured against."""

    options: ValidationOptions
    context: Context
    book: Book
    reference: Reference | None
    pds: Floats
    outcome: Floats
    grades: Levels
    sampling: Sampling

    def _compared(self, ours: Population, theirs: Population) -> tuple[Population, Population]:
        # The checks are the recent applicants, whereas a reference portfolio is the earlier ones.
        pair = (ours, theirs) if getattr(self.options, "reference_checks", None) else (theirs, ours)
        if _is_small(*pair):
            self.context.warn(
                "small_sample",
                "With so few rows, chance alone can raise a stability index above 0.1.",
            )
        return pair

    def whole(self) -> tuple[Measures, Ranking | None]:
        options, reference, book = self.options, self.reference, self.book
        pair = self._compared(reference.ours, reference.theirs) if reference else None
        found, ranking = measure(options, self.pds, self.outcome, self.grades, pair, self.sampling)
        if not options.grade:
            return found, ranking
        spread = found.concentration or concentration_of(
            grades_of(options, self.context, book, np.arange(len(book.rows))),
            book.sampling,
            options.grade_order,
        )
        spread = grading.against_earlier(options, self.context, book, reference, spread)
        return with_lights(options, found.model_copy(update={"concentration": spread})), ranking

    def by(self, groups: Levels, baselines: dict[str, Population]) -> dict[str, Measures]:
        """`groups` has an entry for each of the book's rows."""
        found, ordered = {}, groups.codes[self.book.known]
        for code, name in enumerate(groups.names):
            own, pair = np.flatnonzero(ordered == code), None
            if self.reference and name in baselines:
                pair = self._compared(self.reference.ours[groups.codes == code], baselines[name])
            loans = self.pds[own], self.outcome[own], self.grades[own]
            found[name] = measure(self.options, *loans, pair, self.sampling[own])[0]
        return found

    def segments(self, column: str) -> dict[str, Measures]:
        """Each is compared with the same segment of the reference."""
        groups = read_groups(self.context.data, column, "segment")[self.book.rows]
        baselines, reference = {}, self.reference
        if reference and has_column(reference.table, column):
            theirs = read_groups(reference.table, column, "segment")[reference.rows]
            find = Spellings(theirs.names).find
            baselines = {
                name: reference.theirs[theirs.codes == find(name)] for name in groups.names
            }
        elif reference:
            self.context.warn(
                "segment_not_in_reference",
                "The reference lacks `segment`, so segments have no `psi`.",
            )
        return self.by(groups, baselines)

    def periods(self, column: str) -> dict[str, Any]:
        """Each is compared with the whole reference."""
        groups = read_periods(self.context, column, self.options.period_format)[0][self.book.rows]
        theirs = dict.fromkeys(groups.names, self.reference.theirs) if self.reference else {}
        periods = self.by(groups, theirs)
        return {"periods": periods, "period_test": self._period_test(groups, periods)}

    def _period_test(self, groups: Levels, periods: dict[str, Measures]) -> PeriodTest | None:
        tested = {
            name: own for name, own in periods.items() if own.mean_pd is not None and name != BLANK
        }
        gaps = np.array([(own.default_rate or 0) - (own.mean_pd or 0) for own in tested.values()])
        shared = 0.0
        if self.sampling.obligors is not None and tested:
            codes = groups.codes[self.book.known]
            shares = [
                1 / (tested[name].loans or 1) / len(tested) if name in tested else 0
                for name in groups.names
            ]
            misses = (self.outcome - self.pds) * np.array(shares)[codes]
            size, weighted = len(groups.names), self.sampling.weighted(misses)
            _, cells = np.unique(
                self.sampling.obligors * np.int64(size) + codes, return_inverse=True
            )
            within = float((np.bincount(cells, weighted) ** 2).sum())
            shared = max(self.sampling.variance(misses) - within, 0)
        if (test := periods_test(gaps, shared)) is None:
            return None
        return PeriodTest(
            periods=len(gaps), mean_gap=gaps.mean(), statistic=test[0], p_value=test[1]
        )

    def groups(self, column: str) -> dict[str, Any]:
        groups = read_groups(self.context.data, column, "group")[self.book.rows]
        base, accepted = acceptance(self.options, self.book, groups)
        found = {
            name: Group(**dict(own), **accepted[name]) for name, own in self.by(groups, {}).items()
        }
        return {"groups": found, "reference_group": base}

    def explaining_correlation(self, whole: Measures) -> float | None:
        limit = self.options.thresholds.p_value[0]
        if self.options.asset_correlation is not None or whole.effective_count is None:
            return None
        if whole.too_low_p is None or min(whole.too_low_p, whole.too_high_p or 0) >= limit:
            return None
        loans, mix = whole.effective_count, Mix.of(self.pds, self.sampling.weight)
        return mix.explaining_correlation(loans * (whole.default_rate or 0), loans, limit)


def run(options: ValidationOptions, context: Context) -> ValidationResult:
    book = read_book(options, context)
    options = options.model_copy(update={"higher_score_is": book.higher_score_is})
    known, risk = book.known, book.scored.pds
    measurer = _Measurer(
        options,
        context,
        book,
        read_reference(options, context, book),
        risk[known],
        book.outcome[known],
        grades_of(options, context, book, known),
        book.sampling[known],
    )
    whole, ranking = measurer.whole()
    context.progress(0.3)
    found: dict[str, Any] = dict(whole) | {
        "roc": roc_points(ranking),
        "segments": measurer.segments(options.segment) if options.segment else {},
        "periods": {},
        "importance": importance(
            book.scored.model, book.scored.columns, np.arange(len(risk)), book.sampling.weight
        ),
        "higher_score_is": book.higher_score_is,
        "explaining_correlation": measurer.explaining_correlation(whole),
    }
    found |= measurer.periods(options.period) if options.period else {}
    found |= measurer.groups(options.group) if options.group else {}
    if options.cutoff is not None:
        found["acceptance_rate"] = book.sampling.mean(accepted_by(options.cutoff, book))
    if context.checks:
        found["checks"] = of_checks(context.checks, options.cutoff)
    if options.previous_grade:
        found["migration"] = grading.migration(options, context, book)
    if options.outcome and not options.score:
        column = options.outcome.column
        found["in_sample"] = is_in_sample(context, book.scored, book.outcome, column, book.sampling)
    found["searched"], found["weak_segments"] = weak_segments.search(options, context, book)
    chosen = (*book.scored.columns, *(options.variables or ()))
    trusted = {context.data.resolve(name, "`variables`") for name in chosen}
    if not (ranks := bool(np.ptp(risk))) and ranking:
        context.warn(
            "one_pd", "Every loan has the same PD or score, so its ranking was not judged."
        )
    result = judged(options, ValidationResult(**found), trusted, ranks=ranks)
    grading.warn_of_gaps(options, context)
    cautions.warn(options, context, result)
    return result
