"""The review's own scorecard, with each loan's PD from a fit that did not see that loan."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.special import expit

from scorerisk.analyses.base import Context
from scorerisk.analyses.fit.request import FitOptions
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.fit.scorecard import fitted_and_result
from scorerisk.analyses.review.loans import Loans, shared
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.book.edges import put_back_on_edges
from scorerisk.book.special_codes import declared_codes
from scorerisk.errors import InputError
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.values.special_codes import likely_codes, likely_codes_notice
from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.scoring.folds import FOLDS, held_out
from scorerisk.quant.scoring.model import Model

FEWEST_OF_A_CLASS = 10


@dataclass(frozen=True)
class OwnScorecard:
    request: FitOptions
    result: FitResult
    model: Model
    pds: Floats
    """For every row of the portfolio."""


def pds_for_drift(context: Context, model: Model, table: Portfolio, where: str) -> Floats:
    columns = table.columns_for(model.effects)
    columns |= put_back_on_edges(context, model, columns, where)
    return _lenient_pds(model, columns, table.rows)


def _lenient_pds(model: Model, columns: Mapping[str, Column], rows: int) -> Floats:
    """A blank that the fit never saw counts as the average."""
    parts = model.contributions(columns, rows, None)
    return model.pd(model.total(np.where(np.isnan(parts), model.baselines[:, None], parts)))


def _folds(loans: Loans) -> int:
    """With this many defaults, a fit on fewer of them is hardly worse."""
    return 2 if loans.rarer >= 20_000 else 5 if loans.rarer >= 1_000 else FOLDS


def _request(
    options: ReviewOptions, context: Context, columns: Mapping[str, Column], name: str | None
) -> FitOptions:
    codes = declared_codes(context, options.special_codes, columns)
    likely = {
        each: likely_codes(values)
        for each, values in columns.items()
        if each not in codes and not isinstance(values, Levels)
    }
    context.note(likely_codes_notice(likely, "The review's scorecard gives each its own bin."))
    is_text = {each: context.data.types[each] == "text" for each in columns}
    return FitOptions.model_validate(
        shared(options, "weight", "seed")
        | {
            "type": "scorecard",
            "name": name,
            "variables": list(columns),
            "categorical": [each for each in columns if isinstance(columns[each], Levels)],
            "numeric": [
                it for it in columns if is_text[it] and not isinstance(columns[it], Levels)
            ],
            "special_codes": {it: own for it, own in (codes | likely).items() if own},
            "binning": {"unseen_levels": "average"},
            "cross_validate": False,
        }
    )


def fit_own(
    options: ReviewOptions,
    context: Context,
    loans: Loans,
    columns: Mapping[str, Column],
    name: str | None,
) -> OwnScorecard:
    if not columns:
        raise InputError("no_variables", "No column is left to fit a scorecard on.")
    if loans.sampling.is_counted or loans.rarer < FEWEST_OF_A_CLASS:
        raise InputError(
            "too_few_rows",
            "A scorecard that is judged on unseen loans needs a row for each loan, with "
            f"{FEWEST_OF_A_CLASS} defaults and as many good loans.",
        )
    request, folds, done = _request(options, context, columns, name), _folds(loans), count(1)
    fitted, result = fitted_and_result(request, context)
    weight = fitted.logit.estimator.weight

    def log_odds(kept: Floats) -> Floats:
        context.progress(0.5 + 0.5 * next(done) / (folds + 1))
        return fitted.refitted(loans.outcome, kept, None).logit.log_odds()

    groups = None if loans.sampling.obligors is None else loans.sampling.obligors.astype(np.int64)
    held = held_out(log_odds, loans.outcome, weight, options.seed, groups, every_one_of=folds)
    if held is None:
        raise InputError("too_few_rows", "Too few borrowers defaulted to hold some of them out.")
    model, table = fitted.model(), context.data
    pds = np.empty(table.rows)
    if len(loans.rows) < table.rows:
        pds = _lenient_pds(model, table.columns_for(model.effects), table.rows)
    pds[loans.rows[held.rows]] = expit(held.log_odds)
    return OwnScorecard(request, result, model, pds)
