"""The PDs of a portfolio's rows, from a column or from a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import logit

from scorerisk.book.amounts import locator, read_amounts
from scorerisk.book.context import BookContext
from scorerisk.errors import InputError
from scorerisk.formats.models.specs import ModelSpec, scoring_model
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Bools, Column, Floats, Ints
from scorerisk.quant.rounding import with_ties_restored
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.validation.sampling import Sampling

_TOO_CLOSE = 0.02
"""In standard errors. By chance, two sums are both this close once in 4,000 books."""
_FEWEST_PDS = 50


@dataclass(frozen=True)
class Scored:
    pds: Floats
    model: Model | None = None
    columns: dict[str, Column] = field(default_factory=dict)
    """The model's variables."""

    def __getitem__(self, rows: Ints | Bools) -> "Scored":
        columns = {name: each[rows] for name, each in self.columns.items()}
        return Scored(self.pds[rows], self.model, columns)


def require_one_source(fields: Mapping[str, object]) -> None:
    if len(given := [f"`{name}`" for name, each in fields.items() if each is not None]) != 1:
        *first, last = (f"`{name}`" for name in fields)
        raise InputError(
            "invalid_request",
            f"Give exactly one of {', '.join(first)} and {last}. The request has "
            f"{' and '.join(given) or 'none'}.",
        )


def read_pds(
    context: BookContext,
    table: Portfolio,
    column: str | None,
    spec: ModelSpec | None,
    rows: Ints,
    field: str = "pd",
) -> Scored:
    """`rows` must rise. Equal points give equal PDs, in whichever order they were added up."""
    if column is not None:
        return Scored(with_ties_restored(read_amounts(table, column, field, rows, high=1)))
    model = scoring_model(spec)
    columns = table.columns_for(model.effects)
    if len(rows) < table.rows:
        columns = {name: each[rows] for name, each in columns.items()}
    context.warn_of_values(model, columns)
    pds = model.pds(columns, len(rows), locator(rows))
    return Scored(with_ties_restored(pds), model, columns)


def is_in_sample(
    context: BookContext,
    scored: Scored,
    outcome: Floats,
    outcome_column: str,
    sampling: Sampling,
    role: str = "model",
) -> bool:
    """Whether the PDs were fitted to these loans, as far as that shows. It warns if so.

    `outcome` is NaN where it is unknown.
    """
    fitted_to = context.fitted_to.get(role)
    if fitted_to and _same_column(context.data, fitted_to, outcome_column):
        sign: str | None = "was fitted on this portfolio"
    else:
        sign = _sign_of_a_fit(scored, outcome, sampling)
    if sign:
        context.warn(
            "in_sample",
            f"The {role} {sign}. That flatters how it ranks, and makes its PDs right by "
            "construction. Judge it on loans that it has not seen.",
        )
    return sign is not None


def _sign_of_a_fit(scored: Scored, outcome: Floats, sampling: Sampling) -> str | None:
    known = np.flatnonzero(~np.isnan(outcome))
    pds, outcome, sampling = scored.pds[known], outcome[known], sampling[known]
    if not 0 < outcome.sum() < len(known) or _misses(pds, outcome, sampling) > 2.5 * _TOO_CLOSE:
        return None
    if _has_its_averages(scored[known], sampling):
        return "was fitted on these loans"
    if _fits_too_well(pds, outcome, sampling):
        return "matches these loans so exactly that it was likely fitted on them"
    return None


def _same_column(table: Portfolio, first: str, second: str) -> bool:
    try:
        return table.resolve(first, "The fit") == table.resolve(second, "`outcome`")
    except InputError:  # the same file, read in another way
        return False


def _misses(pds: Floats, outcome: Floats, sampling: Sampling, by: Floats | float = 1) -> float:
    """The size of the sum of `by` x (outcome - PD), in standard errors."""
    spread = float(sampling.weighted(pds * (1 - pds) * by**2).sum())
    total = float(sampling.weighted((outcome - pds) * by).sum())
    return abs(total) / spread**0.5 if spread else np.inf


def _has_its_averages(scored: Scored, sampling: Sampling) -> bool:
    """A fit records what each variable adds on average, which no other loans would repeat."""
    effects = scored.model.effects if scored.model and scored.model.is_additive else ()
    return bool(effects) and all(
        each.average is not None
        and abs(sampling.mean(each.log_odds(scored.columns[each.name])) - each.average) < 1e-9
        for each in effects
    )


def _fits_too_well(pds: Floats, outcome: Floats, sampling: Sampling) -> bool:
    """A logistic regression leaves no miss at all in the level or in the slope of its PDs."""
    log_odds = logit(np.clip(pds, 1e-12, 1 - 1e-12))
    centred = log_odds - np.average(log_odds, weights=sampling.weighted(pds * (1 - pds)))
    return len(np.unique(pds)) >= _FEWEST_PDS and all(
        _misses(pds, outcome, sampling, by) < _TOO_CLOSE for by in (1.0, centred)
    )
