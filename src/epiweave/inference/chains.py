"""Draws from independent Markov chains, and whether they have converged.

The rank-normalised R-hat and the bulk effective size, and their thresholds, are those of Vehtari and others (2021,
Bayesian Analysis 16:667), as ArviZ computes them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epiweave.arrays import Floats, Indices

GOOD_R_HAT = 1.01
GOOD_SIZE = 400


@dataclass(frozen=True, eq=False)
class Chains:
    values: Floats
    """By (chain, draw, number): the unknowns on their scales, then the logs of each series' spread."""
    r_hat: Floats
    effective: Floats

    @staticmethod
    def judged(values: Floats, heartbeat: Callable[[], None]) -> "Chains":
        from arviz_stats.base import array_stats

        found = []
        for column in np.moveaxis(values, 2, 0):
            heartbeat()
            with np.errstate(all="ignore"):
                found.append((array_stats.rhat(column), array_stats.ess(column)))
        r_hat, effective = np.array(found, dtype=float).T
        return Chains(values, np.nan_to_num(r_hat, nan=np.inf), np.nan_to_num(effective))

    @property
    def converged(self) -> bool:
        return bool(self.r_hat.max() < GOOD_R_HAT and self.effective.min() > GOOD_SIZE)

    @property
    def shortfall(self) -> float:
        """About how many times as long the chains must be. R-hat − 1 falls as one over their length."""
        return float(max((self.r_hat.max() - 1) / (GOOD_R_HAT - 1), GOOD_SIZE / max(self.effective.min(), 1)))

    def chosen(self, count: int) -> tuple[Indices, Indices]:
        """The chains and steps of so many draws, from all over."""
        chains, steps = self.values.shape[:2]
        picks = np.random.default_rng(0).choice(chains * steps, min(count, chains * steps), replace=False)
        return (picks % chains).astype(np.int32), (picks // chains).astype(np.int32)
