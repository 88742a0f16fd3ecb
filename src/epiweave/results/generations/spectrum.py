"""The leading eigenvalue of maps with no negative entry: from the matrix if small, else by Arnoldi's method."""

from collections.abc import Callable

import numpy as np

from epiweave.results.generations.transitions import as_matrices
from epiweave.study.geography import Floats

DENSE_SIZE = 150
LAST_RESORT_SIZE = 2_000
"""Arnoldi's method fails on such as a long one-way chain. Up to this size, the matrix is then formed."""


def of_matrices(matrices: Floats) -> Floats:
    """Over the last two axes. NaN for a matrix that is not finite."""
    finite = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    found: Floats
    if matrices.shape[-1] == 1:
        found = matrices[..., 0, 0]
    elif matrices.shape[-1] == 2:
        a, b, c, d = (matrices[..., row, column] for row in (0, 1) for column in (0, 1))
        found = (a + d) / 2 + np.sqrt(((a - d) ** 2 / 4 + b * c).clip(0))
    else:
        found = np.linalg.eigvals(np.where(finite[..., None, None], matrices, 0.0)).real.max(axis=-1)
    return np.where(finite, found, np.nan)


def leading(apply: Callable[[Floats], Floats], guess: Floats, tolerance: float) -> Floats:
    """By lane. `guess` is positive, by (pool, lane, group, region, 1), and has one lane if it is large."""
    if guess[:, 0].size <= DENSE_SIZE:
        return of_matrices(as_matrices(apply, guess.shape[:4]))
    ratios = apply(guess) / guess
    if not np.isfinite(ratios).all():
        return np.array([np.nan])
    # The eigenvalue is at most the greatest ratio (Collatz and Wielandt), and is that ratio if all agree.
    most, acting = ratios.max(), ratios != 0
    if most <= 0 or np.abs(apply(guess * acting) / guess - most * acting).max() <= tolerance * most:
        return np.array([most])

    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs
    from threadpoolctl import threadpool_limits

    # This scaling makes the map nearly symmetric, so that a small residual means a small error.
    root = np.sqrt(guess)
    operator = LinearOperator(
        (guess.size, guess.size), lambda x: (apply(x.reshape(root.shape) * root) / root).ravel(), dtype=float
    )
    start = (acting * (1 + (ratios / most) ** 2)).ravel()
    try:
        # The products are too short to gain from threads, and lose much when cores are busy.
        with threadpool_limits(1):
            found = eigs(
                operator,
                1,
                which="LR",
                v0=start,
                ncv=24,
                tol=tolerance,
                maxiter=500,
                return_eigenvectors=False,
            )
    except ArpackError:
        small = guess.size <= LAST_RESORT_SIZE
        return of_matrices(as_matrices(apply, guess.shape[:4])) if small else np.array([np.nan])
    return np.array([found[0].real])
