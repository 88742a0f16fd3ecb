"""The posterior density for several chains at once, and the force that steers them.

    log p(θ, s | y) = log L(y | μ(θ), s) − ½ (θ − m)ᵀ P (θ − m) + constant,  within the bounds

s are the noise's spreads, and the prior's precision P stays as it is at the mode. The density is exact. The force is
its gradient in θ, for which the Jacobian J of μ is found in one of two ways:

    exact      by finite differences, with a run for each unknown
    carried    from the mode, with no further run:  J[i, k] = Ĵ[i, k] × (μ[i] / μ̂[i]) × exp(λ[k] δ[k])

λ and δ are as in `straightening`; initial values add up within the log instead. This is our own approximation. A
force that is a little off costs some rejections, and never biases the draws (Neal, 2011, Handbook of MCMC, ch. 5).
"""

from contextlib import suppress

import numpy as np

from epiweave.arrays import Floats
from epiweave.errors import InputError
from epiweave.inference.noise import ArcsinhLoss
from epiweave.inference.optimum import Mode
from epiweave.inference.problem import Problem
from epiweave.inference.spreads import Spreads
from epiweave.inference.straightening import Straightening

_PROBES = 8
_LEAST_SUM = 0.05


class Posterior:
    """*Positions* are by (chain, unknown), on the chains' scale. `logs` are by (chain, spread)."""

    def __init__(self, problem: Problem, optimum: Mode, points: Floats) -> None:
        """`points` are rough draws, at which λ is measured."""
        self.problem, self.optimum, self.spreads = problem, optimum, Spreads(problem, optimum.noises)
        self.exact = False
        units = [ArcsinhLoss.for_counts(problem.counts[span]).unit / 100 for span in problem.spans]
        self._units = np.repeat(units, [span.stop - span.start for span in problem.spans])
        self._slopes = optimum.jacobian.times(np.eye(problem.size)).T / self._size(optimum.expected)[:, None]
        self._adding = np.zeros(problem.size, dtype=bool)
        for grid in problem.grids:
            self._adding[grid.span] = grid.unknown.reference.kind == "initial" and not grid.law
        self.scale = Straightening(problem, optimum, self._powers(points[:_PROBES]))
        # The force need not be precise, and these products are much of the work.
        self._added = self._slopes[:, self._adding].astype(np.float32)
        self._slopes = self._slopes.astype(np.float32)

    def _size(self, expected: Floats) -> Floats:
        return np.asarray(np.abs(expected) + self._units)

    def _powers(self, points: Floats) -> Floats:
        problem, optimum = self.problem, self.optimum
        weights = self._size(optimum.expected) ** 2 / problem.variance(optimum.noises, optimum.expected)
        usual, ratios = weights @ self._slopes**2 + 1e-9, np.ones(points.shape)
        for own, point in zip(ratios, points, strict=True):
            with suppress(InputError):
                expected, jacobian = problem.linearised(point)
                slopes = jacobian.times(np.eye(problem.size)).T / self._size(expected)[:, None]
                own[:] = (weights @ (slopes * self._slopes) + 1e-9) / usual
        away = points - optimum.point
        powers = (np.log(ratios.clip(1e-3)) * away).sum(axis=0) / ((away**2).sum(axis=0) + 1e-18)
        return np.asarray(powers.clip(-1, 1))

    def expected(self, positions: Floats) -> Floats:
        return self.problem.expected(self.scale.points(positions))

    def log_prior(self, positions: Floats) -> Floats:
        points = self.scale.points(positions)
        return np.asarray(-self.optimum.prior.penalty(points) - self.scale.stretch(points)[0].sum(axis=1))

    def log_likelihood(self, expected: Floats, logs: Floats) -> Floats:
        return self.problem.log_likelihood(self.spreads.noises(logs), expected)

    def force(self, positions: Floats, logs: Floats) -> Floats:
        """0 where a run fails."""
        problem, prior, points = self.problem, self.optimum.prior, self.scale.points(positions)
        expected, back = problem.nudged(points) if self.exact else (problem.expected(points), None)
        pairs = zip(self.spreads.noises(logs), problem.spans, strict=True)
        pulls = np.hstack([noise.slope(problem.counts[span], expected[:, span]) for noise, span in pairs])
        force = back(pulls) if back else self._carried(points, pulls * self._size(expected))
        stretch, bend = self.scale.stretch(points)
        force = (force - (points - prior.centre) @ prior.precision - bend) * np.exp(-stretch)
        return np.asarray(np.nan_to_num(force, posinf=0, neginf=0))

    def _carried(self, points: Floats, pulls: Floats) -> Floats:
        pulls = pulls.astype(np.float32)
        force = (pulls @ self._slopes) * self.scale.response(points)
        if self._adding.any():
            factors = np.exp((points - self.optimum.point)[:, self._adding]).astype(np.float32)
            sums = np.maximum(1 + (factors - 1) @ self._added.T, _LEAST_SUM)
            force[:, self._adding] = ((pulls / sums) @ self._added) * factors
        return np.asarray(force)
