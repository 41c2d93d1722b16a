"""The kernel's twin in plain NumPy, vectorised over accounts, for tests and benchmarks."""

import numpy as np
from scipy.special import expit

from scorerisk.quant.arrays import Floats
from scorerisk.quant.stress.forecast import Accounts, Shocks, Source, Structure
from scorerisk.quant.stress.processes import Process


def plain_losses(
    structure: Structure,
    accounts: Accounts,
    process: Process,
    scenario: Floats,
    shocks: Shocks,
    sources: Source,
    random: np.random.Generator,
    staying: Floats | None = None,
) -> Floats:
    """The portfolio's loss in each simulation, step by step as in the paper's section 4.5.

    `staying` is each account's chance of not having closed before each period.
    """
    width, count = structure.behavioural, len(accounts.weight)
    simulations, _, macro = shocks.macro.shape
    fixed = (structure.factors < 0).all(axis=1)
    # Accounts go last in every array, so that each operation runs along memory.
    fixed_loadings, loadings = accounts.loadings[:, fixed], accounts.loadings.T.copy()
    recent, durations = accounts.recent.transpose(1, 2, 0).copy(), accounts.durations.T.copy()
    intercept = process.intercept.T.copy()
    noise, matrices = (
        each.transpose(1, 2, 0).copy() for each in (process.noise, process.lag_matrices)
    )
    slopes = np.argwhere(matrices.any(axis=2)).tolist()
    bounded = np.isfinite(structure.bounds).any()
    fitted = np.append(structure.coefficients, structure.baseline_coefficients)

    losses = np.empty(simulations)
    for simulation in range(simulations):
        parameters = fitted + (Source.ESTIMATION in sources) * shocks.coefficients[simulation]
        coefficients, spline = np.split(parameters, [len(structure.coefficients)])
        constant, baseline = fixed_loadings @ coefficients[fixed], structure.baseline_basis @ spline
        history, survival, avoided = list(recent), np.ones(count), np.zeros(count)
        drift, shock = intercept, np.zeros(structure.horizon)
        if process.drift is not None and Source.BEHAVIOURAL in sources:
            drift = intercept + process.drift.T * random.standard_normal((width, count))
        if Source.SYSTEMATIC in sources:
            assert shocks.systematic is not None
            assert shocks.offsetting is not None
            offsetting = (Source.ESTIMATION in sources) * shocks.offsetting[simulation]
            shock = shocks.systematic[simulation] + offsetting
        for period in range(structure.horizon):
            values = recent[-1].copy()
            values[:width] = drift
            for variable, column in slopes:
                values[variable] += (
                    matrices[variable, column] * history[-1 - column // width][column % width]
                )
            if Source.BEHAVIOURAL in sources:
                values[:width] += np.einsum(
                    "vwa,wa->va", noise, random.standard_normal((width, count))
                )
            if bounded:
                values[:width] = np.clip(
                    values[:width], structure.bounds[:, :1], structure.bounds[:, 1:]
                )
            given = ~np.isnan(scenario[period])
            values[given] = scenario[period, given, None]
            if Source.MACRO in sources:
                values[width : width + macro] += shocks.macro[simulation, period, :, None]
            history.append(values)
            log_odds = constant + (baseline + shock[period])[durations[period]]
            for term in np.flatnonzero(~fixed):
                part = coefficients[term] * loadings[term]
                for variable in structure.factors[term][structure.factors[term] >= 0]:
                    part *= history[-1 - structure.lags[variable]][variable]
                log_odds += part
            if staying is not None:  # the defaults of accounts that had closed by then
                avoided += survival * expit(log_odds) * (1 - staying[:, period])
            survival *= expit(-log_odds)
        survival += avoided
        defaults = random.random(count) > survival if Source.VOLATILITY in sources else 1 - survival
        losses[simulation] = accounts.weight @ defaults
    return losses
