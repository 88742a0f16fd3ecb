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
from epiweave.inference.mcmc.shares import Shares
from epiweave.inference.noise import ArcsinhLoss
from epiweave.inference.optimum import Mode, inverse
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
        variance, points = problem.variance(optimum.noises, optimum.expected), points[:_PROBES]
        self._shares = Shares(problem, optimum.point, optimum.jacobian.information(variance), self._adding)
        self._scale = Straightening(
            problem, optimum, points, self._responses(points), self._shares.members.tolist()
        )
        self.lower, self.upper = self._scale.lower, self._scale.upper
        # The force need not be precise, and these products are much of the work.
        self._added = self._slopes[:, self._adding].astype(np.float32)
        self._slopes = self._slopes.astype(np.float32)

    def _size(self, expected: Floats) -> Floats:
        return np.asarray(np.abs(expected) + self._units)

    def _responses(self, points: Floats) -> Floats:
        problem, optimum = self.problem, self.optimum
        weights = self._size(optimum.expected) ** 2 / problem.variance(optimum.noises, optimum.expected)
        usual, ratios = weights @ self._slopes**2 + 1e-9, np.ones(points.shape)
        for own, point in zip(ratios, points, strict=True):
            if (slopes := self._slopes_at(point)) is not None:
                own[:] = (weights @ (slopes[1] * self._slopes) + 1e-9) / usual
        return np.log(ratios.clip(1e-3))

    def _slopes_at(self, point: Floats) -> tuple[Floats, Floats] | None:
        """The expected counts, and the Jacobian of their logs."""
        with suppress(InputError):
            expected, jacobian = self.problem.linearised(point)
            return expected, jacobian.times(np.eye(self.problem.size)).T / self._size(expected)[:, None]
        return None

    def positions(self, points: Floats) -> Floats:
        return self._scale.positions(self._shares.inner(points))

    def points(self, positions: Floats) -> Floats:
        return self._shares.points(self._scale.points(positions))

    def recentred(self, positions: Floats) -> Floats:
        """The inverse of the mean curvature at some positions. The carried force now starts from their mean, too."""
        curvatures, carried, optimum = [], [], self.optimum
        for inner in self._scale.points(positions):
            if (found := self._slopes_at(point := self._shares.points(inner))) is not None:
                expected, slopes = found
                weighted = (
                    slopes
                    * (self._size(expected) / np.sqrt(self.problem.variance(optimum.noises, expected)))[
                        :, None
                    ]
                )
                curvature = optimum.prior.with_bounds(weighted.T @ weighted)
                for _ in range(2):
                    curvature = (
                        self._shares.pulled(inner, curvature, volume=False)
                        / np.exp(self._scale.stretch(inner)[0])
                    ).T
                curvatures.append(curvature)
                carried.append((slopes / self._scale.response(point)).astype(np.float32))
        if not curvatures:
            return optimum.covariance
        self._slopes = np.mean(carried, axis=0)
        return inverse(np.mean(curvatures, axis=0))

    def expected(self, positions: Floats) -> Floats:
        return self.problem.expected(self.points(positions))

    def log_prior(self, positions: Floats) -> Floats:
        inner = self._scale.points(positions)
        volume = self._shares.log_volume(inner) - self._scale.stretch(inner)[0].sum(axis=1)
        return np.asarray(volume - self.optimum.prior.penalty(self._shares.points(inner)))

    def log_likelihood(self, expected: Floats, logs: Floats) -> Floats:
        return self.problem.log_likelihood(self.spreads.noises(logs), expected)

    def force(self, positions: Floats, logs: Floats, expected: Floats | None = None) -> Floats:
        """0 where a run fails. The carried force needs no run if the `expected` counts are given."""
        problem, prior, inner = self.problem, self.optimum.prior, self._scale.points(positions)
        points = self._shares.points(inner)
        expected, back = problem.nudged(points) if self.exact else (expected, None)
        expected = problem.expected(points) if expected is None else expected
        pairs = zip(self.spreads.noises(logs), problem.spans, strict=True)
        pulls = np.hstack([noise.slope(problem.counts[span], expected[:, span]) for noise, span in pairs])
        force = back(pulls) if back else self._carried(points, pulls * self._size(expected))
        force = self._shares.pulled(inner, force - (points - prior.centre) @ prior.precision, volume=True)
        stretch, bend = self._scale.stretch(inner)
        return np.asarray(np.nan_to_num((force - bend) * np.exp(-stretch), posinf=0, neginf=0))

    def _carried(self, points: Floats, pulls: Floats) -> Floats:
        pulls = pulls.astype(np.float32)
        force = (pulls @ self._slopes) * self._scale.response(points)
        if self._adding.any():
            factors = np.exp((points - self.optimum.point)[:, self._adding]).astype(np.float32)
            sums = np.maximum(1 + (factors - 1) @ self._added.T, _LEAST_SUM)
            force[:, self._adding] = ((pulls / sums) @ self._added) * factors
        return np.asarray(force)
