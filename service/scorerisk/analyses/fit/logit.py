"""`fit` with the type `logit`."""

from scorerisk.analyses.base import Context
from scorerisk.analyses.fit.request import FitOptions
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.fit.sample import report, split_sample
from scorerisk.fitting.logit import fit_logit


def fit_plain_logit(options: FitOptions, context: Context) -> FitResult:
    train, test = split_sample(options, context)
    fitted = fit_logit(context, options, train.columns, train.outcome, train.weight)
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
