"""The review's own scorecard, with each loan's PD from a fit that did not see that loan."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.special import expit

from scorerisk.analyses.base import Context
from scorerisk.analyses.fit.request import FitOptions
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.fit.sample import Rows
from scorerisk.analyses.fit.scorecard import fitted_and_result
from scorerisk.analyses.review.loans import of_the_model
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.book.edges import put_back_on_edges
from scorerisk.book.loans import Loans
from scorerisk.book.pds import Scored
from scorerisk.book.special_codes import declared_codes
from scorerisk.book.variables import read_variables
from scorerisk.errors import InputError
from scorerisk.fitting.logit import take
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.values.special_codes import likely_codes, likely_codes_notice
from scorerisk.quant.arrays import Column, Floats, Ints, Levels
from scorerisk.quant.rounding import with_ties_restored
from scorerisk.quant.scoring.folds import FOLDS, held_out
from scorerisk.quant.scoring.model import Model

FEWEST_OF_A_CLASS = 10


@dataclass(frozen=True)
class OwnScorecard:
    request: FitOptions
    result: FitResult
    spec: ModelSpec
    model: Model
    held_out_pds: Floats
    """For each loan that it was fitted on."""

    def score(self, applicants: Loans, table: Portfolio) -> Scored:
        """The loans with an outcome are those that it was fitted on, and get held-out PDs."""
        is_known, pds = applicants.is_known, np.empty(len(applicants))
        pds[is_known] = self.held_out_pds
        if not is_known.all():
            rows = applicants.rows[~is_known]
            columns = take(table.columns_for(self.model.effects), rows)
            pds[~is_known] = _lenient_pds(self.model, columns, len(rows))
        return Scored(with_ties_restored(pds), is_held_out=True)

    def score_for_drift(self, table: Portfolio, rows: Ints, where: str, context: Context) -> Scored:
        columns = take(table.columns_for(self.model.effects), rows)
        columns |= put_back_on_edges(context, self.model, columns, where)
        return Scored(with_ties_restored(_lenient_pds(self.model, columns, len(rows))))


def _lenient_pds(model: Model, columns: Mapping[str, Column], rows: int) -> Floats:
    """A blank that the fit never saw counts as the average."""
    parts = model.contributions(columns, rows, None)
    return model.pd(model.total(np.where(np.isnan(parts), model.baselines[:, None], parts)))


def _folds(loans: Loans) -> int:
    """With many defaults, a fit on fewer of them is hardly worse."""
    if loans.seen_of_rarer_outcome >= 20_000:
        return 2
    if loans.seen_of_rarer_outcome >= 1_000:
        return 5
    return FOLDS


def _request(
    columns: Mapping[str, Column], name: str, options: ReviewOptions, context: Context
) -> FitOptions:
    categorical = [column for column, values in columns.items() if isinstance(values, Levels)]
    numbers = {
        column: values for column, values in columns.items() if not isinstance(values, Levels)
    }
    declared = declared_codes(context, options.special_codes, columns)
    likely = {
        column: likely_codes(values) for column, values in numbers.items() if column not in declared
    }
    context.note(likely_codes_notice(likely, "The review's scorecard gives each its own bin."))
    return FitOptions.model_validate(
        {
            "type": "scorecard",
            "name": name,
            "outcome": options.outcome,
            "accepted": options.accepted,
            "weight": options.weight,
            "weight_is": "sampling" if options.weight else None,
            "seed": options.seed,
            "variables": list(columns),
            "categorical": categorical,
            "numeric": [column for column in numbers if context.data.types[column] == "text"],
            "special_codes": {
                column: codes for column, codes in (declared | likely).items() if codes
            },
            "binning": {"unseen_levels": "average"},
            "cross_validate": False,
        }
    )


def _rows(
    loans: Loans, columns: Mapping[str, Column], request: FitOptions, context: Context
) -> Rows:
    """The user's model has read its variables in its own way, so those are read as `fit` would."""
    names = [name for name in of_the_model(context) if name in columns]
    reread = take(read_variables(context, request, names), loans.rows)
    weight = loans.sampling.weighted(np.ones(len(loans)))
    return Rows.of({**columns, **reread}, loans.outcome, weight, request)


def fit_own(
    loans: Loans, columns: Mapping[str, Column], name: str, options: ReviewOptions, context: Context
) -> OwnScorecard:
    if not columns:
        raise InputError("no_variables", "No column is left to fit a scorecard on.")
    if loans.sampling.is_counted or loans.seen_of_rarer_outcome < FEWEST_OF_A_CLASS:
        raise InputError(
            "too_few_rows",
            "A scorecard that is judged on unseen loans needs a row for each loan, with "
            f"{FEWEST_OF_A_CLASS} defaults and as many good loans.",
        )
    request = _request(columns, name, options, context)
    rows = _rows(loans, columns, request, context)
    no_holdout = rows[np.empty(0, np.int64)]
    fitted, result = fitted_and_result(rows, no_holdout, request, context)
    folds, done = _folds(loans), count(1)

    def log_odds(kept: Floats) -> Floats:
        context.progress(0.5 + 0.5 * next(done) / (folds + 1))
        return fitted.refitted(loans.outcome, kept, None).logit.log_odds()

    weight = fitted.logit.estimator.weight
    held = held_out(
        log_odds, loans.outcome, weight, options.seed, loans.borrowers, every_one_of=folds
    )
    if held is None:
        raise InputError("too_few_rows", "Too few borrowers defaulted to hold some of them out.")
    pds = np.empty(len(loans))
    pds[held.rows] = expit(held.log_odds)
    return OwnScorecard(request, result, context.models[result.model_id], fitted.model(), pds)
