"""The steps of `reject-inference`, in order."""

from typing import get_args

import numpy as np
import pyarrow as pa
from scipy.special import expit

from scorerisk.analyses.base import Context
from scorerisk.analyses.rejects.evidence import score_bands, support, sweep
from scorerisk.analyses.rejects.methods import Methods
from scorerisk.analyses.rejects.request import Method, RejectOptions
from scorerisk.analyses.rejects.result import Bounds, MethodResult, RejectResult
from scorerisk.analyses.rejects.sample import applicant_rows, split_applicants
from scorerisk.book.outcomes import classify, read_outcome
from scorerisk.book.special_codes import declared_codes
from scorerisk.book.variables import choose_variables, read_variables
from scorerisk.errors import InputError, Notice, listed
from scorerisk.fitting.logit import FittedLogit, complete_rows, take
from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.scoring.terms import build_terms
from scorerisk.text.messages import Message


def _names(options: RejectOptions, context: Context) -> tuple[list[str], list[str] | None]:
    reserved = [role.column for role in (options.outcome, options.accepted, options.proxy) if role]
    names = choose_variables(context, options, reserved)
    if options.selection_variables is None:
        return names, None
    for name in options.selection_variables:
        context.data.resolve(name, Message("`selection_variables`"))
    return names, choose_variables(
        context, options.model_copy(update={"variables": options.selection_variables}), reserved
    )


def _methods(options: RejectOptions) -> list[Method]:
    if options.methods:
        return list(dict.fromkeys(options.methods))
    return [method for method in get_args(Method) if method != "proxy" or options.proxy]


def check(options: RejectOptions, context: Context) -> RejectOptions:
    read_outcome(context, options.outcome, options.accepted)
    _names(options, context)
    context.limit_fits(
        3 * (options.imputations + options.replications), Message("`imputations` or `replications`")
    )
    if options.proxy:
        context.data.resolve(options.proxy.column, Message("`proxy.column`"))
        classify(context, options.proxy, "proxy")
    return options.model_copy(update={"methods": _methods(options)})


def run(options: RejectOptions, context: Context) -> RejectResult:
    outcome, rows = applicant_rows(context, options.outcome, options.accepted)
    return analyse(outcome, rows, options, context)


def analyse(
    outcome: Floats,
    rows: Ints,
    options: RejectOptions,
    context: Context,
    *,
    keeps_models: bool = True,
) -> RejectResult:
    """`outcome` has an entry for each row of the portfolio, and `rows` are those to use."""
    names, deciding_names = _names(options, context)
    columns = deciding = read_variables(context, options, names)
    if deciding_names is not None:
        deciding = read_variables(
            context, options.model_copy(update={"variables": deciding_names}), deciding_names
        )
    rows = complete_rows(context, options, columns | deciding, rows)
    columns, deciding, ones = take(columns, rows), take(deciding, rows), np.ones(len(rows))
    worst = options.back_test.worst if options.back_test else None
    codes = declared_codes(context, options.special_codes, columns | deciding)
    split = split_applicants(
        context, columns, outcome[rows], worst, options.selection, options.selection, codes
    )
    applicants, accepted = split.applicants, split.applicants.accepted

    terms = applicants.estimator.terms
    if deciding_names is not None:
        terms = build_terms(deciding, ones, codes)
    decision = FittedLogit.on(terms, accepted.astype(float), ones, None)
    for notice in decision.estimate.notices:
        if notice.code == "separation":
            context.warn(notice.code, "In the model of acceptance: " + notice.detail)
    chance = expit(decision.log_odds())
    acceptance, outside = support(context, columns | deciding, accepted, chance)
    context.tables["rejects"] = pa.table(
        {
            "row": rows[~accepted] + 1,
            "pd": applicants.reject_pds(applicants.base.coefficients),
            "chance_of_acceptance": chance[~accepted],
            "outside_support": outside,
        }
    )

    proxy = classify(context, options.proxy, "proxy")[rows] if options.proxy else None
    results = _run_each(Methods(options, context, split, columns, decision, proxy, keeps_models))
    defaults, rejected = applicants.outcome.sum(), len(outside)
    result = RejectResult(
        accepted=len(applicants.outcome),
        rejected=rejected,
        accepted_default_rate=applicants.outcome.mean(),
        variables=applicants.estimate.variables,
        bounds=Bounds(lower=defaults / len(rows), upper=(defaults + rejected) / len(rows)),
        bands=score_bands(applicants, options.bands),
        acceptance=acceptance,
        sweep=sweep(options, context, applicants),
        methods=results,
    )
    safer = result.flattering_methods()
    if safer:
        context.warn(
            "rejects_look_safer",
            Message(
                "By {safer}, the rejects would default less often than the accepted did. Unless "
                "the lender turned the better applicants away, that is wrong.",
                safer=listed(safer),
            ),
        )
    return result


def _run_each(methods: Methods) -> dict[str, MethodResult]:
    """A method that fails takes no other with it."""
    context, wanted = methods.context, _methods(methods.options)
    results: dict[str, MethodResult] = {}
    for done, method in enumerate(wanted):
        try:
            progress = context.stage(done / len(wanted), (done + 1) / len(wanted))
            results[method] = methods.run(method, progress)
            continue
        except InputError as error:
            cause = error.notice
        except np.linalg.LinAlgError:
            cause = Notice("singular", "Its information matrix is singular.")
        results[method] = MethodResult(error=cause)
        context.warn("method_failed", Message("`{method}` failed. ", method=method) + cause.detail)
    return results
