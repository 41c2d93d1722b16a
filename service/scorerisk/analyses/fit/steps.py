"""The steps of `fit`."""

from scorerisk.analyses.base import Context
from scorerisk.analyses.fit.hazard import check_hazard, fit_hazard
from scorerisk.analyses.fit.logit import fit_plain_logit
from scorerisk.analyses.fit.request import FitOptions
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.fit.sample import read_weights, variable_names
from scorerisk.analyses.fit.scorecard import fit_plain_scorecard
from scorerisk.book.outcomes import read_outcome


def check(options: FitOptions, context: Context) -> FitOptions:
    read_weights(options, context, read_outcome(context, options.outcome, options.accepted))
    names = variable_names(options, context)
    if options.binning:
        options.binning.resolved(context, names)
    if options.type == "hazard":
        check_hazard(options, context)
    return options


def run(options: FitOptions, context: Context) -> FitResult:
    fits = {"logit": fit_plain_logit, "scorecard": fit_plain_scorecard, "hazard": fit_hazard}
    return fits[options.type](options, context)
