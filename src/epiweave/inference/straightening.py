"""The scale on which chains and draws move, chosen so that the ridges that the counts make are straight.

With δ an unknown's distance from the mode, the counts' logs respond to it in proportion to exp(λ δ). The power λ is
measured: it is 0 for a reported share, whose log they follow, and 1 for a rate of growth, which they follow itself.
The scale is then u = (exp(λ δ) − 1) / λ, of Box and Cox (1964). A number with a uniform prior moves as it is.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from epiweave.arrays import Floats
from epiweave.inference.optimum import Mode
from epiweave.inference.problem import Problem

_WIDEST_BEND = 0.5  # of λ × a standard error. Beyond it, the new scale would crowd the small values.
_FAR = 1e3
_FARTHEST_SCORE = 7.0  # as far as a uniform number's digits reach


class Straightening:
    """It leaves the mode in place, with a slope of 1, so that the covariance there holds on both scales."""

    def __init__(
        self, problem: Problem, optimum: Mode, powers: Floats, unbounded: Sequence[int] = ()
    ) -> None:
        self._mode, self._powers, self.uniform = optimum.point, powers, np.zeros(problem.size, dtype=bool)
        self.uniform[[grid.first for grid in problem.grids if grid.law and grid.law.family == "uniform"]] = (
            True
        )
        widest = _WIDEST_BEND / np.sqrt(np.diag(optimum.covariance))
        self._bends = np.where((np.abs(powers) < widest) & (np.abs(powers) > 1e-3), powers, 1e-12)
        self._level = ndtr(self._mode[self.uniform])
        self._density = np.exp(-(self._mode[self.uniform] ** 2) / 2) / np.sqrt(2 * np.pi)
        self._lowest = np.where(self.uniform, -_FARTHEST_SCORE, problem.lower)
        self._highest = np.where(self.uniform, _FARTHEST_SCORE, problem.upper)
        self._lowest[[*unbounded]], self._highest[[*unbounded]] = -_FAR, _FAR
        self.lower, self.upper = self.positions(np.array([self._lowest, self._highest]))

    def positions(self, points: Floats) -> Floats:
        points = np.clip(points, self._lowest, self._highest)
        positions = np.expm1(self._bends * (points - self._mode)) / self._bends
        positions[..., self.uniform] = (ndtr(points[..., self.uniform]) - self._level) / self._density
        return np.asarray(self._mode + positions)

    def points(self, positions: Floats) -> Floats:
        away = positions - self._mode
        points = self._mode + np.log1p(np.maximum(self._bends * away, -1 + 1e-15)) / self._bends
        points[..., self.uniform] = ndtri((self._level + away[..., self.uniform] * self._density).clip(0, 1))
        return np.asarray(np.clip(points, self._lowest, self._highest))

    def stretch(self, points: Floats) -> tuple[Floats, Floats]:
        """The log of du/dθ, and that log's slope."""
        return self._along(points, self._bends), np.where(self.uniform, -points, self._bends)

    def response(self, points: Floats) -> Floats:
        """How strongly the counts' logs respond to each unknown, against the mode."""
        return np.exp(self._along(points, self._powers))

    def _along(self, points: Floats, powers: Floats) -> Floats:
        return np.where(self.uniform, -(points + self._mode) / 2, powers) * (points - self._mode)
