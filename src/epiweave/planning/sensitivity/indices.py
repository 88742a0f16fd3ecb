"""Sobol indices and partial rank correlation coefficients (PRCC), with 95% intervals.

For two samples A and B of the inputs, and AB, which is A with input i taken from B, SciPy estimates

    first order    Var E[Y | Xᵢ] / Var Y         by  mean(f(B) (f(AB) − f(A))) / Var Y
    total          E Var[Y | all but Xᵢ] / Var Y  by  mean((f(A) − f(AB))²) / (2 Var Y)

as in Saltelli and others (2010, Comput. Phys. Commun. 181:259). The samples are a scrambled Sobol' sequence, whose
error is far below that of independent draws, so a bootstrap would overstate it. Each eighth of the sequence is itself
evenly spread. The interval is therefore Student's, from the eight parts' own estimates (batch means).

The PRCC is the correlation of the ranks of Xᵢ and of Y, once each is regressed on the ranks of the other inputs
(Marino, Hogue, Ray and Kirschner, 2008, J. Theor. Biol. 254:178). For n samples of k inputs, its interval is
Fisher's: tanh(arctanh r ± 1.96 / √(n − k − 2)).
"""

import numpy as np
from scipy import stats

from epiweave.arrays import Floats

_BATCHES = 8
_ENDS = (0.025, 0.975)
_LEAST_RESIDUAL = 1e-3  # where the other inputs fix the ranks wholly, all that is left is rounding


def saltelli_design(inputs: int, samples: int, rng: np.random.Generator) -> Floats:
    """By (block, sample, input), from 0 to 1. The blocks are A, B, and A with each input in turn taken from B."""
    a, b = np.hsplit(stats.qmc.Sobol(2 * inputs, bits=64, rng=rng).random(samples), 2)
    return np.array([a, b, *(np.where(np.arange(inputs) == swapped, b, a) for swapped in range(inputs))])


def sobol_indices(outputs: Floats) -> Floats:
    """From outputs by (block, output, sample): by (estimate, lower or upper; first-order or total; output; input)."""
    blocks, count, _ = outputs.shape

    def estimate(values: Floats) -> Floats:
        # SciPy centres its arguments in place, and squeezes what it returns.
        parts = dict(
            zip(("f_A", "f_B", "f_AB"), (values[0].copy(), values[1].copy(), values[2:].copy()), strict=True)
        )
        found = stats.sobol_indices(func=parts, n=values.shape[-1])
        return np.reshape([found.first_order, found.total_order], (2, count, blocks - 2))

    # SciPy takes one output with one input for a scalar, and fails on it.
    if count * (blocks - 2) == 1:
        return sobol_indices(outputs.repeat(2, axis=1))[:, :, :1]
    with np.errstate(all="ignore"):
        whole, batches = estimate(outputs), [estimate(part) for part in np.split(outputs, _BATCHES, axis=-1)]
    reach = stats.t.ppf(_ENDS[1], _BATCHES - 1) * np.std(batches, axis=0, ddof=1) / np.sqrt(_BATCHES)
    return np.array([whole, whole - reach, whole + reach])


def partial_rank_correlations(inputs: Floats, outputs: Floats) -> Floats:
    """From inputs by (sample, input) and outputs by (output, sample): by (estimate, lower or upper; output; input)."""
    samples, count = inputs.shape
    x, y = stats.rankdata(inputs, axis=0), stats.rankdata(outputs.T, axis=0)
    found = np.empty((len(outputs), count))
    for own in range(count):
        others = np.column_stack([np.ones(samples), np.delete(x, own, axis=1)])
        both = np.column_stack([x[:, own], y])
        left = both - others @ np.linalg.lstsq(others, both)[0]
        lengths = np.linalg.norm(left, axis=0)
        of_outputs = np.where(lengths[1:] > _LEAST_RESIDUAL, lengths[1:], np.inf)
        found[:, own] = left[:, 0] @ left[:, 1:] / (lengths[0] * of_outputs)
    reach = stats.norm.ppf(_ENDS[1]) / np.sqrt(samples - count - 2)
    fisher = np.arctanh(found.clip(-1 + 1e-15, 1 - 1e-15))
    return np.tanh([fisher, fisher - reach, fisher + reach])
