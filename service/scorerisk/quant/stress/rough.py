"""A few accounts that stand for the book, and its loss to first order in the shared sources."""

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

_ACCOUNT_PERIODS = 24_000


def stand_ins(weights: Floats, horizon: int) -> tuple[Ints, Floats]:
    """Accounts at even steps of the summed weight, and the weight that each stands for."""
    if len(weights) <= (most := max(_ACCOUNT_PERIODS // horizon, 200)):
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

        terms = np.einsum(
            "ah,aht,at->ht",
            within,
            features(central.entering, structure.factors),
            accounts.loadings,
        )
        ages = np.array(
            [
                np.bincount(rows, each, len(structure.baseline_basis))
                for rows, each in zip(accounts.durations.T, within.T, strict=True)
            ]
        )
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
        by_coefficient = np.hstack([terms, ages @ structure.baseline_basis])
        return RoughLoss(shares / shares.sum(), by_coefficient, by_macro)
