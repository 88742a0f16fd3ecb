"""The best split of a supply of doses, which is not convex: doses do most just before a place reaches its threshold.

With the others' doses held, each part's response curve fᵢ(xᵢ) is traced. A dynamic programme then solves

    minimise  Σ fᵢ(xᵢ)  subject to  Σ xᵢ = 1,    by    Vᵢ(s) = min over x of fᵢ(x) + Vᵢ₋₁(s − x)

That is exact, to its grid, where the parts are separate and the outcome is their sum. Where they infect one another
it is a proposal: made from several starts, polished by gradients, and made again around the best while that gains.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epiweave.arrays import Floats
from epiweave.planning.optimize.continuous import Candidate, best_of, better, descend
from epiweave.planning.optimize.objective import NEGLIGIBLE, Objective
from epiweave.planning.optimize.space import Allocation

_FIRST_LEVELS = np.append(0, np.geomspace(0.002, 1, 11))
_REFINEMENTS, _NEW_LEVELS = 4, 5
_UNITS_A_PART, _UNITS = 80, (600, 2400)  # into which the programme cuts the supply: the fewest and the most
_MOST_ROUNDS = 6
_POLISHED = 3  # of the plans that differ from the best in whom they serve
_GAIN = 10 * NEGLIGIBLE


def reallocated(objective: Objective, best: Candidate) -> Candidate:
    for split in objective.space.splits.values():
        last, count = objective.tried + 4 * objective.allowance, len(split.names)
        for base in (np.zeros(count), split.people / split.people.sum()):
            best = better(best, _proposal(objective, split, best.point, base))
        for _ in range(_MOST_ROUNDS):
            found = _proposal(objective, split, best.point, split.shares(best.point[None])[0])
            best, before = better(best, found), best.merit
            if objective.tried > last:
                break
            best = better(best, *(descend(objective, one) for one in _handovers(objective, split, best)))
            if best.merit > before - _GAIN:
                break
    return best


def _proposal(objective: Objective, split: Allocation, point: Floats, base: Floats) -> Candidate:
    units = knapsack(_responses(objective, split, point, base))
    shares = units / units.sum()
    return descend(objective, best_of(objective, split.placed(point, shares[None])))


def _responses(objective: Objective, split: Allocation, point: Floats, base: Floats) -> Floats:
    """By (part, units given to it). Levels are added where a curve bends most, which is at its threshold."""
    count, section = len(base), objective.space.goal.section

    def harms(levels: Floats) -> Floats:
        shares = np.tile(base, (*levels.shape, 1))
        shares[np.arange(count), :, np.arange(count)] = levels
        scores = objective.score(split.placed(point, shares.reshape(-1, count)))
        found = scores.excess if section.aim == "cost" else scores.mean(section.aim)
        return np.nan_to_num(found, nan=np.nanmax(found, initial=0)).reshape(levels.shape)

    levels = np.tile(_FIRST_LEVELS, (count, 1))
    values = harms(levels)
    for _ in range(_REFINEMENTS):
        widths = np.diff(levels)
        bends = np.pad(np.abs(np.diff(np.diff(values) / widths)), ((0, 0), (1, 1)))
        errors = (bends[:, :-1] + bends[:, 1:]) * widths
        middles = np.take_along_axis(levels[:, :-1] + widths / 2, np.argsort(-errors)[:, :_NEW_LEVELS], 1)
        levels, values = np.hstack([levels, middles]), np.hstack([values, harms(middles)])
        order = np.argsort(levels)
        levels, values = np.take_along_axis(levels, order, 1), np.take_along_axis(values, order, 1)
    grid = np.linspace(0, 1, np.clip(_UNITS_A_PART * count, *_UNITS) + 1)
    return np.array([np.interp(grid, *curve) for curve in zip(levels, values, strict=True)])


def knapsack(harms: Floats) -> Floats:
    """From harms by (part, units given to it): the units for each that use them all, with the least sum."""
    units = np.arange(harms.shape[1])
    least, choices = harms[0], [units]
    for own in harms[1:]:
        padded = np.append(least[::-1], np.full(len(own) - 1, np.inf))
        sums = sliding_window_view(padded, len(own))[::-1] + own
        choices.append(sums.argmin(axis=1))
        least = sums[units, choices[-1]]
    given, rest = np.zeros(len(harms)), units[-1]
    for part in reversed(range(len(harms))):
        given[part] = choices[part][rest]
        rest -= choices[part][rest]
    return given


def _handovers(objective: Objective, split: Allocation, best: Candidate) -> list[Candidate]:
    """The best few plans in which one part gives all its doses to another. Curves miss what two do together."""
    shares = split.shares(best.point[None])[0]
    unit = np.eye(len(shares))
    found = []
    for giver in np.argsort(-shares, kind="stable")[: min(int((shares > 0.01).sum()), 10)]:
        moved = shares + shares[giver] * (np.delete(unit, giver, axis=0) - unit[giver])
        found.append(best_of(objective, split.placed(best.point, moved[: 4 * 64])))
    return sorted(found, key=lambda candidate: candidate.merit)[:_POLISHED]
