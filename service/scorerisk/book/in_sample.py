"""Whether PDs were fitted to the very loans that they are judged on."""

import numpy as np
from scipy.special import logit

from scorerisk.book.context import BookContext
from scorerisk.book.loans import Loans
from scorerisk.errors import InputError
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Floats
from scorerisk.text.messages import Message

_TOO_CLOSE = 0.02
"""In standard errors. By chance, two sums are both this close once in 4,000 books."""
_FEWEST_PDS = 50


def is_in_sample(
    context: BookContext, loans: Loans, outcome_column: str, role: str = "model"
) -> bool:
    """As far as that shows. It warns if so."""
    if loans.scored.is_held_out:  # by chance, such PDs can look like fitted ones
        return False
    fitted_to = context.fitted_to.get(role)
    if fitted_to and _same_column(context.data, fitted_to, outcome_column):
        sign: str | None = "was fitted on this portfolio"
    else:
        sign = _sign_of_a_fit(loans)
    if sign:
        context.warn(
            "in_sample",
            Message(
                "The {role} {sign}. That flatters how it ranks, and makes its PDs right by "
                "construction. Judge it on loans that it has not seen.",
                role=role,
                sign=sign,
            ),
        )
    return sign is not None


def _sign_of_a_fit(loans: Loans) -> str | None:
    known = loans.bare()[loans.is_known]
    if not 0 < known.outcome.sum() < len(known) or _misses(known) > 2.5 * _TOO_CLOSE:
        return None
    if _has_its_averages(loans[loans.is_known]):
        return "was fitted on these loans"
    if _fits_too_well(known):
        return "matches these loans so exactly that it was likely fitted on them"
    return None


def _same_column(table: Portfolio, first: str, second: str) -> bool:
    try:
        return table.resolve(first, "The fit") == table.resolve(second, Message("`outcome`"))
    except InputError:  # the same file, read in another way
        return False


def _misses(loans: Loans, by: Floats | float = 1) -> float:
    """The size of the sum of `by` x (outcome - PD), in standard errors."""
    pds, weight = loans.pds, loans.sampling.relative_weight
    if weight is None:
        weight = np.ones(len(loans))
    spread = float(weight @ (pds * (1 - pds) * by**2))
    total = float(weight @ ((loans.outcome - pds) * by))
    return abs(total) / spread**0.5 if spread else np.inf


def _has_its_averages(loans: Loans) -> bool:
    """A fit records what each variable adds on average, which no other loans would repeat."""
    model = loans.scored.model
    if model is None or not model.is_additive or not model.effects:
        return False
    for effect in model.effects:
        average = loans.sampling.mean(effect.log_odds(loans.scored.columns[effect.name]))
        if effect.average is None or not abs(average - effect.average) < 1e-9:
            return False
    return True


def _fits_too_well(loans: Loans) -> bool:
    """A logistic regression leaves no miss at all in the level or in the slope of its PDs."""
    pds = loans.pds
    if len(np.unique(pds)) < _FEWEST_PDS:
        return False
    log_odds = logit(np.clip(pds, 1e-12, 1 - 1e-12))
    centred = log_odds - np.average(log_odds, weights=loans.sampling.weighted(pds * (1 - pds)))
    return _misses(loans) < _TOO_CLOSE and _misses(loans, centred) < _TOO_CLOSE
