"""A fit of the stochastic model: the posterior, and outbreaks drawn from it that agree with the counts."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epiweave import limits
from epiweave.arrays import Floats
from epiweave.engine.batch import Keep
from epiweave.errors import InputError
from epiweave.inference.chains import Chains
from epiweave.inference.optimum import Mode
from epiweave.inference.particle.adapting import Trials
from epiweave.inference.particle.filtering import Filters
from epiweave.inference.particle.proposals import Unbounded
from epiweave.inference.particle.sampling import sample
from epiweave.inference.problem import DRAWS, Problem
from epiweave.inference.spreads import Spreads

TRACED = 200
# Events a day up to which `exact` is the quicker: in a study of one cell, and for each cell of a larger one.
_LONE_EVENTS, _EVENTS_A_CELL = 400, 10


@dataclass(frozen=True, eq=False)
class Outbreaks:
    """One for each of the first of an estimate's points."""

    expected: Floats
    """By (draw, count)."""
    pools: Floats
    """By (pool, time, cell, draw), at the times of the problem's expectation."""
    log_likelihood: float
    """At the estimates, over all the outbreaks that they allow."""
    particles: int
    method: str


def check_filtering(problem: Problem) -> None:
    """Before the search, so that no work is lost."""
    place, cells = problem.written.document.place("fit"), problem.written.population.size
    fix = "Use the default method or `mcmc`; or fit fewer places at once, or lengthen `every`."
    limits.at_most(
        problem.size, limits.FILTERED_UNKNOWNS, "unknown numbers for the method `particle`", place, fix
    )
    limits.at_most(cells, limits.FILTERED_CELLS, "regions × groups for the method `particle`", place, fix)
    if problem.written.population.sum() < 2:
        cause = "the method `particle` counts whole people, and this study's population is under 2."
        raise InputError(cause, problem.written.document.place("population"), "Give the number of people.")


def stochastic_method(problem: Problem, optimum: Mode) -> str:
    definition = problem.expectation.definition
    solver = problem.solver(Keep(definition.flow_names, summary=False), definition.timeline)
    flows = solver.solve_one(problem.natural(optimum.point)[: problem.reference_count]).series
    cells = definition.population.size
    most = _LONE_EVENTS if cells == 1 else _EVENTS_A_CELL * (cells + 4)
    return "exact" if np.nansum(flows) < most * definition.timeline.days else "leap"


def fit_by_particles(
    problem: Problem, smooth: Mode, seed: int, progress: Callable[[float], None]
) -> tuple[Mode, Chains, Outbreaks]:
    """The estimates are the posterior's medians. `smooth` is only where the search begins."""
    spreads, method = Spreads(problem, smooth.noises), stochastic_method(problem, smooth)
    scale = Unbounded(problem, smooth, spreads)
    trials = Trials(Filters(problem, spreads, method, seed), scale, seed)
    chains, keys = sample(trials, lambda share: progress(0.95 * share))
    chosen, flat = chains.chosen(DRAWS), chains.values.reshape(-1, chains.values.shape[2])
    # The same keys give the same filters again, this time with their histories.
    tracing = Filters(problem, spreads, method, seed, tracing=True)
    traced = tracing(chains.values[chosen][:TRACED], keys[chosen][:TRACED], trials.particles)
    point, logs = np.split(np.median(flat, axis=0), [problem.size])
    likelihood = trials.log_likelihood(scale.scores(np.append(point, logs)))
    noises = tuple(replace(noise, spread=noise.spread.ravel()) for noise in spreads.noises(logs[None]))
    covariance = np.atleast_2d(np.cov(flat[:, : problem.size].T))
    expected = traced.expected.mean(axis=1)
    mode = replace(
        smooth, point=point, expected=expected, noises=noises, covariance=covariance, converged=True
    )
    return mode, chains, Outbreaks(traced.expected.T, traced.pools, likelihood, trials.particles, method)
