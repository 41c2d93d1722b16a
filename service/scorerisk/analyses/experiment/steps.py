"""The steps of `experiment`, in order."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import expit

from scorerisk.analyses.base import Context
from scorerisk.analyses.experiment.from_portfolio import Setting, from_portfolio
from scorerisk.analyses.experiment.request import Design, ExperimentOptions
from scorerisk.analyses.experiment.result import (
    DesignResult,
    ExperimentResult,
    Forecast,
    ForecastError,
    Power,
)
from scorerisk.book.outcomes import read_outcome
from scorerisk.errors import InputError, quoted
from scorerisk.formats.models.specs import scoring_model
from scorerisk.quant.arrays import Floats
from scorerisk.quant.selection.experiments import LendingDesign
from scorerisk.text.messages import Message


def _merged(design: Design, degree: int) -> tuple[Floats, Floats]:
    """The distinct x that have loans, and the loans at each."""
    x, index = np.unique(design.x, return_inverse=True)
    loans = np.bincount(index, np.broadcast_to(design.loans, index.shape))
    x, loans = x[loans > 0], loans[loans > 0]
    if len(x) <= degree or (len(x) > 1 and np.diff(x).min() < 1e-9 * np.ptp(x)):
        raise InputError(
            "too_few_points",
            Message(
                "The design {name} needs loans at {count} clearly distinct values of `x`.",
                plain="The design {name} needs loans at {count} clearly distinct levels of risk.",
                name=quoted(design.name),
                count=degree + 1,
            ),
        )
    return x, loans.astype(float)


def check(options: ExperimentOptions, context: Context) -> ExperimentOptions:
    book = [context.portfolio, context.model, options.outcome]
    real = [*book, options.cutoff]
    if options.designs and options.truth and not any(real):
        context.limit_work(
            100 * options.replications * sum(len(each.x) for each in options.designs),
            Message("`replications`"),
        )
        for design in options.designs:
            _merged(design, options.fitted_degree)
    elif options.outcome and all(real) and not options.designs:
        read_outcome(context, options.outcome, options.accepted)
        context.data.columns_for(scoring_model(context.model).effects)
        if options.exposure:
            context.data.resolve(options.exposure, Message("`exposure`"))
    elif all(book) and not options.designs:
        raise InputError(
            "invalid_request", Message("`cutoff` is missing: the PD up to which you lend today.")
        )
    else:
        raise InputError(
            "invalid_request",
            Message(
                "Give either `truth` and `designs`, or `portfolio_id`, `model_id`, `outcome` and "
                "`cutoff`."
            ),
        )
    return options


def run(options: ExperimentOptions, context: Context) -> ExperimentResult:
    check(options, context)
    if options.designs and options.truth:
        setting = Setting(
            options.truth,
            options.designs,
            sorted({x for design in options.designs for x in design.x})[-2:],
        )
    else:
        setting = from_portfolio(options, context)
    results: list[DesignResult] = []
    for design in setting.designs:
        results.append(
            _evaluate(options, context, setting, design, results[0] if results else None)
        )
        context.progress(len(results) / len(setting.designs))

    def merit(design: DesignResult) -> float:
        """Information for nothing beats any that has a price."""
        return (
            math.copysign(math.inf, design.information - results[0].information)
            if design.information_per_loss is None
            else design.information_per_loss
        )

    order = sorted(range(1, len(results)), key=lambda at: -merit(results[at]))
    ranked = [
        each.model_copy(update={"rank": order.index(at) + 1 if at else None})
        for at, each in enumerate(results)
    ]
    return ExperimentResult(truth=setting.truth, designs=ranked)


def _evaluate(
    options: ExperimentOptions,
    context: Context,
    setting: Setting,
    design: Design,
    first: DesignResult | None,
) -> DesignResult:
    x, loans = _merged(design, options.fitted_degree)
    at = np.array(options.at or setting.at)
    true_pds, true_at = (expit(polyval(each, setting.truth.coefficients)) for each in (x, at))
    if not 1e-9 < true_pds.mean() < 1 - 1e-9:
        raise InputError(
            "degenerate_truth",
            Message(
                "`truth` gives every loan of {name} a PD of 0 or 1. Is its constant first?",
                name=quoted(design.name),
            ),
        )
    lending = LendingDesign(x, loans, true_pds, options.fitted_degree, at)
    simulated, errors = (
        lending.simulate(options.replications, options.seed),
        lending.standard_errors,
    )
    if failed := int((~simulated.converged).sum()):
        context.warn(
            "separated_replications",
            Message(
                "In {name}, {failed:,} replications had too few defaults for a finite fit.",
                name=quoted(design.name),
                failed=failed,
            ),
        )
    if not lending.can_test:
        context.warn(
            "no_test",
            Message(
                "{name} has too few values of `x` to test one more degree, so has no power.",
                plain="{name} has too few levels of risk to test one more degree, so has no power.",
                name=quoted(design.name),
            ),
        )
    forecasts = []
    for point, true, limit, error, misses in zip(
        at, true_at, lending.limit_pds, errors, (simulated.pds - true_at).T, strict=True
    ):
        count = loans[x == point].sum()
        if not count:
            context.warn(
                "no_loans_there",
                "Where a design makes no loan, there is no nonparametric estimate or error.",
            )
        forecasts.append(
            Forecast(
                x=point,
                true_pd=true,
                limit_pd=limit,
                standard_error=error,
                nonparametric_standard_error=math.sqrt(true * (1 - true) / count)
                if count
                else None,
                forecast_error=ForecastError(
                    mean=misses.mean(),
                    sd=misses.std(ddof=1),
                    root_mean_square=np.sqrt(np.mean(misses**2)),
                    quartiles=np.quantile(misses, [0.25, 0.5, 0.75]).tolist(),
                ),
            )
        )
    shares = [
        float(np.mean(simulated.p_values < alpha)) if lending.can_test else None
        for alpha in options.alphas
    ]
    rate, information = loans @ true_pds / loans.sum(), max(errors[-1], 1e-100) ** -2
    loss = rate * loans.sum() * setting.mean_exposure * options.loss
    added = loss - first.expected_loss if first else 0.0
    return DesignResult(
        name=design.name,
        x=x.tolist(),
        loans=loans.tolist(),
        default_rate=rate,
        added_default_rate=rate - first.default_rate if first else 0.0,
        expected_loss=loss,
        added_expected_loss=added,
        information=information,
        information_per_loss=(information - first.information) / added
        if first and added > 1e-12 * loss
        else None,
        rank=None,
        at=forecasts,
        power=[
            Power(
                alpha=alpha,
                power=share,
                error=None
                if share is None
                else math.sqrt(share * (1 - share) / options.replications),
            )
            for alpha, share in zip(options.alphas, shares, strict=True)
        ],
    )
