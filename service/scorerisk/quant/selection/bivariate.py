"""The bivariate normal distribution function, in logs, for many points at once."""

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, owens_t, roots_laguerre

from scorerisk.quant.arrays import Floats

_NODES, _WEIGHTS = roots_laguerre(40)


def log_density(x: Floats) -> Floats:
    return np.asarray(-(x**2 + np.log(2 * np.pi)) / 2)


def log_bivariate_cdf(h: Floats, k: Floats, rho: Floats) -> Floats:
    """By Owen's T function. That cancels in the far tail, where an integral takes over."""
    h, k = (np.where(np.abs(each) < 1e-12, 1e-12, each) for each in (h, k))
    spread = np.sqrt(1 - rho**2)
    value = (ndtr(h) + ndtr(k) - (h * k < 0)) / 2
    value -= owens_t(h, (k - rho * h) / (h * spread)) + owens_t(k, (h - rho * k) / (k * spread))
    result = np.log(np.maximum(value, 1e-300))
    if (far := value < 1e-9).any():
        result[far] = _far_tail(np.minimum(h, k)[far], np.maximum(h, k)[far], rho[far], spread[far])
    return np.asarray(result)


def _far_tail(low: Floats, high: Floats, rho: Floats, spread: Floats) -> Floats:
    """The integrand falls about exponentially from its upper limit, which suits Gauss-Laguerre."""
    given = (high - rho * low) / spread
    rate = np.maximum(-low - rho / spread * np.exp(log_density(given) - log_ndtr(given)), 2)
    x = low - _NODES[:, None] / rate
    terms = (
        log_density(x) + log_ndtr((high - rho * x) / spread) + (_NODES + np.log(_WEIGHTS))[:, None]
    )
    return np.asarray(logsumexp(terms, axis=0) - np.log(rate))
