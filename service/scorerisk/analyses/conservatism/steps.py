"""From a model's PDs to calibrated and prudent ones, each as expected loss and as capital."""

import math

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.conservatism.grades import ByGrade, grades_of, views
from scorerisk.analyses.conservatism.history import (
    history_weights,
    periods_of,
    with_own_periods,
    with_whole_periods,
)
from scorerisk.analyses.conservatism.long_run import FEW_DEFAULTS, estimate
from scorerisk.analyses.conservatism.request import ConservatismOptions
from scorerisk.analyses.conservatism.result import ConservatismResult, ModelRisk, PeriodRate, Views
from scorerisk.book.amounts import sees_every_row
from scorerisk.book.costs import read_costs
from scorerisk.book.groups import check_periods, read_groups
from scorerisk.book.loans import Loans, loans_at
from scorerisk.book.outcomes import read_accepted, read_outcome, require_both_outcomes
from scorerisk.book.pds import Scored, read_pds, require_one_source
from scorerisk.book.sampling import weighty_rows
from scorerisk.errors import InputError, counted, listed
from scorerisk.quant.arrays import Bools, Floats, Levels
from scorerisk.quant.irb import RISK_WEIGHT_PER_CAPITAL
from scorerisk.quant.validation.calibration import shift_to, shifted
from scorerisk.quant.validation.sampling import Tally
from scorerisk.text.messages import Message


def check(options: ConservatismOptions, context: Context) -> ConservatismOptions:
    require_one_source({"model_id": context.model, "pd": options.pd})
    loans = _read(options, context)
    _, reading = loans.within(loans.rows, context)
    check_periods(reading, options.period, options.period_format)
    if options.grade:
        read_groups(context.data, options.grade, "grade")
    # The first rows show which loans need their amounts only if all do.
    read_costs(context, options, loans.rows, np.full(len(loans), options.book == "all"))
    return options


def run(options: ConservatismOptions, context: Context) -> ConservatismResult:
    loans = with_own_periods(_read(options, context), options, context)
    costs = read_costs(context, options, loans.rows, _in_the_book(loans, options))
    return analyse(loans.with_costs(costs), options, context)


def _read(options: ConservatismOptions, context: Context) -> Loans:
    """Every loan that was made, also where its outcome is not known yet."""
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
    return loans_at(context, options, rows, outcome[rows], scored)


def _in_the_book(loans: Loans, options: ConservatismOptions) -> Bools:
    """The loans that the money is counted on."""
    if options.book == "latest":
        periods = periods_of(loans, options).codes
        return np.asarray(periods == periods.max())
    if options.book == "all":
        return np.ones(len(loans), bool)
    if loans.is_known.all():
        raise InputError("empty_book", Message('`book` is "open", but every row has an outcome.'))
    return ~loans.is_known


def analyse(loans: Loans, options: ConservatismOptions, context: Context) -> ConservatismResult:
    periods, book = periods_of(loans, options), _in_the_book(loans, options)
    if options.book == "all":
        _warn_of_open_loans(loans, context)
    loans = with_whole_periods(loans, periods, context)
    by_period = loans.tally(periods)
    observed = by_period[np.flatnonzero(by_period.rows)]
    overlap = _overlap(loans, observed)
    long_run = estimate(options, context, observed, loans.times.years_apart, overlap)
    upper_rate = long_run.bounds[long_run.method]
    prudent_rate = min(upper_rate + options.margins.data + options.margins.lending, 1)

    known_pds, weights = loans.pds[loans.is_known], history_weights(loans, periods, context)
    calibration_shift = shift_to(known_pds, weights, long_run.rate)
    prudent_shift = shift_to(known_pds, weights, prudent_rate)
    pds_by_view = [
        loans.pds,
        shifted(loans.pds, calibration_shift),
        shifted(loans.pds, prudent_shift),
    ]
    context.progress(0.4)

    exposure = loans.sampling.weighted(np.where(book, loans.costs.exposure, 0))
    at_risk = loans.sampling.weighted(np.where(book, loans.costs.loss_at_default, 0))
    book_weight = loans.sampling.weighted(book.astype(float))
    grades = grades_of(loans, options, context)
    by_grade = ByGrade.of(loans, grades, pds_by_view, exposure, at_risk, options)
    loss, rwa = views(by_grade.expected_loss.sum(axis=0)), views(by_grade.rwa.sum(axis=0))
    result = ConservatismResult(
        count=int(observed.rows.sum()),
        defaults=int(observed.bad_rows.sum()),
        long_run_default_rate=long_run.rate,
        long_run_se=long_run.error,
        upper_default_rate=upper_rate,
        upper_method=long_run.method,
        bounds=long_run.bounds,
        prudent_default_rate=prudent_rate,
        asset_correlation=long_run.correlation,
        persistence=long_run.persistence,
        calibration_shift=calibration_shift if math.isfinite(calibration_shift) else None,
        prudent_shift=prudent_shift if math.isfinite(prudent_shift) else None,
        book_count=int(book.sum()),
        exposure=exposure.sum(),
        mean_pd=views(np.array([book_weight @ pds for pds in pds_by_view]) / book_weight.sum()),
        expected_loss=loss,
        expected_loss_se=_loss_error(loans.scored, at_risk),
        rwa=rwa,
        model_risk=_model_risk(loss, rwa),
        periods=_period_rates(periods, by_period),
        grades=by_grade.rows(loans.tally(grades), long_run, options),
    )
    _warn(options, context, result)
    return result


def _overlap(loans: Loans, by_period: Tally) -> float:
    """The effective count of all periods together, as a share of their counts one by one."""
    if loans.borrowers is None:
        return 1.0
    (together,), _ = loans.tally().effective
    apart, _ = by_period.effective
    return min(float(together / apart.sum()), 1)


def _model_risk(loss: Views, rwa: Views) -> ModelRisk:
    more_loss, more_rwa = loss.prudent - loss.model, rwa.prudent - rwa.model
    capital = more_loss + more_rwa / RISK_WEIGHT_PER_CAPITAL
    return ModelRisk(expected_loss=more_loss, rwa=more_rwa, capital=capital)


def _period_rates(periods: Levels, tally: Tally) -> list[PeriodRate]:
    return [
        PeriodRate(
            period=periods.names[code],
            count=int(tally.rows[code]),
            defaults=int(tally.bad_rows[code]),
            default_rate=tally.defaults[code] / tally.loans[code],
            mean_pd=tally.expected[code] / tally.loans[code],
        )
        for code in np.flatnonzero(tally.rows)
    ]


def _loss_error(scored: Scored, at_risk: Floats) -> float | None:
    model = scored.model
    if model is None or model.covariance is None:
        return None
    return model.sum_error(scored.columns, at_risk * model.pd_slopes(scored.pds))


def _warn_of_open_loans(loans: Loans, context: Context) -> None:
    unknown = int((~loans.is_known).sum())
    if unknown:
        context.warn(
            "unknown_outcomes",
            Message(
                "{rows} of {count:,} had no outcome. Such rows count in the money, but not in the "
                "default rates.",
                rows=counted(unknown, "row"),
                count=len(loans),
            ),
        )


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
    thin_grades = [
        grade.grade
        for grade in result.grades
        if grade.few_defaults and grade.pd.prudent < (grade.most_prudent_pd or 0)
    ]
    if options.grade and thin_grades:
        context.warn(
            "few_defaults",
            Message(
                "In {thin_grades} there are under {few_defaults} defaults, and the prudent PD is "
                "below the grade's most prudent one. The defaults alone cannot rule the higher "
                "one out.",
                thin_grades=listed(thin_grades),
                few_defaults=FEW_DEFAULTS,
            ),
        )
