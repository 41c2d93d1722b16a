"""The model's, the calibrated and the prudent PDs as money, in all and by grade."""

from dataclasses import dataclass

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.conservatism.long_run import FEW_DEFAULTS, LongRun
from scorerisk.analyses.conservatism.request import ConservatismOptions
from scorerisk.analyses.conservatism.result import PrudentGrade, Views
from scorerisk.book.grades import best_first, deciles_of
from scorerisk.book.groups import BLANK, read_groups
from scorerisk.book.loans import Loans
from scorerisk.quant.arrays import Floats, Levels, sums_by
from scorerisk.quant.irb import RISK_WEIGHT_PER_CAPITAL, capital_shares
from scorerisk.quant.validation.one_factor import most_prudent_pds
from scorerisk.quant.validation.sampling import Tally


def views(values: Floats) -> Views:
    model, calibrated, prudent = values.tolist()
    return Views(model=model, calibrated=calibrated, prudent=prudent)


def grades_of(loans: Loans, options: ConservatismOptions, context: Context) -> Levels:
    """Those that have loans, from the best to the worst."""
    if not options.grade:
        return deciles_of(loans.pds, loans.sampling, np.argsort(loans.pds))
    grades = read_groups(context.data, options.grade, "grade")[loans.rows]
    size = len(grades.names)
    counts = sums_by(grades.codes, loans.sampling.weighted(np.ones(len(loans))), size)
    pd_sums = sums_by(grades.codes, loans.sampling.weighted(loans.pds), size)
    is_blank = np.array([name == BLANK for name in grades.names])
    order = np.flatnonzero((counts > 0) & ~is_blank)
    if len(order):
        names = [grades.names[code] for code in order]
        order = order[best_first(names, pd_sums[order] / counts[order], options.grade_order)]
    # Blanks come first, so that no real grade is pooled with them.
    order = np.append(np.flatnonzero((counts > 0) & is_blank), order)
    places = np.zeros(size, np.int32)
    places[order] = np.arange(len(order))
    return Levels(places[grades.codes], tuple(grades.names[code] for code in order))


@dataclass(frozen=True)
class ByGrade:
    """A row for each grade, and a column for each of the three views of the PDs."""

    grades: Levels
    exposure: Floats
    mean_pd: Floats
    expected_loss: Floats
    rwa: Floats

    @classmethod
    def of(
        cls,
        loans: Loans,
        grades: Levels,
        pds_by_view: list[Floats],
        exposure: Floats,
        at_risk: Floats,
        options: ConservatismOptions,
    ) -> "ByGrade":
        """`exposure` and `at_risk`, which is what a default would lose, are weighted already."""

        def sums(values: Floats) -> Floats:
            return sums_by(grades.codes, values, len(grades.names))

        def rwa(pds: Floats) -> Floats:
            floored = np.maximum(pds, options.pd_floor)
            capital = capital_shares(floored, options.asset_class, options.maturity)
            return RISK_WEIGHT_PER_CAPITAL * at_risk * capital

        weight = loans.sampling.weighted(np.ones(len(loans)))
        sizes = sums(weight)
        return cls(
            grades=grades,
            exposure=sums(exposure),
            mean_pd=np.column_stack([sums(weight * pds) / sizes for pds in pds_by_view]),
            expected_loss=np.column_stack([sums(at_risk * pds) for pds in pds_by_view]),
            rwa=np.column_stack([sums(rwa(pds)) for pds in pds_by_view]),
        )

    def rows(
        self, tally: Tally, long_run: LongRun, options: ConservatismOptions
    ) -> list[PrudentGrade]:
        _, defaults = tally.effective
        rows = []
        for code, bound in enumerate(_most_prudent_pds(tally, long_run, options)):
            rate = tally.defaults[code] / tally.loans[code] if tally.rows[code] else None
            rows.append(
                PrudentGrade(
                    grade=self.grades.names[code],
                    count=int(tally.rows[code]),
                    defaults=int(tally.bad_rows[code]),
                    default_rate=rate,
                    most_prudent_pd=bound,
                    few_defaults=bool(defaults[code:].sum() < FEW_DEFAULTS),
                    exposure=self.exposure[code],
                    pd=views(self.mean_pd[code]),
                    expected_loss=views(self.expected_loss[code]),
                    rwa=views(self.rwa[code]),
                )
            )
        return rows


def _most_prudent_pds(
    tally: Tally, long_run: LongRun, options: ConservatismOptions
) -> list[float | None]:
    """None for the worst grades, where no loan of theirs has an outcome."""
    loans, defaults = tally.effective
    correlation = long_run.pooled_correlation if options.asset_correlation else 0
    last = int(np.flatnonzero(loans)[-1]) + 1
    bounds = most_prudent_pds(defaults[:last], loans[:last], correlation, options.confidence)
    return [*bounds, *[None] * (len(loans) - last)]
