"""What a simulation needs to know, and the central forecast that it varies around.

A term of the model is a number that is fixed for the account (its loading) times up to two
variables that move over the horizon. Moving variables are in a fixed order: behavioural ones, then
macro ones with simulated shocks, then those that only follow a scenario or a lag.
"""

from dataclasses import dataclass, replace
from enum import IntFlag

import numpy as np
from scipy.special import expit

from scorerisk.errors import InputError
from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.stress.processes import Process
from scorerisk.text.messages import Message


class Source(IntFlag):
    NONE = 0
    BEHAVIOURAL = 1
    ESTIMATION = 2
    MACRO = 4
    VOLATILITY = 8
    SYSTEMATIC = 16


@dataclass(frozen=True)
class Structure:
    """The model, the same for every account."""

    horizon: int
    coefficients: Floats
    factors: Ints
    """For each term, its two moving variables. -1 stands for none."""
    lags: Ints
    behavioural: int
    bounds: Floats
    """The lowest and highest value of each behavioural variable."""
    baseline_basis: Floats
    """Durations by the baseline's own terms."""
    baseline_coefficients: Floats
    closing: Floats | None = None
    """The same terms' coefficients in the log-odds of closing, given no default."""
    closes_unseen: bool = False
    """Whether an account that is live at `as_of` may have closed in that very period."""


@dataclass(frozen=True)
class Accounts:
    weight: Floats
    """The loss if the account defaults."""
    segment: Ints
    durations: Ints
    """Accounts by periods ahead, as rows of `baseline_basis`."""
    loadings: Floats
    recent: Floats
    """Accounts by periods by moving variables, ending at `as_of`."""
    closing: Floats | None = None
    """Accounts by periods ahead: what the log-odds of closing have beside the terms."""


@dataclass(frozen=True)
class Shocks:
    """Draws that all accounts share, with simulations along the first axis."""

    coefficients: Floats
    """Errors of the terms, followed by those of the baseline's terms."""
    macro: Floats
    """Simulations by periods by macro variables, as distances from the central path."""
    systematic: Floats | None = None
    """Simulations by periods: what is added to every account's log-odds."""
    offsetting: Floats | None = None
    """What is added to that under the drawn coefficients, since both explain the same past."""


@dataclass(frozen=True)
class CentralPaths:
    entering: Floats
    """Accounts by periods by moving variables: the value that each period's hazard sees."""
    unbounded: Floats
    """Of the behavioural variables, before the bounds cut in, and without lags."""
    bounded: Floats
    log_odds: Floats
    staying: Floats | None = None
    """The chance of not having closed before each period and by the end, if accounts close."""


def features(entering: Floats, factors: Ints) -> Floats:
    """The product of each pair of `factors`, along the last axis."""
    padded = np.concatenate([entering, np.ones((*entering.shape[:-1], 1))], axis=-1)
    return np.asarray(padded[..., factors[:, 0]] * padded[..., factors[:, 1]])


def central_paths(
    structure: Structure,
    accounts: Accounts,
    process: Process,
    scenario: Floats,
    news: Floats | None = None,
) -> CentralPaths:
    """`scenario` is periods by moving variables, with NaN where a variable keeps its value.

    With `news`, which is added to each step, they are paths that could happen instead.
    """
    count, depth, _ = accounts.recent.shape
    horizon, own = structure.horizon, slice(structure.behavioural)
    ahead = np.where(np.isnan(scenario), accounts.recent[:, -1:], scenario)
    values = np.concatenate([accounts.recent, ahead], axis=1)
    unbounded = np.empty((count, horizon, structure.behavioural))
    with np.errstate(over="ignore", invalid="ignore"):
        for period in range(horizon):
            now = depth + period
            unbounded[:, period] = process.step(values[:, now - process.order : now, own])
            if news is not None:
                unbounded[:, period] += news[:, period]
            values[:, now, own] = np.clip(unbounded[:, period], *structure.bounds.T)
    if not np.abs(values).max(initial=0) < 1e18:
        raise InputError(
            "explosive_paths",
            Message("A forecast path grows past 1e18. Set `cap_roots` to true, or give `bounds`."),
        )
    rows = depth + np.arange(horizon)[:, None] - structure.lags
    entering = values[:, rows, np.arange(len(structure.lags))]
    pairs, slopes = channels(structure, accounts)
    baseline = (structure.baseline_basis @ structure.baseline_coefficients)[accounts.durations]
    moving = features(entering, pairs)
    log_odds, staying = baseline + np.einsum("ahc,ac->ah", moving, slopes), None
    if structure.closing is not None and accounts.closing is not None:
        slopes = channels(replace(structure, coefficients=structure.closing), accounts)[1]
        stays: Floats = expit(-accounts.closing - np.einsum("ahc,ac->ah", moving, slopes))
        first = stays[:, :1] if structure.closes_unseen else np.ones((count, 1))
        staying = np.cumprod(np.hstack([first, stays]), axis=1)
    return CentralPaths(entering, unbounded, values[:, depth:, own], log_odds, staying)


def channel_of_terms(structure: Structure) -> tuple[Ints, Ints]:
    """The distinct pairs of factors, starting with the empty pair, and each term's pair."""
    pairs, of_term = np.unique(structure.factors, axis=0, return_inverse=True)
    return pairs, of_term.ravel()


def channels(structure: Structure, accounts: Accounts) -> tuple[Ints, Floats]:
    """The distinct pairs of factors, and each account's slope on each."""
    pairs, of_term = channel_of_terms(structure)
    members = of_term[:, None] == np.arange(len(pairs))
    return pairs, np.einsum("at,tc->ac", accounts.loadings * structure.coefficients, members)


def cumulative_pds(log_odds: Floats, staying: Floats | None = None) -> Floats:
    """The chance of default by the end of each period (eq. 5), along the last axis.

    With `staying` it is the cumulative incidence of default, with closure as a competing risk.
    """
    pds = np.asarray(-np.expm1(-np.cumsum(np.logaddexp(0, log_odds), axis=-1)))
    return pds if staying is None else np.cumsum(np.diff(pds, prepend=0) * staying[:, :-1], axis=-1)


def open_shares(central: CentralPaths) -> Floats:
    """The chance of having neither defaulted nor closed before each period, and by the end."""
    assert central.staying is not None
    return central.staying * (1 - np.pad(cumulative_pds(central.log_odds), ((0, 0), (1, 0))))
