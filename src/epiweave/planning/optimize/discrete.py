"""The search over a plan's discrete choices, such as which k of n regions to close.

The method depends on how many plans `Objective.allowance` affords:

- every plan: enumeration, which is exact;
- every combination of choices: a race that drops the worst in each round, in the manner of successive halving (Karnin,
  Koren and Somekh, 2013);
- fewer: iterated local search (Lourenço, Martin and Stützle, 2003), in which a move swaps one option for another.

The last two are heuristics, and their constants and shares of the allowance are our own.
"""

import numpy as np

from epiweave.arrays import Floats
from epiweave.planning.optimize.allocation import reallocated
from epiweave.planning.optimize.continuous import Candidate, best_of, better, tune
from epiweave.planning.optimize.objective import NEGLIGIBLE, Objective

# How many settings of the decision variables for each choice, in a round of a race.
_FEWEST_TRIES, _MOST_TRIES = 8, 128
_PLANS_A_FINALIST, _FINALISTS = 5_000, (2, 12)
_FIRST_RADIUS, _SHRINKING, _LAST_RADIUS = 0.15, 0.6, 0.03  # of the random steps, as a share of each range
_STALE = 12  # fresh starts in a row that may find nothing better
_NEIGHBOURS = 512  # swaps tried in one step of local search
_OPTIONS_AT_ONCE = 256


def is_exhaustive(objective: Objective) -> bool:
    return objective.space.plans <= objective.allowance


def search(objective: Objective, rng: np.random.Generator) -> Candidate:
    space = objective.space
    if is_exhaustive(objective):
        return best_of(objective, space.every_plan())
    if space.only_splits:
        start = space.every_choice()[0]
        return reallocated(objective, tune(objective, start, min(objective.allowance // 2, 1_500), rng))
    if space.combinations * _FEWEST_TRIES * 2 <= objective.allowance:
        best = _race(objective, space.every_choice(), objective.allowance, rng)
    else:
        best = _explore(objective, rng)
    best = reallocated(objective, best)
    tuned = better(best, tune(objective, best.point, objective.allowance // 5, rng, radius=_LAST_RADIUS))
    return reallocated(objective, tuned) if tuned.merit < best.merit - 10 * NEGLIGIBLE else tuned


def _race(objective: Objective, points: Floats, plans: int, rng: np.random.Generator) -> Candidate:
    """Each point's choices get a rough tuning, in rounds that the worst leave. The last few get a full one."""
    space, finalists = objective.space, int(np.clip(plans // _PLANS_A_FINALIST, *_FINALISTS))
    radius = 0.0
    while len(points) > finalists:
        each = int(np.clip(plans // 8 // len(points), _FEWEST_TRIES, _MOST_TRIES))
        tried = space.nudged(np.repeat(points, each, axis=0), radius, rng)
        if not radius:
            tried = space.scattered(points, each, rng)
        tried[::each] = points
        merits = objective.merit(tried).reshape(len(points), each)
        points = tried[np.arange(len(points)) * each + merits.argmin(axis=1)]
        staying = max(finalists, len(points) // 3 if radius else 2 * len(points) // 3)
        points = points[np.argsort(merits.min(axis=1), kind="stable")[:staying]]
        radius = max(_SHRINKING * radius, _LAST_RADIUS) if radius else _FIRST_RADIUS
    return better(*(tune(objective, point, plans // 2 // len(points), rng) for point in points))


def _explore(objective: Objective, rng: np.random.Generator) -> Candidate:
    space, allowance = objective.space, objective.allowance
    sampled = best_of(objective, space.sample(allowance // 20, rng))
    start = better(sampled, best_of(objective, _best_alone(objective, sampled.point)[None]))
    last = objective.tried + allowance
    best, stale = _climb(objective, start, last, rng), 0
    while objective.tried < last - allowance // 2 and stale < _STALE:
        point = best.point
        for _ in range(2 + stale % 3):
            point = space.swaps(point, 1, rng)[0]
        found = _climb(objective, best_of(objective, point[None]), last, rng)
        stale = 0 if found.merit < best.merit - NEGLIGIBLE else stale + 1
        best = better(best, found)
    if space.settings > 1:
        # A swap may pay only with other values, as when a larger region must be closed for less long.
        rivals = space.swaps(best.point, allowance // 8 // _FEWEST_TRIES, rng)
        best = better(best, _race(objective, np.vstack([best.point, rivals]), allowance // 3, rng))
    return best


def _best_alone(objective: Objective, point: Floats) -> Floats:
    """For each choice, the options that do best when taken alone."""
    point = point.copy()
    for choice, part in objective.space.choices.items():
        merits = []
        for first in range(part.start, part.stop, _OPTIONS_AT_ONCE):
            options = np.arange(first, min(first + _OPTIONS_AT_ONCE, part.stop))
            singles = np.tile(point, (len(options), 1))
            singles[:, part] = 0
            singles[np.arange(len(options)), options] = 1
            merits.append(objective.merit(singles))
        point[part] = 0
        point[part.start + np.argsort(np.concatenate(merits), kind="stable")[: choice.count]] = 1
    return point


def _climb(objective: Objective, best: Candidate, last: int, rng: np.random.Generator) -> Candidate:
    """Swap and tune by turns, until neither helps or `last` plans have been tried."""
    tuned = False
    while objective.tried < last:
        found = best_of(objective, objective.space.swaps(best.point, _NEIGHBOURS, rng))
        if found.merit < best.merit - 1e-6:
            best, tuned = found, False
        elif tuned or objective.space.settings == 1:
            break
        else:
            best, tuned = better(best, tune(objective, best.point, objective.allowance // 20, rng)), True
    return best
