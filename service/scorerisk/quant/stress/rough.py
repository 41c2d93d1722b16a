"""A few accounts that stand for the book, and its loss to second order in the shared sources."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.stress.forecast import (
    Accounts,
    CentralPaths,
    Structure,
    channels,
    cumulative_pds,
    features,
)
from scorerisk.quant.stress.sampling import RoughLoss

_ACCOUNT_PERIODS, _MOST_CELLS = 24_000, 10_000_000


def stand_ins(weights: Floats, horizon: int, terms: int) -> tuple[Ints, Floats]:
    """Accounts at even steps of the summed weight, and the weight that each stands for.

    A large book gets more. Its defaults average out, so there the rough loss decides the error.
    """
    share = min(len(weights) // 25, _MOST_CELLS // (horizon * terms))
    if len(weights) <= (most := max(_ACCOUNT_PERIODS // horizon, 200, share)):
        return np.arange(len(weights)), weights
    points = (np.arange(most) + 0.5) / most * weights.sum()
    rows, counts = np.unique(np.searchsorted(np.cumsum(weights), points), return_counts=True)
    return rows, counts * weights.sum() / most


@dataclass(frozen=True)
class Miniature:
    structure: Structure
    accounts: Accounts
    central: CentralPaths

    def pds_under(self, shifts: Floats) -> Floats:
        """The book's PD over the horizon, by weight, when all log-odds move by each shift."""
        central, weights = self.central, self.accounts.weight / self.accounts.weight.sum()
        each = (cumulative_pds(central.log_odds + shift, central.staying) for shift in shifts)
        return np.array([weights @ pds[:, -1] for pds in each])

    def rough_loss(self, macro: int) -> RoughLoss:
        """The `macro` variables follow the behavioural ones."""
        structure, accounts, central = self.structure, self.accounts, self.central
        horizon, hazards = structure.horizon, expit(central.log_odds)
        pds = cumulative_pds(central.log_odds, central.staying)
        # A larger hazard brings defaults in its own period, and takes them from the later ones.
        gains = np.diff(pds, prepend=0) * (1 - hazards) - hazards * (pds[:, -1:] - pds)
        gains = np.maximum(gains, 0) * accounts.weight[:, None] / accounts.weight.max() + 1e-200
        shares, within = gains.sum(axis=0), gains / gains.sum(axis=0)

        shares /= shares.sum()
        width = len(structure.coefficients) + len(structure.baseline_coefficients)
        by_coefficient, spread = np.zeros((horizon, width)), np.zeros((width, width))
        for period, own in enumerate(within.T):
            terms = features(central.entering[:, period], structure.factors) * accounts.loadings
            terms = np.hstack([terms, structure.baseline_basis[accounts.durations[:, period]]])
            by_coefficient[period] = own @ terms
            terms -= by_coefficient[period]
            spread += shares[period] * (terms.T * own) @ terms
        pairs, slopes = channels(structure, accounts)
        by_macro = np.zeros((horizon, horizon, macro))
        for at in range(macro):
            variable = structure.behavioural + at
            step = 0.5 * (np.arange(central.entering.shape[2]) == variable)
            change = features(central.entering + step, pairs) - features(
                central.entering - step, pairs
            )
            slope = np.einsum("ah,ahc,ac->h", within, change, slopes)
            by_macro[:, :, at] = slope[:, None] * np.eye(horizon, k=-int(structure.lags[variable]))
        return RoughLoss(shares, by_coefficient, by_macro, spread)
