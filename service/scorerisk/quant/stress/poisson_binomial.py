"""The exact distribution of a count of independent defaults."""

import numpy as np

from scorerisk.quant.arrays import Floats

_NEGLIGIBLE = 1e-30


def poisson_binomial(pds: Floats) -> tuple[Floats, Floats]:
    """The counts and their probabilities, without the ends that are below 1e-30.

    Direct convolution adds only positive numbers, so unlike a Fourier transform it keeps its
    relative accuracy far into the tail.
    """
    size = min(64, len(pds))
    blocks = np.append(pds, np.zeros(-len(pds) % size)).reshape(-1, size)
    masses = np.zeros((size + 1, len(blocks)))
    masses[0] = 1
    for seen, pd in enumerate(blocks.T, 1):
        defaulting = masses[:seen] * pd
        masses[:seen] *= 1 - pd
        masses[1 : seen + 1] += defaulting
    parts = [_trimmed(0, each) for each in masses.T]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        joined = [_trimmed(a + b, np.convolve(left, right)) for (a, left), (b, right) in pairs]
        parts = joined + parts[2 * len(joined) :]
    first, probabilities = parts[0]
    return first + np.arange(len(probabilities), dtype=float), probabilities / probabilities.sum()


def _trimmed(first: int, masses: Floats) -> tuple[int, Floats]:
    kept = np.flatnonzero(masses > _NEGLIGIBLE)
    return first + int(kept[0]), masses[kept[0] : kept[-1] + 1]
