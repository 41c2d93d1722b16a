"""From a model's PDs to calibrated and prudent ones, each as expected loss and as capital."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.conservatism.long_run import FEW_DEFAULTS, LongRun, estimate
from scorerisk.analyses.conservatism.request import ConservatismOptions
from scorerisk.analyses.conservatism.result import (
    ConservatismResult,
    ModelRisk,
    PeriodRate,
    PrudentGrade,
    Views,
)
from scorerisk.book.amounts import read_exposure, read_share, sees_every_row
from scorerisk.book.grades import best_first, deciles
from scorerisk.book.groups import BLANK, check_periods, read_groups, read_periods
from scorerisk.book.outcomes import read_accepted, read_outcome, require_both_outcomes
from scorerisk.book.pds import Scored, read_pds, require_one_source
from scorerisk.book.sampling import read_sampling, weighty_rows
from scorerisk.errors import InputError, counted, listed, quoted
from scorerisk.quant.arrays import Bools, Floats, Ints, Levels, sums_by
from scorerisk.quant.irb import RISK_WEIGHT_PER_CAPITAL, capital_shares
from scorerisk.quant.validation.calibration import shift_to, shifted
from scorerisk.quant.validation.one_factor import most_prudent_pds
from scorerisk.quant.validation.sampling import Sampling, Tally

_LEAST_PERIOD_SHARE, _ENOUGH_LOANS = 0.05, 200
_SAME_MIX = 0.02


@dataclass(frozen=True)
class _Loans:
    rows: Ints
    scored: Scored
    outcome: Floats
    """NaN where it is not known yet."""
    sampling: Sampling

    @property
    def known(self) -> Bools:
        return ~np.isnan(self.outcome)

    def history(self, groups: Levels | None = None) -> Tally:
        known = self.known
        by = () if groups is None else (groups.codes[known], len(groups.names))
        return self.sampling[known].tally(self.scored.pds[known], self.outcome[known], *by)


def _read(options: ConservatismOptions, context: Context) -> _Loans:
    table, outcome = context.data, read_outcome(context, options.outcome, options.accepted)
    rows = np.arange(table.rows)
    if options.accepted:
        rows = rows[read_accepted(context, options.accepted)]
    rows = weighty_rows(context, table, options.weight, rows)
    if sees_every_row(context):
        require_both_outcomes(
            context, options.outcome, options.accepted, outcome[rows], may_lack_bads=True
        )
    scored = read_pds(context, table, options.pd, context.model, rows)
    sampling = read_sampling(context, options, rows, scored.pds, outcome[rows])
    return _Loans(rows, scored, outcome[rows], sampling)


def check(options: ConservatismOptions, context: Context) -> ConservatismOptions:
    require_one_source({"model_id": context.model, "pd": options.pd})
    loans = _read(options, context)
    check_periods(context, options.period, options.period_format)
    if options.grade:
        read_groups(context.data, options.grade, "grade")
    _amounts(options, context, loans, np.full(len(loans.rows), options.book == "all"))
    return options


def _periods(options: ConservatismOptions, context: Context, loans: _Loans) -> tuple[Levels, float]:
    if not options.period:
        return Levels(np.zeros(len(loans.rows), np.int32), ("all",)), 1
    periods, years = read_periods(context, options.period, options.period_format)
    periods = periods[loans.rows]
    if BLANK in periods.names and (blank := periods.codes == periods.names.index(BLANK)).any():
        raise InputError(
            "missing_value",
            f"`period`: {quoted(options.period)} in row {loans.rows[blank.argmax()] + 1} is "
            "missing. Fill it in or remove the row.",
        )
    return periods, years


def _with_whole_periods(context: Context, loans: _Loans, periods: Levels) -> _Loans:
    """Every period counts the same in the long run, so a stub must not count at all."""
    size, ones = len(periods.names), np.ones(len(loans.rows))
    seen, there = (
        sums_by(periods.codes, loans.sampling.weighted(each), size)
        for each in (loans.known.astype(float), ones)
    )
    is_whole = (seen > 0) & (seen >= there / 2)
    if not is_whole.any():
        return loans
    usual = np.median(seen[is_whole])
    is_whole &= seen >= min(_LEAST_PERIOD_SHARE * usual, _ENOUGH_LOANS)
    if not (stubs := [periods.names[at] for at in np.flatnonzero(~is_whole & (seen > 0))]):
        return loans
    context.warn(
        "periods_left_out",
        f"{listed(stubs)} has very few loans, or most of its outcomes are not known yet. It was "
        "left out of the default rates.",
    )
    return replace(loans, outcome=np.where(is_whole[periods.codes], loans.outcome, np.nan))


def _history_weights(context: Context, loans: _Loans, periods: Levels) -> Floats:
    """Of the loans whose mean PD is to be the long-run rate."""
    known = loans.known
    pds, codes = loans.scored.pds[known], periods.codes[known]
    weight = loans.sampling[known].weighted(np.ones(len(pds)))
    by_period: Floats = weight / np.bincount(codes, weight)[codes]
    pooled, even = (float(np.average(pds, weights=each)) for each in (weight, by_period))
    if abs(pooled - even) <= _SAME_MIX * even:
        return weight
    context.warn(
        "risk_mix_changed",
        f"The model's mean PD is {pooled:.2%} over all loans, but {even:.2%} if every period "
        "counts the same. The long-run default rate counts them so, and was held against the "
        "second.",
    )
    return by_period


def _book(options: ConservatismOptions, context: Context, loans: _Loans, periods: Levels) -> Bools:
    unknown = ~loans.known
    if options.book == "latest":
        return np.asarray(periods.codes == periods.codes.max())
    if options.book == "open" and not unknown.any():
        raise InputError("empty_book", '`book` is "open", but every row has an outcome.')
    if options.book == "all" and unknown.any():
        context.warn(
            "unknown_outcomes",
            f"{counted(int(unknown.sum()), 'row')} of {len(unknown):,} had no outcome. Such rows "
            "count in the money, but not in the default rates.",
        )
    return unknown if options.book == "open" else np.ones(len(unknown), bool)


def _amounts(
    options: ConservatismOptions, context: Context, loans: _Loans, book: Bools
) -> tuple[Floats, Floats]:
    """Each row's exposure and what its default would lose, both weighted. 0 outside the book."""
    rows, (exposure, at_risk) = loans.rows[book], np.zeros((2, len(book)))
    exposure[book] = read_exposure(context, options.exposure, rows) if options.exposure else 1
    at_risk[book] = exposure[book] * read_share(context, options.lgd, "lgd", rows)
    return loans.sampling.weighted(exposure), loans.sampling.weighted(at_risk)


def _grades(options: ConservatismOptions, context: Context, loans: _Loans) -> Levels:
    """Those that have rows, from the best to the worst."""
    pds, sampling = loans.scored.pds, loans.sampling
    if not options.grade:
        order, codes = np.argsort(pds), np.empty(len(pds), np.int32)
        tenths = deciles(pds[order], sampling[order].weight)
        codes[order] = tenths.codes
        return Levels(codes, tenths.names)
    grades = read_groups(context.data, options.grade, "grade")[loans.rows]
    size, ones = len(grades.names), np.ones(len(pds))
    counts, sums = (sums_by(grades.codes, sampling.weighted(each), size) for each in (ones, pds))
    used = np.array([at for at in np.flatnonzero(counts) if grades.names[at] != BLANK], np.int64)
    names = [grades.names[at] for at in used]
    order = (
        used[best_first(names, sums[used] / counts[used], options.grade_order)] if names else used
    )
    if len(used) < np.count_nonzero(counts):  # first, so that no real grade is pooled with it
        order = np.append(grades.names.index(BLANK), order)
    places = np.zeros(size, np.int32)
    places[order] = np.arange(len(order))
    return Levels(places[grades.codes], tuple(grades.names[at] for at in order))


def _views(values: Floats) -> Views:
    model, calibrated, prudent = values.tolist()
    return Views(model=model, calibrated=calibrated, prudent=prudent)


def _bounds_by_grade(
    options: ConservatismOptions, tally: Tally, found: LongRun
) -> list[float | None]:
    loans, defaults = tally.effective
    correlation = found.pooled_correlation if options.asset_correlation else 0
    last = int(np.flatnonzero(loans)[-1]) + 1
    bounds = most_prudent_pds(defaults[:last], loans[:last], correlation, options.confidence)
    return [*bounds, *[None] * (len(loans) - last)]


def run(options: ConservatismOptions, context: Context) -> ConservatismResult:
    loans = _read(options, context)
    periods, years = _periods(options, context, loans)
    book = _book(options, context, loans, periods)
    loans = _with_whole_periods(context, loans, periods)
    by_period = loans.history(periods)
    by_period = by_period[observed := np.flatnonzero(by_period.rows)]
    pds, sampling, known, overlap = loans.scored.pds, loans.sampling, loans.known, 1.0
    if sampling.obligors is not None:
        overlap = min(float(loans.history().effective[0][0] / by_period.effective[0].sum()), 1)
    found = estimate(options, context, by_period, years, overlap)
    upper = found.bounds[found.method]
    prudent = min(upper + options.margins.data + options.margins.lending, 1)
    in_history = _history_weights(context, loans, periods)
    shifts = [shift_to(pds[known], in_history, each) for each in (found.rate, prudent)]
    context.progress(0.4)

    grades = _grades(options, context, loans)
    exposure, at_risk = _amounts(options, context, loans, book)
    size, weight = len(grades.names), sampling.weighted(np.ones(len(pds)))
    sums, means = np.zeros((3, size, 3)), np.zeros(3)  # the PD, the loss and the RWA of each view
    for view, own in enumerate([pds, *(shifted(pds, each) for each in shifts)]):
        capital = capital_shares(
            np.maximum(own, options.pd_floor), options.asset_class, options.maturity
        )
        figures = weight * own, at_risk * own, RISK_WEIGHT_PER_CAPITAL * at_risk * capital
        sums[:, :, view] = [sums_by(grades.codes, each, size) for each in figures]
        means[view] = sampling[book].mean(own[book])
    by_grade, loss, rwa = loans.history(grades), _views(sums[1].sum(0)), _views(sums[2].sum(0))
    sizes, exposures = (sums_by(grades.codes, each, size) for each in (weight, exposure))
    more_loss, more_rwa = loss.prudent - loss.model, rwa.prudent - rwa.model
    result = ConservatismResult(
        count=int(by_period.rows.sum()),
        defaults=int(by_period.bad_rows.sum()),
        long_run_default_rate=found.rate,
        long_run_se=found.error,
        upper_default_rate=upper,
        upper_method=found.method,
        bounds=found.bounds,
        prudent_default_rate=prudent,
        asset_correlation=found.correlation,
        persistence=found.persistence,
        calibration_shift=shifts[0] if math.isfinite(shifts[0]) else None,
        prudent_shift=shifts[1] if math.isfinite(shifts[1]) else None,
        book_count=int(book.sum()),
        exposure=exposure.sum(),
        mean_pd=_views(means),
        expected_loss=loss,
        expected_loss_se=_loss_error(loans.scored, at_risk),
        rwa=rwa,
        model_risk=ModelRisk(
            expected_loss=more_loss,
            rwa=more_rwa,
            capital=more_loss + more_rwa / RISK_WEIGHT_PER_CAPITAL,
        ),
        periods=[
            PeriodRate(
                period=periods.names[code],
                count=int(by_period.rows[at]),
                defaults=int(by_period.bad_rows[at]),
                default_rate=by_period.defaults[at] / by_period.loans[at],
                mean_pd=by_period.expected[at] / by_period.loans[at],
            )
            for at, code in enumerate(observed)
        ],
        grades=[
            PrudentGrade(
                grade=grades.names[at],
                count=int(by_grade.rows[at]),
                defaults=int(by_grade.bad_rows[at]),
                default_rate=by_grade.defaults[at] / by_grade.loans[at]
                if by_grade.rows[at]
                else None,
                most_prudent_pd=bound,
                few_defaults=bool(by_grade.effective[1][at:].sum() < FEW_DEFAULTS),
                exposure=exposures[at],
                pd=_views(sums[0, at] / sizes[at]),
                expected_loss=_views(sums[1, at]),
                rwa=_views(sums[2, at]),
            )
            for at, bound in enumerate(_bounds_by_grade(options, by_grade, found))
        ],
    )
    _warn(options, context, result)
    return result


def _loss_error(scored: Scored, at_risk: Floats) -> float | None:
    if (model := scored.model) is None or model.covariance is None:
        return None
    return model.sum_error(scored.columns, at_risk * model.pd_slopes(scored.pds))


def _warn(options: ConservatismOptions, context: Context, result: ConservatismResult) -> None:
    if not result.defaults:
        context.warn(
            "no_defaults",
            "No loan has defaulted, so the calibrated PDs are 0. Go by the prudent ones.",
        )
    if result.rwa.prudent < result.rwa.calibrated:
        context.warn(
            "rwa_falls",
            "The margin lowers the risk-weighted assets, since Basel's weights fall again beyond a "
            "PD of 30% to 40%. The expected loss takes up the difference, so read the two "
            "together.",
        )
    if options.grade and (
        names := [
            each.grade
            for each in result.grades
            if each.few_defaults and each.pd.prudent < (each.most_prudent_pd or 0)
        ]
    ):
        context.warn(
            "few_defaults",
            f"In {listed(names)} there are under {FEW_DEFAULTS} defaults, and the prudent PD is "
            "below the grade's most prudent one. The defaults alone cannot rule the higher one "
            "out.",
        )
