"""Initial values that the counts see mostly as their sum, such as the exposed and the infectious of one region.

On their own logs the posterior is L-shaped, and no one step suits both arms. So chains move the log of the sum, and the
logs of the others' ratios to the first. That change keeps volumes. The bounds are no longer planes, so these numbers
are first eased into their bounds.
"""

import numpy as np
from scipy.special import expit

from epiweave.arrays import Floats, Mask
from epiweave.inference.problem import Problem

_ALIKE = 0.8  # the cosine between two numbers' effects on the counts
_EASING = 0.5  # the width over which a bound takes hold


class Shares:
    """Between *points* and *inner* points, which differ only in the `members`."""

    def __init__(self, problem: Problem, mode: Floats, information: Floats, adding: Mask) -> None:
        norms, leaders = np.sqrt(np.diag(information)), dict[int, list[int]]()
        for at in sorted(np.flatnonzero(adding & (norms > 0)).tolist(), key=lambda at: -norms[at]):
            alike = (other for other in leaders if information[at, other] > _ALIKE * norms[at] * norms[other])
            leaders.setdefault(next(alike, at), []).append(at)
        sets = [own for own in leaders.values() if len(own) > 1]
        self.members = np.array([at for own in sets for at in own], dtype=np.int32)
        leader = np.array([own[0] for own in sets for _ in own], dtype=np.int32)
        self._leads, self._together = self.members == leader, 1.0 * np.equal.outer(leader, leader)
        self._lower, self._upper = problem.lower[self.members], problem.upper[self.members]
        self._mode = self._freed(mode[self.members])
        weights = information[self.members, leader]
        self._weights = weights / (weights @ self._together)

    def _freed(self, points: Floats) -> Floats:
        width = self._upper - self._lower
        above = np.clip(
            points - self._lower, 0.01 * np.minimum(width, 1), width - 0.01 * np.minimum(width, 1)
        )
        return np.asarray(
            self._upper
            + _EASING * np.log(np.expm1(above / _EASING) / np.expm1((width - above) / _EASING))
            - above
        )

    def _of_leader(self, values: Floats) -> Floats:
        return np.asarray((values * self._leads) @ self._together)

    def _unfolded(self, inner: Floats) -> tuple[Floats, Floats]:
        """The members before they are eased, and their shares of their sums."""
        away = inner[..., self.members] - self._mode
        ratios = away * ~self._leads
        parts = self._weights * np.exp(ratios.clip(-300, 300))
        sums = parts @ self._together
        return self._mode + self._of_leader(away) + ratios - np.log(sums), parts / sums

    def inner(self, points: Floats) -> Floats:
        inner, away = points.copy(), self._freed(points[..., self.members]) - self._mode
        sums = np.log((self._weights * np.exp(away)) @ self._together)
        inner[..., self.members] = self._mode + np.where(self._leads, sums, away - self._of_leader(away))
        return inner

    def points(self, inner: Floats) -> Floats:
        points, free = inner.copy(), self._unfolded(inner)[0]
        eased = np.logaddexp(0, (free - self._lower) / _EASING) - np.logaddexp(
            0, (free - self._upper) / _EASING
        )
        points[..., self.members] = self._lower + _EASING * eased
        return points

    def log_volume(self, inner: Floats) -> Floats:
        """Up to a constant."""
        free = self._unfolded(inner)[0]
        walls = np.logaddexp(0, (self._lower - free) / _EASING) + np.logaddexp(
            0, (free - self._upper) / _EASING
        )
        return np.asarray(-walls.sum(axis=-1))

    def pulled(self, inner: Floats, forces: Floats, *, volume: bool) -> Floats:
        """Gradients in the points, as gradients in the inner points; and with `volume`, plus that of `log_volume`."""
        (free, shares), forces = self._unfolded(inner), forces.copy()
        above, below = expit((free - self._lower) / _EASING), expit((self._upper - free) / _EASING)
        own = forces[..., self.members] * (above + below - 1) + volume * (below - above) / _EASING
        sums = own @ self._together
        forces[..., self.members] = np.where(self._leads, sums, own - sums * shares)
        return forces
