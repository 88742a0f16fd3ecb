"""The best values of a plan's decision variables, for given choices: differential evolution, then SLSQP.

    minimise  log outcome(x)  over x in [0, 1]ⁿ,  subject to  overspend(x) < 0  and  excess(x) < 0

Differential evolution (Storn and Price, 1997, J. Global Optim. 11:341) works on `Objective.merit`, which folds the
constraints in. Sequential quadratic programming (SLSQP; Kraft, 1988) then takes them as they stand, with gradients by
one-sided differences. Both are SciPy's. The starts and the sharing of effort are our own heuristics, and nothing proves
that the minimum is global.
"""

import warnings
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epiweave.arrays import Floats
from epiweave.planning.optimize.objective import NEGLIGIBLE, PAST_LIMIT, Objective
from epiweave.planning.optimize.space import levels

_OVERHANG = 0.08
"""The search runs this far past each end of a range, so that a best value at the very end is found exactly."""
_DIFFERENCE = 1e-5  # the step of a finite difference
_MANY_VARIABLES = 12
_POPULATIONS = {6_000: 64, 1_000: 32, 0: 16}  # for at least so many plans
_CROSSOVER, _MOST_GENERATIONS = 0.9, 300
_AMPLE_GENERATIONS = 40  # for each variable. With fewer, mutation leans towards the best member.
_FIRST_STEP = 0.3  # SLSQP's first step is the gradient itself, which is scaled to cross this much of a range


class Candidate(NamedTuple):
    merit: float
    point: Floats


def best_of(objective: Objective, points: Floats) -> Candidate:
    merits = objective.merit(points)
    return Candidate(float(merits.min()), points[merits.argmin()])


def better(*candidates: Candidate) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.merit)


def tune(
    objective: Objective, start: Floats, plans: int, rng: np.random.Generator, radius: float = 0
) -> Candidate:
    """Try about so many plans: over the whole of each range, or with a `radius` first around `start`."""
    space = objective.space
    if space.settings == 1:
        return best_of(objective, start[None])
    if space.variables > _MANY_VARIABLES and not objective.own.compiled.triggers:
        # Evolution then only finds a start for the gradients.
        plans = min(plans, int(objective.affordable) // 8 + 32)
    size = next(size for least, size in _POPULATIONS.items() if plans >= least)
    if radius:
        first = space.nudged(np.tile(start, (size, 1)), radius, rng)
    else:
        scouts = space.scattered(start[None], max(size, min(plans // 5, 2048)), rng)
        order = np.argsort(objective.merit(scouts), kind="stable")
        # Half of the best and half as they come, lest all begin in one valley.
        first = scouts[np.append(order[: size // 2], np.sort(order[size // 2 :])[: size // 2])]
    first[-1] = start
    found = _evolve(objective, first, plans // size, rng)
    return better(found, descend(objective, found))


def _evolve(objective: Objective, first: Floats, generations: int, rng: np.random.Generator) -> Candidate:
    from scipy.optimize import differential_evolution

    space = objective.space

    def points(variables: Floats) -> Floats:
        return space.crossed(first[:1], np.clip(variables, 0, 1))

    outcome = differential_evolution(
        lambda variables: objective.merit(points(variables.T)),
        [(-_OVERHANG, 1 + _OVERHANG)] * space.variables,
        strategy="rand1bin" if generations >= _AMPLE_GENERATIONS * space.variables else "randtobest1bin",
        maxiter=min(generations, _MOST_GENERATIONS),
        init=first[:, : space.variables],
        recombination=_CROSSOVER,
        tol=0,
        atol=NEGLIGIBLE,
        rng=rng,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return Candidate(float(outcome.fun), points(outcome.x[None])[0])


def descend(objective: Objective, start: Candidate) -> Candidate:
    """Evolution is slow to settle many variables, or to follow the edge of a limit. Gradients do both."""
    from scipy.optimize import minimize

    space = objective.space
    stepped = {variable for item, variable in space.ranges.items() if np.isfinite(levels(item))}
    free = [variable for variable in range(space.variables) if variable not in stepped]
    if not free or objective.own.compiled.triggers or start.merit >= PAST_LIMIT:
        return start
    seen = [start]

    @lru_cache(maxsize=2)
    def around(*variables: float) -> tuple[Floats, Floats]:
        """The objective and the room under each limit, with their gradients, from one batch."""
        steps = np.where(np.array(variables) > 0.5, -_DIFFERENCE, _DIFFERENCE)
        points = np.tile(start.point, (len(free) + 1, 1))
        points[:, free] = np.clip(variables, 0, 1) + np.vstack([0 * steps, np.diag(steps)])
        scores = objective.score(points)
        seen.append(Candidate(float(objective.merit_of(scores)[0]), points[0]))
        rooms = (-scores.overspend - objective.reserve - 1e-6, -scores.excess - 2 * objective.margin)
        values = np.nan_to_num(np.array([scores.objective, *rooms]))
        return values[:, 0], (values[:, 1:] - values[:, :1]) / steps

    scale = _FIRST_STEP / max(np.abs(around(*start.point[free])[1][0]).max(), 1e-6)
    room = {"type": "ineq", "fun": lambda x: around(*x)[0][1:], "jac": lambda x: around(*x)[1][1:]}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        minimize(
            lambda variables: scale * around(*variables)[0][0],
            start.point[free],
            jac=lambda variables: scale * around(*variables)[1][0],
            bounds=[(0, 1)] * len(free),
            constraints=room,
            method="SLSQP",
            options={"maxiter": 15 + len(free), "ftol": 1e-6 * min(scale, 10)},
        )
    return better(*seen)
