"""What noisy estimates of a variable's fine bins say about their true log-odds.

Along a number's ranges the truth is taken as a Gaussian process: nearly straight, curved or rough.
Levels, special codes and Missing scatter around the average, and now and then one lies far out. How
large the effects are is unknown too, so each answer is an average over sizes and shapes, weighted
by how well they explain the estimates.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.fine import FineBins

_OUTLYING, _OUTLIER_SIZE = 0.05, 2.0**2
_NO_EVIDENCE = 1e-9
LONGEST_STEP, _SETTLED, _MOST_STEPS = 1.5, 0.3, 16


@dataclass(frozen=True)
class Prior:
    sizes: Floats
    """Equally likely variances of the log-odds."""
    shapes: Floats
    """For each, its prior weight and its parts of a line, a smooth bend and a random walk."""


_SOME_EFFECT = np.geomspace(0.2, 3, 8) ** 2
FOR_POINTS = Prior(_SOME_EFFECT, np.array([[1, 1, 0.1, 0], [1, 0.3, 2, 0], [1, 0.3, 0, 1]]))
"""It expects each variable to matter, as those of real scorecards do. That ranks best."""
FOR_INTERVALS = Prior(
    np.append(np.zeros(32), _SOME_EFFECT),
    np.array([[16, 1, 0, 0], [1, 1, 0.1, 0], [1, 0.3, 2, 0.1], [1, 0.3, 0, 1]]),
)
"""It also allows for no effect and for a straight line, or intervals would be too wide."""


def true_log_odds(
    fine: FineBins, estimates: Floats, precision: Floats, prior: Prior
) -> tuple[Floats, Floats]:
    """The posterior mean, and the variance of each bin's distance from the average."""
    precision, count = np.maximum(precision, _NO_EVIDENCE), fine.ranges
    if not count:
        return _scattered(estimates, precision, prior.sizes)
    total = precision[:count].sum()
    level = precision[:count] @ estimates[:count] / total
    means, variances = _scattered(
        np.append(level, estimates[count:]), np.append(total, precision[count:]), prior.sizes
    )
    curve, doubt = _curve(fine.places[0], estimates[:count] - level, precision[:count], prior)
    return np.append(means[0] + curve, means[1:]), np.append(variances[0] + doubt, variances[1:])


def likely_bads(fine: FineBins, counts: Floats) -> Floats:
    """The bads that each fine bin would have without chance. `counts` are as `tally` gives them."""
    _, weight, bads = counts.T
    rate = bads.sum() / weight.sum()
    added = np.where(np.arange(len(fine)) < fine.ranges, 2, 0.5) / (rate * (1 - rate))
    log_odds = logit((bads + added * rate) / (weight + added))
    for done in range(_MOST_STEPS):  # Newton's, which would overshoot if they were not cut short
        pd = expit(log_odds)
        precision = np.maximum(weight * pd * (1 - pd), _NO_EVIDENCE)
        estimates = log_odds + (bads - weight * pd) / precision
        step = true_log_odds(fine, estimates, precision, FOR_POINTS)[0] - log_odds
        longest = np.abs(step[weight > 0]).max()
        log_odds += np.clip(step, -LONGEST_STEP, LONGEST_STEP) / (1 + done // 4)
        if done and longest < _SETTLED:
            break
    return np.asarray(weight * expit(np.clip(log_odds, -30, 30)))


def _averaged(evidence: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Over the first axis, by the log-likelihoods in `evidence`."""
    weight = np.exp(evidence - evidence.max(axis=0))
    weight /= weight.sum(axis=0)
    mean = (weight * means).sum(axis=0)
    return mean, np.maximum((weight * (variances + (means - mean) ** 2)).sum(axis=0), 0)


def _scattered(estimates: Floats, precision: Floats, usual: Floats) -> tuple[Floats, Floats]:
    share = precision / precision.sum()
    centre = share @ estimates
    gaps = estimates - centre
    sizes = np.array([usual, np.maximum(usual, _OUTLIER_SIZE) * (usual > 0)])[..., None]
    kept = sizes * precision / (1 + sizes * precision)
    evidence = (kept * precision * gaps**2 - np.log1p(sizes * precision)) / 2
    evidence += np.log([1 - _OUTLYING, _OUTLYING])[:, None, None]
    by_size = _averaged(evidence, kept * gaps, kept / precision)
    mean, variance = _averaged(np.logaddexp(*evidence).sum(axis=1, keepdims=True), *by_size)
    return centre + mean - share @ mean, variance * (1 - 2 * share) + share**2 @ variance


def _curve(places: Floats, gaps: Floats, precision: Floats, prior: Prior) -> tuple[Floats, Floats]:
    """`gaps` average zero by precision, and so does the curve."""
    line, distance = np.outer(places, places), np.abs(np.subtract.outer(places, places))
    parts, sizes = np.array([line, np.exp(-(distance**2) / 4), -distance / 2]), prior.sizes[:, None]
    shapes = np.tensordot(prior.shapes[:, 1:], parts, 1)
    share, root = precision / precision.sum(), np.sqrt(precision)
    shapes -= (shapes @ share)[:, :, None]
    shapes -= (share @ shapes)[:, None, :]
    values, vectors = np.linalg.eigh(shapes * np.outer(root, root))
    along, loadings = (root * gaps) @ vectors, shapes * root @ vectors
    growth = 1 + sizes * np.maximum(values, 0)[:, None, :]  # shapes, sizes, directions
    evidence = -(np.log(growth) + along[:, None] ** 2 / growth).sum(axis=2) / 2
    evidence += np.log(prior.shapes[:, :1])
    gain = sizes / growth
    means = gain * along[:, None] @ loadings.transpose(0, 2, 1)
    explained = gain @ (loadings**2).transpose(0, 2, 1)
    variances = sizes * (np.diagonal(shapes, axis1=1, axis2=2)[:, None] - explained)
    count = len(places)
    return _averaged(
        evidence.reshape(-1, 1), means.reshape(-1, count), variances.reshape(-1, count)
    )
