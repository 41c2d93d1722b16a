"""Elementary functions and random numbers on vectors of float32.

The polynomials are minimax fits. The tests hold each to the error stated here.
"""

import numpy as np
from numpy.typing import NDArray

from scorerisk.quant.compute import inline
from scorerisk.quant.vectors import (
    LANES,
    Vector,
    bits,
    fma,
    from_bits,
    if_less,
    load,
    signed_value,
    sqrt,
    store,
)

Singles = NDArray[np.float32]
Words = NDArray[np.uint32]

_ROUNDER = 1.5 * 2**23  # adding it leaves a float's nearest integer in the low bits
_ROOT_HALF = 0x3F3504F3  # the bits of 0.7071


def vectors(rows: int) -> Singles:
    """Zeroed rows that start on a cache line."""
    spare = np.zeros(rows * LANES + 16, np.float32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + rows * LANES].reshape(rows, LANES)


def generator_states(random: np.random.Generator, blocks: int) -> Words:
    """Four rows for each block of lanes. A lane's state does not depend on the number of blocks."""
    return random.integers(2**32, size=(4 * blocks, LANES), dtype=np.uint32)


@inline
def clamp(x: Vector, low: Vector, high: Vector) -> Vector:
    x = if_less(x, high, x, high)
    return if_less(low, x, x, low)


@inline
def nearest(x: Vector) -> Vector:
    """The nearest whole number, for a size below 2^22."""
    return (x + _ROUNDER) - _ROUNDER


@inline
def exp2(x: Vector) -> Vector:
    """2^x to a relative 3e-6, with x held within -60 and 60."""
    x = clamp(x, -60.0, 60.0)
    rounded = x + _ROUNDER
    f = x - (rounded - _ROUNDER)
    power = fma(
        fma(fma(fma(f, 0.00957010191, 0.0559178604), f, 0.240247448), f, 0.693121815),
        f,
        0.999999261,
    )
    return from_bits(bits(power) + (bits(rounded) << 23))


@inline
def minus_two_log(x: Vector) -> Vector:
    """-2 log x to a relative 1e-5, for x in (0, 1]."""
    shifted = bits(x) - _ROOT_HALF
    f = from_bits((shifted & 0x007FFFFF) + _ROOT_HALF) - 1.0
    series = fma(fma(fma(f, 0.28584237, -0.441118924), f, 0.508065257), f, -0.665160458)
    series = fma(fma(series, f, 0.999804355), f, -2.00000912)
    return fma(signed_value(shifted & 0xFF800000), -1.3862943611 / 2**23, series * f)


@inline
def next_word(state: Words, at: int) -> Vector:
    """One step of Doty-Humphrey's small fast chaotic generator, sfc32, in each lane."""
    a, b, c, counter = (
        load(state, at),
        load(state, at + 1),
        load(state, at + 2),
        load(state, at + 3),
    )
    word = a + b + counter
    store(state, at, b ^ (b >> 9))
    store(state, at + 1, c + (c << 3))
    store(state, at + 2, ((c << 21) | (c >> 11)) + word)
    store(state, at + 3, counter + 1)
    return word


@inline
def uniform(word: Vector) -> Vector:
    """In (0, 1], on a grid of 2^-31 near zero."""
    return fma(signed_value(word >> 1), 2.0**-31, 2.0**-32)


@inline
def fill_normals(state: Words, at: int, normals: Singles, pairs: int) -> None:
    """Box-Muller, reaching 6.66 standard deviations. Sine and cosine are within 1e-5."""
    for pair in range(pairs):
        word = next_word(state, at)
        radius = sqrt(minus_two_log(uniform(word)))
        angle = signed_value(next_word(state, at)) * 2.0**-31  # in quarter turns, from -1 to 1
        square = angle * angle
        sine = fma(
            fma(fma(square, -0.00433309636, 0.0794343465), square, -0.64589285), square, 1.57079101
        )
        cosine = fma(
            fma(fma(square, -0.0190957362, 0.25258024), square, -1.2334845), square, 0.999993295
        )
        store(normals, 2 * pair, radius * angle * sine)
        store(normals, 2 * pair + 1, from_bits(bits(radius * cosine) ^ (word << 31)))
