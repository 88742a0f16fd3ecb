"""Giving a plan the roundest numbers that stay within its limits and lose next to nothing."""

import math

import numpy as np

from epiweave.arrays import Floats
from epiweave.planning.optimize.continuous import Candidate
from epiweave.planning.optimize.objective import Objective
from epiweave.planning.optimize.space import Allocation, levels, variable_for
from epiweave.study.questions.open_measures import Range

LOSS = 1e-3
"""The share of the outcome that all the rounding together may lose."""
LOSS_IN_SPLITS = 2e-4


def rounded(objective: Objective, best: Candidate) -> Floats:
    space, point = objective.space, best.point
    # Twice over, as rounding one number away from a limit makes room for rounding the others.
    unstepped = [item for item in space.ranges if math.isinf(levels(item))]
    turns: list[Range | Allocation] = [*unstepped, *space.splits.values()] * 2
    loss = LOSS_IN_SPLITS if space.splits else LOSS
    for turn, item in enumerate(turns, start=1):
        tried = _shares(item, point) if isinstance(item, Allocation) else _values(objective, item, point)
        fitting = np.flatnonzero(objective.merit(tried) <= best.merit + loss * turn / len(turns))
        point = tried[fitting[0]] if len(fitting) else point
    return point


def _values(objective: Objective, item: Range, point: Floats) -> Floats:
    """The coarsest first, and of two as coarse, the nearer."""
    value = float(objective.space.value(item, point[None])[0])
    coarsest = math.floor(math.log10(min(item.upper - item.lower, abs(value) or math.inf)))
    values = []
    for unit in 10.0 ** np.arange(coarsest, coarsest - 8, -1):
        both = (math.floor(value / unit + 1e-6) * unit, math.ceil(value / unit - 1e-6) * unit)
        values += sorted(both, key=lambda other: abs(other - value))
    points = np.tile(point, (len(values), 1))
    points[:, objective.space.ranges[item]] = variable_for(item, np.clip(values, item.lower, item.upper))
    return points


def _shares(split: Allocation, point: Floats) -> Floats:
    """In tenths, hundredths and so on, by the largest remainders, so that they still come to the whole supply."""
    points = np.tile(point, (6, 1))
    for digits, row in enumerate(points, start=1):
        parts, remainders = np.divmod(split.shares(point[None])[0] * 10**digits, 1)
        parts[np.argsort(-remainders, kind="stable")[: round(10**digits - parts.sum())]] += 1
        row[split.variables] = parts / split.people / (parts / split.people).max()
    return points
