"""The steps of `tail-risk`, in order."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.tail_risk import curves
from scorerisk.analyses.tail_risk.book import (
    Book,
    fit_variables,
    given_pds,
    read_book,
    read_loans,
    stakes_of,
)
from scorerisk.analyses.tail_risk.decisions import realised_loss, warn_of_pds
from scorerisk.analyses.tail_risk.estimates import fit_tail, measure_tail
from scorerisk.analyses.tail_risk.imputed import analyse_imputed
from scorerisk.analyses.tail_risk.request import IMPUTATION_NEEDS_A_FIT, InlineFit, TailRiskOptions
from scorerisk.analyses.tail_risk.result import (
    BootstrapMeasure,
    BootstrapResult,
    LossSummary,
    ScoringModel,
    Sensitivity,
    SensitivityMeasure,
    TailRiskResult,
)
from scorerisk.book.amounts import read_amounts
from scorerisk.book.loans import Loans
from scorerisk.book.outcomes import known_outcomes, read_outcome
from scorerisk.book.pds import require_one_source
from scorerisk.errors import InputError, Notice
from scorerisk.fitting.cross_validation import cross_validated
from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.scoring.folds import HeldOut
from scorerisk.quant.tail.bootstrap import bootstrap_tail, percentile_interval
from scorerisk.quant.tail.loss_curve import loss_curve
from scorerisk.quant.tail.peaks import LossSample, Tail
from scorerisk.quant.tail.sensitivity import ShiftedTail, cost_sensitivity
from scorerisk.quant.validation.discrimination import discrimination
from scorerisk.text.messages import Message, listed_fields

_LOAN_FIELDS = (
    "outcome",
    "accepted",
    "exposure",
    "cutoff",
    "bad_accept_cost",
    "good_reject_cost",
    "weighting",
)


def _with_one_source(options: TailRiskOptions, context: Context) -> TailRiskOptions:
    """Where nothing gives the PDs or the losses, a logit is fitted."""
    sources = {
        "model_id": context.model,
        "pd": options.pd,
        "fit": options.fit,
        "losses": options.losses,
    }
    given = [name for name, value in sources.items() if value is not None]
    if given:
        require_one_source(sources)
    if options.losses is not None:
        _refuse_fields_of_loans(options)
        return options
    absent = [name for name in ("outcome", "exposure") if getattr(options, name) is None]
    if absent and given:
        detail = Message(
            "`{source}` needs {absent} too.", source=given[0], absent=listed_fields(absent, " and ")
        )
        raise InputError("invalid_request", detail)
    if absent:
        raise InputError(
            "invalid_request", Message("Give `outcome` and `exposure`, or a column of `losses`.")
        )
    if options.reject_inference and context.model:
        raise InputError("invalid_request", IMPUTATION_NEEDS_A_FIT + ".")
    if given:
        return options
    notice = Notice(
        "logit_fitted",
        "No model and no PDs were given, so a logit was fitted on the other columns.",
    )
    context.note([notice])
    context.lasting.append(notice)
    return options.model_copy(update={"fit": InlineFit()})


def _refuse_fields_of_loans(options: TailRiskOptions) -> None:
    defaults = TailRiskOptions()
    unused = [name for name in _LOAN_FIELDS if getattr(options, name) != getattr(defaults, name)]
    if unused:
        detail = Message(
            "{fields} cannot apply to a column of `losses`.", fields=listed_fields(unused)
        )
        raise InputError("invalid_request", detail)


def _read_losses(column: str, context: Context) -> Floats:
    return read_amounts(context.data, column, "losses", np.arange(context.data.rows), low=-math.inf)


def check(options: TailRiskOptions, context: Context) -> TailRiskOptions:
    options = _with_one_source(options, context)
    if options.bootstrap:
        context.limit_fits(options.bootstrap.replications, Message("`replications`"))
    if options.reject_inference:
        context.limit_fits(5 * options.reject_inference.imputations, Message("`imputations`"))
    if options.losses is not None:
        _read_losses(options.losses, context)
        return options
    assert options.outcome is not None
    outcome = read_outcome(context, options.outcome, options.accepted)
    rows = np.flatnonzero(~np.isnan(outcome))
    if options.fit is None:
        given_pds(options, context, rows)
    else:
        fit_variables(options, context)
        rows = rows[:0] if options.fit.missing == "drop" else rows
    read_loans(options, context, outcome, rows, np.empty(0))
    return options


def run(options: TailRiskOptions, context: Context) -> TailRiskResult:
    options = _with_one_source(options, context)
    if options.losses is not None:
        losses = _read_losses(options.losses, context)
        sample = LossSample(losses)
        tail, result = _analyse_losses(options, context, sample, None)
        resampled = _bootstrap(options, context, tail, len(losses), sample.ordered.repeat, False)
        return result.model_copy(update={"bootstrap": resampled})
    assert options.outcome is not None
    if options.reject_inference:
        return analyse_imputed(options, context, lambda book: _analyse_book(options, context, book))
    outcome = known_outcomes(context, options.outcome, options.accepted)
    return _analyse_book(options, context, read_book(options, context, outcome))


def analyse(loans: Loans, options: TailRiskOptions, context: Context) -> TailRiskResult:
    """Of loans without weights, which all have an outcome and their costs."""
    return _analyse_book(options, context, Book(stakes_of(loans.pds, loans.outcome, loans.costs)))


def _analyse_losses(
    options: TailRiskOptions, context: Context, sample: LossSample, book: Book | None
) -> tuple[Tail, TailRiskResult]:
    exposure = float(book.loans.exposure.sum()) if book else None
    errors = book.standard_errors(options) if book else None
    tail, fitted, by_threshold = fit_tail(options, context, sample)
    return tail, TailRiskResult(
        exposure=exposure,
        losses=LossSummary(
            minimum=sample.ordered[0], mean=sample.ordered.mean(), maximum=sample.largest
        ),
        tail=fitted,
        measures=measure_tail(options, context, sample, tail, exposure, errors),
        bootstrap=None,
        histogram=curves.histogram(sample),
        mean_excess=curves.mean_excess_curve(sample),
        var_by_threshold=by_threshold,
        tail_curve=curves.tail_curve(tail),
    )


def _analyse_book(options: TailRiskOptions, context: Context, book: Book) -> TailRiskResult:
    progress = context.stage(0.1, 0.2 if options.bootstrap else 1.0)
    progress(0.4)
    curve = loss_curve(book.loans, options.weighting)
    losses, exposure = curve.losses, float(book.loans.exposure.sum())
    sample = LossSample(losses)
    tail, result = _analyse_losses(options, context, sample, book)
    progress(0.7)
    shifted = cost_sensitivity(curve, sample, tail, options.sensitivity_step)
    progress(0.8)
    fitted = book.fitted
    held = fitted.held_out(options.seed) if fitted and fitted.has_real_outcomes else None
    progress(0.95)

    table = context.tables["cutoffs"] = curves.cutoff_table(curve, exposure)
    cheapest, at_cutoff = int(losses.argmin()), None
    if options.cutoff is not None:
        (point,) = curves.cutoff_points(table, [curve.point_at(options.cutoff)])
        at_cutoff = point.model_copy(update={"cutoff": options.cutoff})

    def losses_of(repeats: Ints) -> Floats:
        return loss_curve(book.resampled(repeats), options.weighting, repeats).losses

    loans, refitted = len(book.loans.pd), book.fitted is not None
    return result.model_copy(
        update={
            "loans": loans,
            "model": _describe_model(context, book, held),
            "realised": None if options.reject_inference else realised_loss(options, book, held),
            "cheapest": curves.cutoff_points(table, [cheapest])[0],
            "at_cutoff": at_cutoff,
            "loss_curve": curves.thinned_curve(table, [cheapest, int(losses.argmax())]),
            "sensitivity": [_sensitivity(each, tail, options.levels) for each in shifted],
            "bootstrap": _bootstrap(options, context, tail, loans, losses_of, refitted),
        }
    )


def _describe_model(context: Context, book: Book, held: HeldOut | None) -> ScoringModel:
    loans, fitted = book.loans, book.fitted
    ranking = discrimination(loans.pd, loans.bad.astype(float), np.ones(len(loans.pd)))
    assert ranking is not None
    if ranking.auc < 0.5:
        context.warn(
            "inverted_pds",
            Message(
                "The PDs rank goods as riskier than bads (AUC {auc:.3f}). Check that they are "
                "probabilities of default, and that `outcome.bad` names the defaults.",
                plain="The PDs rank goods as riskier than bads (AUC {auc:.3f}). Check that they "
                "are probabilities of default, and that the right outcomes count as bad.",
                auc=ranking.auc,
            ),
        )
    fresh = None
    if fitted and fitted.has_real_outcomes:
        fresh = cross_validated(context, fitted.logit, held, ranking.auc)
    warn_of_pds(context, loans.pd, loans.bad, (fresh or ranking).auc)
    return ScoringModel(
        model_id=fitted and context.keep(fitted.spec),
        variables=fitted and fitted.logit.estimate.variables,
        log_likelihood=fitted and fitted.logit.estimate.solution.log_likelihood,
        auc=ranking.auc,
        ks=ranking.ks,
        cross_validated=fresh,
    )


def _sensitivity(shifted: ShiftedTail, base: Tail, levels: list[float]) -> Sensitivity:
    def change(after: float | None, before: float | None) -> float | None:
        return after / before - 1 if after is not None and before else None

    measures = []
    for level in levels:
        var, es = (
            (shifted.tail.var(level), shifted.tail.es(level)) if shifted.tail else (None, None)
        )
        measures.append(
            SensitivityMeasure(
                level=level,
                var=var,
                es=es,
                var_change=change(var, base.var(level)),
                es_change=change(es, base.es(level)),
            )
        )
    return Sensitivity(
        bad_accept_change=shifted.bad_accept_change,
        good_reject_change=shifted.good_reject_change,
        measures=measures,
    )


def _bootstrap(
    options: TailRiskOptions,
    context: Context,
    tail: Tail,
    rows: int,
    losses_of: Callable[[Ints], Floats],
    refitted: bool,
) -> BootstrapResult | None:
    if options.bootstrap is None:
        return None
    count = options.bootstrap.replications
    progress = context.stage(0.2, 1.0)
    draws = bootstrap_tail(
        losses_of, rows, tail.share, options.levels, count, options.seed, progress
    )
    if draws.failures:
        causes = ", ".join(f"{code}: {times}" for code, times in Counter(draws.failures).items())
        detail = Message(
            "{failed} of {count} resamples gave no tail fit ({causes}).",
            plain="{failed} of {count} resamples gave no tail fit ({in_words}).",
            failed=len(draws.failures),
            count=count,
            causes=causes,
            in_words=causes.replace("_", " "),
        )
        context.warn("bootstrap_failures", detail)
    measures = [
        BootstrapMeasure(
            level=level,
            var_interval=percentile_interval(draws.var[:, at], count, options.confidence),
            es_interval=percentile_interval(draws.es[:, at], count, options.confidence),
        )
        for at, level in enumerate(options.levels)
    ]
    if any(each.es_interval is None or each.es_interval[1] is None for each in measures):
        context.warn(
            "bootstrap_interval_undefined",
            "A bootstrap interval or its upper end is null: too many resamples had no estimate "
            "at that level, or a tail with no mean.",
        )
    return BootstrapResult(
        replications=count, failed=len(draws.failures), refitted=refitted, measures=measures
    )
