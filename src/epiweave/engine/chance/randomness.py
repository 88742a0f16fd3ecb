"""Random numbers, from SplitMix64 (Steele, Lea and Flood, 2014).

Its n-th number is a function of its key and n alone. So a stream can start anywhere at no cost, and each day of
each run has one of its own, whatever thread takes the run and whatever happened before.
"""

import math
from typing import TYPE_CHECKING

import numba
from llvmlite import ir
from numba.extending import intrinsic

from epiweave.engine.chance.state import Chance
from epiweave.engine.kernels.compiling import helper

KNOTS = 4096
"""The normal quantile function is tabulated at this many equal steps."""
TAIL_KNOTS = 16
BELL_SHAPED = 12.0
"""The variance from which a count is drawn as a skewed normal. Its distribution function is then within 0.001."""

if TYPE_CHECKING:

    def scrambled(key: int) -> int: ...
    def skipped(key: int, count: int) -> int: ...

else:
    # In LLVM's own terms, because these must wrap round.

    @intrinsic
    def scrambled(_, key):
        def generate(context, builder, _, args):
            value, word = args[0], ir.IntType(64)
            for places, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
                value = builder.mul(builder.xor(value, builder.lshr(value, word(places))), word(factor))
            return value

        return numba.int64(numba.int64), generate

    @intrinsic
    def skipped(_, key, count):
        """The stream `count` numbers further on."""

        def generate(context, builder, _, args):
            return builder.add(args[0], builder.mul(args[1], ir.IntType(64)(0x9E3779B97F4A7C15)))

        return numba.int64(numba.int64, numba.int64), generate


@helper
def branch(key: int, name: int) -> int:
    """The key of an unrelated stream."""
    return scrambled(skipped(key, scrambled(name)))


@helper
def uniform_at(stream: int) -> float:
    """Strictly between 0 and 1."""
    return ((scrambled(stream) & (2**53 - 1)) | 1) * 2.0**-53


@helper
def uniform(c: Chance) -> float:
    c.stream = skipped(c.stream, 1)
    return uniform_at(c.stream)


@helper
def normal_quantile(c: Chance, u: float) -> float:
    knot = int(u * KNOTS)
    if TAIL_KNOTS <= knot < KNOTS - TAIL_KNOTS:
        return c.normals[knot] + (u * KNOTS - knot) * (c.normals[knot + 1] - c.normals[knot])
    # Abramowitz and Stegun, 26.2.23.
    t = math.sqrt(-2.0 * math.log(min(u, 1.0 - u)))
    z = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (
        1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    )
    return z if u > 0.5 else -z


@helper
def bell_count(z: float, mean: float, p: float) -> float:
    """The Cornish-Fisher quantile. Rounding and the term for skew add variance, which is taken off first."""
    skew = (1.0 - 2.0 * p) / 6.0
    spread = math.sqrt(mean * (1.0 - p) - 1.0 / 12.0 - 2.0 * skew * skew)
    return max(0.0, float(math.floor(mean + spread * z + skew * (z * z - 1.0) + 0.5)))


@helper
def _searched(u: float, chance: float, top: float, fall: float) -> float:
    """Inversion, where the chance of k + 1 is that of k times (top − fall × k) / (k + 1)."""
    k = 0.0
    while u > chance > 0.0:
        u -= chance
        chance *= (top - fall * k) / (k + 1.0)
        k += 1.0
    return k


@helper
def binomial(c: Chance, n: float, p: float) -> float:
    """By inversion from one number, so that two scenarios with the same stream stay close."""
    u, flipped = uniform(c), p > 0.5
    if flipped:
        u, p = 1.0 - u, 1.0 - p
    mean = n * p
    if mean * (1.0 - p) >= BELL_SHAPED:
        count = min(n, bell_count(normal_quantile(c, u), mean, p))
    elif u <= 1.0 - mean:
        count = 0.0
    else:
        odds = p / (1.0 - p)
        count = min(n, _searched(u, math.exp(n * math.log1p(-p)), n * odds, odds))
    return n - count if flipped else count


@helper
def poisson(c: Chance, mean: float) -> float:
    u = uniform(c)
    if mean >= BELL_SHAPED:
        return bell_count(normal_quantile(c, u), mean, 0.0)
    return 0.0 if u <= 1.0 - mean else _searched(u, math.exp(-mean), mean, 0.0)
