"""The scale on which chains and draws move, chosen so that the ridges that the counts make are straight.

With δ an unknown's distance from the mode, the counts' logs respond to it in proportion to exp(λ δ). The power λ is
measured: it is 0 for a reported share, whose log they follow, and 1 for a rate of growth, which they follow itself.
The scale is then u = (exp(λ δ) − 1) / λ, of Box and Cox (1964). A number with a prior moves as it is, and not as its
normal score, if the counts follow it so or the prior is uniform.
"""

from collections.abc import Sequence

import numpy as np

from epiweave.arrays import Floats
from epiweave.inference.optimum import Mode, inverse
from epiweave.inference.problem import Problem

_WIDEST_BEND = 0.5  # of λ × a standard error. Beyond it, the new scale would crowd the small values.
_FAR, _FARTHEST_SCORE = 1e3, 7.0  # the second is as far as a uniform number's digits reach
_UNEXPLAINED, _NUDGE = 0.25, 1e-4


class Straightening:
    """It leaves the mode in place, with a slope of 1, so that the covariance there holds on both scales."""

    def __init__(
        self,
        problem: Problem,
        optimum: Mode,
        points: Floats,
        responses: Floats,
        unbounded: Sequence[int] = (),
    ) -> None:
        """`responses` are the logs of how strongly the counts respond at some `points`, against the mode."""
        self._mode, away, responses = optimum.point, points - optimum.point, responses.copy()
        responses[:, [*unbounded]] = 0
        self._powers = ((responses * away).sum(axis=0) / ((away**2).sum(axis=0) + 1e-18)).clip(-1, 1)
        bends = self._powers
        if bends.any():
            # A number that the prior holds, and not the counts, is on no ridge, and is best left as it is.
            bends = bends * (1 - np.diag(optimum.prior.precision) / np.diag(inverse(optimum.covariance)))
        widest = _WIDEST_BEND / np.sqrt(np.diag(optimum.covariance))
        self._bends = np.where((np.abs(bends) < widest) & (np.abs(bends) > 1e-3), bends, 1e-12)
        self._laws, self.plain = {}, np.zeros(problem.size, dtype=bool)
        for at, law in ((grid.first, grid.law) for grid in problem.grids if grid.law):
            value, slope = law.at_score(self._mode[at]), law.log_slope(self._mode[at])
            misses = responses[:, at] - law.log_slope(points[:, at]) + slope
            follows = misses @ misses < _UNEXPLAINED * responses[:, at] @ responses[:, at]
            if (follows and abs(self._mode[at]) < _FARTHEST_SCORE / 2) or law.family == "uniform":
                self._laws[at], self.plain[at] = (law, value, slope), True
        self._lowest = np.where(self.plain, -_FARTHEST_SCORE, problem.lower)
        self._highest = np.where(self.plain, _FARTHEST_SCORE, problem.upper)
        self._lowest[[*unbounded]], self._highest[[*unbounded]] = -_FAR, _FAR
        self.lower, self.upper = self.positions(np.array([self._lowest, self._highest]))

    def positions(self, points: Floats) -> Floats:
        points = np.clip(points, self._lowest, self._highest)
        away = np.expm1(self._bends * (points - self._mode)) / self._bends
        for at, (law, value, slope) in self._laws.items():
            away[..., at] = (law.at_score(points[..., at]) - value) / np.exp(slope)
        return np.asarray(self._mode + away)

    def points(self, positions: Floats) -> Floats:
        away = positions - self._mode
        points = self._mode + np.log1p(np.maximum(self._bends * away, -1 + 1e-15)) / self._bends
        for at, (law, value, slope) in self._laws.items():
            points[..., at] = law.score(value + away[..., at] * np.exp(slope))
        return np.asarray(np.clip(points, self._lowest, self._highest))

    def stretch(self, points: Floats) -> tuple[Floats, Floats]:
        """The log of du/dθ, and that log's slope."""
        logs, slopes = self._bends * (points - self._mode), self._bends + 0 * points
        for at, (law, _, slope) in self._laws.items():
            here, beyond = law.log_slope(np.array([points[..., at], points[..., at] + _NUDGE]))
            logs[..., at], slopes[..., at] = here - slope, (beyond - here) / _NUDGE
        return logs, slopes

    def response(self, points: Floats) -> Floats:
        """How strongly the counts' logs respond to each unknown, against the mode."""
        return np.exp(np.where(self.plain, self.stretch(points)[0], self._powers * (points - self._mode)))
