"""The measures of all the loans, and the same again by segment, period and group."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from scorerisk.analyses.base import Context
from scorerisk.analyses.validation import grading
from scorerisk.analyses.validation.acceptance import acceptance
from scorerisk.analyses.validation.loans import grades_of
from scorerisk.analyses.validation.measures import concentration_of, measure, with_lights
from scorerisk.analyses.validation.reference import Population, Reference, has_column
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import Group, Measures, PeriodTest
from scorerisk.book.groups import BLANK, read_groups
from scorerisk.book.loans import Loans
from scorerisk.quant.arrays import Levels
from scorerisk.quant.validation.calibration import periods_test
from scorerisk.quant.validation.discrimination import Ranking
from scorerisk.quant.validation.drift import drift
from scorerisk.quant.validation.one_factor import Mix
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings

_FEWEST_BINS, _MOST_BINS = 10, 40


@dataclass(frozen=True)
class Measurer:
    loans: Loans
    known: Loans
    """Those with an outcome, from the safest."""
    grades: Levels
    """Of the known loans."""
    reference: Reference | None
    options: ValidationOptions
    context: Context

    @classmethod
    def of(
        cls, loans: Loans, reference: Reference | None, options: ValidationOptions, context: Context
    ) -> "Measurer":
        known = loans.bare()[loans.known_by_risk]
        grades = grades_of(loans, loans.known_by_risk, options, context)
        return cls(loans, known, grades, reference, options, context)

    def whole(self) -> tuple[Measures, Ranking | None]:
        options, reference, loans, known = self.options, self.reference, self.loans, self.known
        pair = self._compared(reference.ours, reference.theirs) if reference else None
        whole, ranking = measure(
            options, known.pds, known.outcome, self.grades, pair, known.sampling
        )
        if not options.grade:
            return whole, ranking
        spread = whole.concentration
        if spread is None:  # no loan has an outcome
            grades = grades_of(loans, np.arange(len(loans)), options, self.context)
            spread = concentration_of(grades, loans.sampling, options.grade_order)
        spread = grading.against_earlier(options, self.context, loans, reference, spread)
        return with_lights(options, whole.model_copy(update={"concentration": spread})), ranking

    def segments(self) -> dict[str, Measures]:
        """Each is compared with the same segment of the reference."""
        column, reference = self.options.segment, self.reference
        if column is None:
            return {}
        segments = read_groups(self.context.data, column, "segment")[self.loans.rows]
        baselines = {}
        if reference and has_column(reference.table, column):
            theirs = read_groups(reference.table, column, "segment")[reference.rows]
            spellings = Spellings(theirs.names)
            for name in segments.names:
                baselines[name] = reference.theirs[theirs.codes == spellings.find(name)]
        elif reference:
            self.context.warn(
                "segment_not_in_reference",
                Message(
                    "The reference lacks `segment`, so segments have no `psi`.",
                    plain="The reference lacks the column of segments, so segments have no `psi`.",
                ),
            )
        return self._by(segments, baselines)

    def periods(self) -> dict[str, Measures]:
        """Each is compared with the whole reference."""
        periods = self.loans.times.periods
        if periods is None:
            return {}
        baselines = dict.fromkeys(periods.names, self.reference.theirs) if self.reference else {}
        return self._by(periods, baselines)

    def period_test(self, periods: dict[str, Measures]) -> PeriodTest | None:
        tested, gaps = {}, []
        for name, period in periods.items():
            if name != BLANK and period.mean_pd is not None:
                tested[name] = period
                gaps.append((period.default_rate or 0) - period.mean_pd)
        test = periods_test(np.array(gaps), self._shared_variance(tested))
        if test is None:
            return None
        statistic, p_value = test
        return PeriodTest(
            periods=len(gaps), mean_gap=np.mean(gaps), statistic=statistic, p_value=p_value
        )

    def groups(self) -> tuple[str | None, dict[str, Group]]:
        """The reference group, and all the groups."""
        if self.options.group is None:
            return None, {}
        groups = read_groups(self.context.data, self.options.group, "group")[self.loans.rows]
        base, accepted = acceptance(self.loans, groups, self.options)
        measured = self._by(groups, {})
        return base, {name: Group(**dict(measured[name]), **accepted[name]) for name in measured}

    def explaining_correlation(self, whole: Measures) -> float | None:
        limit = self.options.thresholds.p_value[0]
        if self.options.asset_correlation is not None or whole.effective_count is None:
            return None
        if whole.too_low_p is None or min(whole.too_low_p, whole.too_high_p or 0) >= limit:
            return None
        count, mix = whole.effective_count, Mix.of(self.known.pds, self.known.sampling.weight)
        return mix.explaining_correlation(count * (whole.default_rate or 0), count, limit)

    def _by(self, groups: Levels, baselines: dict[str, Population]) -> dict[str, Measures]:
        """`groups` has an entry for each of the loans."""
        measured, known_codes = {}, groups.codes[self.loans.known_by_risk]
        for code, name in enumerate(groups.names):
            pair = None
            if self.reference and name in baselines:
                pair = self._compared(self.reference.ours[groups.codes == code], baselines[name])
            members = np.flatnonzero(known_codes == code)
            group, grades = self.known[members], self.grades[members]
            measured[name], _ = measure(
                self.options, group.pds, group.outcome, grades, pair, group.sampling
            )
        return measured

    def _compared(self, ours: Population, theirs: Population) -> tuple[Population, Population]:
        """The baseline, and the current population."""
        # The checks are the recent applicants, whereas a reference portfolio is the earlier ones.
        pair = (ours, theirs) if getattr(self.options, "reference_checks", None) else (theirs, ours)
        if _is_small(*pair):
            self.context.warn(
                "small_sample",
                "With so few rows, chance alone can raise a stability index above 0.1.",
            )
        return pair

    def _shared_variance(self, tested: dict[str, Measures]) -> float:
        """What borrowers who are in several periods add to the variance of the mean gap."""
        known = self.known
        borrowers, periods = known.borrowers, known.times.periods
        if borrowers is None or periods is None or not tested:
            return 0.0
        shares = np.zeros(len(periods.names))
        for name, period in tested.items():
            shares[periods.names.index(name)] = 1 / (period.loans or 1) / len(tested)
        misses = (known.outcome - known.pds) * shares[periods.codes]
        _, cells = np.unique(borrowers * len(shares) + periods.codes, return_inverse=True)
        within_periods = float((np.bincount(cells, known.sampling.weighted(misses)) ** 2).sum())
        return max(known.sampling.variance(misses) - within_periods, 0)


def _is_small(baseline: Population, current: Population) -> bool:
    """Without drift, the index is a chi-square times the sum of 1 / size."""
    scale = 1 / max(baseline.effective_count, 1) + 1 / max(current.effective_count, 1)

    def is_too_few_for(bins: int) -> bool:
        return bool(chdtri(bins - 1, 0.05) * scale > 0.1)

    if is_too_few_for(_FEWEST_BINS):
        return True
    if not is_too_few_for(_MOST_BINS):
        return False
    weights = baseline.sampling.weight, current.sampling.weight
    _, bins = drift(baseline.pds, current.pds, weights=weights)
    return is_too_few_for(bins)
