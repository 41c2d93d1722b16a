"""`fit` with the type `logit`."""

from dataclasses import replace

from scipy.special import expit

from scorerisk.analyses.base import Context
from scorerisk.analyses.fit.request import FitOptions
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.fit.sample import report, split_sample
from scorerisk.analyses.fit.sampled import has_unequal_weights, with_robust_errors
from scorerisk.fitting.logit import fit_logit


def fit_plain_logit(options: FitOptions, context: Context) -> FitResult:
    train, test = split_sample(options, context)
    is_uneven = has_unequal_weights(options, train.weight)
    if is_uneven:
        quiet = replace(context, warnings=[])
        first = fit_logit(quiet, options, train.columns, train.outcome, train.weight)
        train = train.given_pds(expit(first.log_odds()))
    fitted = fit_logit(context, options, train.columns, train.outcome, train.weight)
    if is_uneven:
        fitted = with_robust_errors(fitted)
    context.progress(0.5)
    risk = fitted.model().unchecked_log_odds(test.columns, len(test.outcome))
    return report(
        options,
        context,
        fitted,
        fitted.spec(options.name, train.columns, options.scaling),
        test,
        risk,
        lambda weight: fitted.refitted(train.outcome, weight, options.selection),
    )
