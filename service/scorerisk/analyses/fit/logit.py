"""`fit` with the type `logit`."""

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.fit.request import FitOptions
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.fit.sample import Rows, hold_out, read_weights, report, variable_names
from scorerisk.analyses.logit_fit import complete_rows, fit_logit
from scorerisk.analyses.outcomes import known_outcomes
from scorerisk.analyses.variables import read_variables


def fit_plain_logit(options: FitOptions, context: Context) -> FitResult:
    outcome = known_outcomes(context, options.outcome, options.accepted)
    weight = read_weights(options, context, outcome)
    data = Rows(read_variables(context, options, variable_names(options, context)), outcome, weight)
    rows = complete_rows(context, options, data.columns, np.flatnonzero(weight))
    held = hold_out(outcome[rows], options)
    train, test = data[rows[~held]], data[rows[held]]
    context.progress(0.2)
    fitted = fit_logit(context, options, train.columns, train.outcome, train.weight)
    context.progress(0.9)
    risk = fitted.model().unchecked_log_odds(test.columns, len(test.outcome))
    return report(options, context, fitted, fitted.spec(options.name), test, risk)
