"""The Pareto front of cost and outcome among the plans tried, whatever the budget and the limit."""

import numpy as np

from epiweave.arrays import Floats, Indices
from epiweave.planning.optimize.objective import Objective, Scores

_ROUNDS = 12
_RADIUS, _SHRINKING = 0.2, 0.8  # of the random steps, as a share of each range, and its factor in each round
_SHOWN = 32
_SAME_COST = 0.01  # as a share


def traded(objective: Objective) -> str:
    """The key of the figure that is set against cost."""
    minimized, limit = objective.space.goal.section.aim, objective.setup.limit
    if minimized != "cost":
        return minimized
    return "worst" if limit and len(limit.bounds) == 1 else "peak"


def outcomes(objective: Objective, scores: Scores) -> Floats:
    return (
        scores.surely("worst", _sign(objective))
        if traded(objective) == "worst"
        else scores.mean(traded(objective))
    )


def _sign(objective: Objective) -> int:
    limit = objective.setup.limit
    return -1 if traded(objective) == "worst" and limit and not limit.bounds[0].upper else 1


def undominated(objective: Objective, scores: Scores) -> Indices:
    """From the cheapest to the dearest."""
    return _front(scores.mean("cost"), _harms(objective, scores))


def _harms(objective: Objective, scores: Scores) -> Floats:
    return _sign(objective) * outcomes(objective, scores)


def _front(costs: Floats, harms: Floats) -> Indices:
    # Costs that differ only by rounding are one cost.
    order = np.lexsort((harms, costs.astype(np.float32)))
    order = order[np.isfinite(harms[order])]
    least_before = np.append(np.inf, np.minimum.accumulate(harms[order])[:-1])
    return order[harms[order] + 1e-5 * np.abs(harms[order]) < least_before].astype(np.int32)


def frontier(objective: Objective, best: Floats, plans: int, rng: np.random.Generator) -> tuple[Floats, bool]:
    """A sample of plans, whose front is then bred for some rounds, trying about so many in all.

    Also whether they differ in cost. Splits of one supply do so only by wasting doses.
    """
    space, spent = objective.space, []
    if space.only_splits:
        return best[None], False
    if space.plans <= plans:
        fresh, rounds = space.every_plan(), 1
    else:
        fresh, rounds = np.vstack([best, space.sample(plans // 4, rng)]), _ROUNDS
    points, costs, harms = fresh[:0], np.zeros(0), np.zeros(0)
    for turn in range(rounds):
        if turn:
            parents = points[_spread(costs, harms, plans // rounds + 1)]
            fresh = _offspring(objective, parents, _RADIUS * _SHRINKING**turn, rng)
        scores = objective.score(fresh)
        points, costs = np.vstack([points, fresh]), np.append(costs, scores.mean("cost"))
        spent += [np.nanmin(costs), np.nanmax(costs)]
        harms = np.append(harms, _harms(objective, scores))
        front = _front(costs, harms)
        points, costs, harms = points[front], costs[front], harms[front]
    return points[np.unique(_spread(costs, harms, _SHOWN))], bool(np.ptp(spent) > _SAME_COST * max(spent))


def _spread(costs: Floats, harms: Floats, count: int) -> Indices:
    """Members of a front, evenly along its length. They repeat where it has gaps."""
    steps = np.hypot(*(np.diff(values) / (np.ptp(values) or 1) for values in (costs, harms)))
    along = np.append(0, np.cumsum(steps))
    places = np.interp(np.linspace(0, along[-1], count), along, np.arange(len(along)))
    members: Indices = np.rint(places).astype(np.int32)
    return members


def _offspring(objective: Objective, parents: Floats, radius: float, rng: np.random.Generator) -> Floats:
    space = objective.space
    children = space.nudged(parents, radius * rng.random((len(parents), 1)), rng)
    if space.combinations > 1:
        for child in children[:: 2 if space.variables else 1]:
            child[:] = space.swaps(child, 1, rng)[0]
    return children
