"""The one solver behind every logit: weighted, penalised, warm-started Newton with step halving."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from scorerisk.errors import InputError
from scorerisk.quant.arrays import Bools, Floats
from scorerisk.quant.scoring.design import Design, Likelihood, likelihood

_MOST_STEPS = 100
_MOST_HALVINGS = 50
_PILOT_FROM_ROWS = 65_536
_PILOT_STRIDE = 17  # prime, so that it does not fall in step with monthly panels


@dataclass(frozen=True)
class Solution:
    """Terms that were not free have a zero coefficient, and zero rows in both matrices."""

    coefficients: Floats
    covariance: Floats
    information: Floats
    log_likelihood: float


class NoMaximumError(InputError):
    """Newton's method found no maximum of the likelihood."""

    def __init__(self, code: str = "not_converged") -> None:
        super().__init__(
            code,
            "The logit did not converge. Look for a variable with extreme values, or for one "
            "that gives the outcome away, and leave it out.",
        )


class SeparationError(NoMaximumError):
    """The likelihood rises without end along `direction`."""

    def __init__(self, direction: Floats) -> None:
        super().__init__("separation")
        self.direction = direction


def maximise(
    design: Design,
    outcome: Floats,
    weight: Floats,
    *,
    free: Bools | None = None,
    penalty: Floats | None = None,
    start: Floats | None = None,
    tolerance: float = 1e-6,
) -> Solution:
    """Maximise the log-likelihood less b'Pb / 2 over the `free` terms.

    Steps are judged against `tolerance` in the design's own units, so its columns should be of
    the order of 1. The last step is still taken, which leaves an error near its square.
    """
    free = np.ones(design.terms, bool) if free is None else free
    penalty = np.zeros((design.terms, design.terms)) if penalty is None else penalty
    if start is None:
        start = _cold_start(design, outcome, weight, free, penalty)
    corner = np.ix_(free, free)
    negligible_gain = 1e-8 * float(weight.mean())

    def objective(at: Likelihood, point: Floats) -> float:
        return at.value - 0.5 * float(point @ penalty @ point)

    def runs_off(step: Floats, slack: float) -> bool:
        """A penalised term cannot, however well it separates."""
        return _separates(design, outcome, weight, np.where(penalty.any(axis=0), 0, step), slack)

    point = np.where(free, start, 0.0)
    at = likelihood(design, outcome, weight, point)
    step = np.zeros(design.terms)
    for _ in range(_MOST_STEPS):
        try:
            factor = cho_factor((at.information + penalty)[corner])
        except (LinAlgError, ValueError):
            break
        slope = at.gradient - penalty @ point
        step[free] = cho_solve(factor, slope[free])
        if np.all(np.abs(step) <= tolerance * np.maximum(1, np.abs(point))):
            covariance, information = np.zeros_like(penalty), np.zeros_like(penalty)
            inverse = cho_solve(factor, np.eye(int(free.sum())))
            covariance[corner] = (inverse + inverse.T) / 2
            information[corner] = at.information[corner]
            value = at.value + float(step @ (at.gradient - 0.5 * at.information @ step))
            return Solution(point + step, covariance, information, value)
        if slope @ step < negligible_gain and runs_off(step, 1e-6):
            raise SeparationError(step)
        floor = objective(at, point) - 1e-12 * abs(
            at.value
        )  # rounding must not stop the last steps
        for halvings in range(_MOST_HALVINGS):
            trial = point + step / 2**halvings
            at_trial = likelihood(design, outcome, weight, trial)
            if objective(at_trial, trial) >= floor:
                point, at = trial, at_trial
                break
        else:
            break
    if runs_off(step, 1e-3):
        raise SeparationError(step)
    raise NoMaximumError


def _cold_start(
    design: Design, outcome: Floats, weight: Floats, free: Bools, penalty: Floats
) -> Floats:
    """The fit on a thin slice of a large sample, or else the overall default rate."""
    if len(design) >= _PILOT_FROM_ROWS:
        ridge = np.eye(design.terms) * weight.mean()  # the slice may miss a rare level
        with suppress(NoMaximumError):
            return maximise(
                design[::_PILOT_STRIDE],
                outcome[::_PILOT_STRIDE].copy(),
                weight[::_PILOT_STRIDE].copy(),
                free=free,
                penalty=penalty / _PILOT_STRIDE + ridge,
                tolerance=0.05,
            ).coefficients
    rate = np.clip(weight @ outcome / (weight.sum() or 1.0), 1e-9, 1 - 1e-9)
    start = np.zeros(design.terms)
    start[0] = np.log(rate / (1 - rate))
    return start


def _separates(
    design: Design, outcome: Floats, weight: Floats, direction: Floats, slack: float
) -> bool:
    """Whether moving along `direction` lowers no bad's PD and raises no good's."""
    direction = np.where(np.abs(direction) > slack * np.abs(direction).max(), direction, 0)
    shift = design.log_odds(direction)
    # Each row has its own margin, or one row with a huge value would hide all the others.
    margin = slack * replace(design, dense=np.abs(design.dense)).log_odds(np.abs(direction))
    wrong = ((outcome > 0) & (shift < -margin)) | ((outcome < 1) & (shift > margin))
    return bool(direction.any() and not wrong[weight > 0].any())
