"""Hamiltonian chains for large fits, where the carried force allows only short paths.

Each leap is judged on its own, which needs no further run, and the momentum is mostly kept (Horowitz, 1991, Phys. Lett.
B 268:247). A rejection turns the chain round. The number that decides drifts slowly, so that rejections come together
and leave long stretches without any (Neal, 2020, arXiv:2001.11950).
"""

import numpy as np

from epiweave.arrays import Floats
from epiweave.inference.mcmc.hamiltonian import Hamiltonian
from epiweave.inference.mcmc.posterior import Posterior

LEAPS = 8
"""Between two steps of the spreads, and two lengths of step."""
_FRICTION, _DRIFT = 2.5, 0.25  # for each unit of a path's length


class Persistent(Hamiltonian):
    def __init__(self, posterior: Posterior, points: Floats, random: np.random.Generator) -> None:
        super().__init__(posterior, points, random)
        self.step, self.leaps, self.acceptance, self.longest = 0.05, LEAPS, 0.6, 0.6 * LEAPS
        self._spread_steps = LEAPS // 2 * bool(self.logs.size)
        self._momenta, self._hurdles = (
            random.standard_normal(points.shape),
            random.uniform(-1, 1, len(points)),
        )

    def _follow_path(self) -> Floats:
        posterior, random, steps = self.posterior, self.random, self._steps()
        forces, chances = posterior.force(self.positions, self.logs, self._expected) @ self._root, []
        priors, kept = posterior.log_prior(self.positions), np.exp(-_FRICTION * steps)
        for _ in range(self.leaps):
            first = kept * self._momenta + np.sqrt(1 - kept**2) * random.standard_normal(forces.shape)
            positions, momenta, lost = self._drift(self.positions, first + steps / 2 * forces, steps[:, 0])
            positions[lost] = self.positions[lost]
            expected = posterior.expected(positions)
            pushes = posterior.force(positions, self.logs, expected) @ self._root
            momenta = momenta + steps / 2 * pushes
            likelihoods, own = posterior.log_likelihood(expected, self.logs), posterior.log_prior(positions)
            gains = likelihoods + own - self._likelihoods - priors - (momenta**2 - first**2).sum(axis=1) / 2
            ratios = np.where(lost, 0, np.nan_to_num(np.exp(gains)))
            self._hurdles = (self._hurdles + 1 + _DRIFT * steps[:, 0]) % 2 - 1
            taken = np.abs(self._hurdles) < ratios
            self._hurdles[taken] /= ratios[taken]
            self._momenta = np.where(taken[:, None], momenta, -first)
            for now, new in zip(
                (self.positions, self._expected, self._likelihoods, priors, forces),
                (positions, expected, likelihoods, own, pushes),
                strict=True,
            ):
                now[taken] = new[taken]
            chances.append(np.minimum(ratios, 1))
        return np.asarray(np.mean(chances, axis=0))
