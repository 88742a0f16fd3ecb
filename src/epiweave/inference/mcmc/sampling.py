"""Warming the chains up, and running them until they agree. The lengths and thresholds are our own choices."""

from collections.abc import Callable

import numpy as np

from epiweave import limits
from epiweave.arrays import Floats
from epiweave.inference.chains import Chains
from epiweave.inference.mcmc.hamiltonian import FULL_PATH, Hamiltonian
from epiweave.inference.mcmc.persistent import Persistent
from epiweave.inference.mcmc.posterior import Posterior
from epiweave.inference.optimum import Mode
from epiweave.inference.problem import Problem

CHAINS = 16
"""They fill the solver's lanes, and so cost little more than one."""
EXACT_CHAINS, ALWAYS_EXACT, MOST_EXACT = 8, 7, 63
"""The exact force needs a run for each unknown, so it has fewer chains, and is for few unknowns."""
WARM_UP, FIRST_DRAWS, MOST_PATHS = 40, 250, 8000
_LARGE_WARM_UP = (10, 20, 40, 40)
_MOST_STORED = 400_000  # numbers of one chain, beyond which every other draw is dropped
_TRIAL, _MOST_LEAPS, _OVERHEAD = 16, 64, 3  # a path's other work is that of so many leaps
_SHORT_PATH = 0.6  # where the carried force allows no longer a path than this, the exact one is tried
_RIVAL_MISFIT = 3.0


def check_sampling(problem: Problem) -> None:
    """Before the search, so that no work is lost."""
    fix = "Use the default method, or lengthen `every`."
    place = problem.written.document.place("fit")
    limits.at_most(problem.size, limits.SAMPLED_UNKNOWNS, "unknown numbers for MCMC", place, fix)


def sample(
    problem: Problem, modes: list[Mode], points: Floats, seed: int, progress: Callable[[float], None]
) -> Chains:
    """Chains start from `points`, and one from each rival mode, so that R-hat shows it if they cannot meet."""
    chains = _ready(problem, modes, points, np.random.default_rng([seed, 2]))
    states, paths, wanted = list[Floats](), 1, FIRST_DRAWS
    while True:
        while len(states) < wanted:
            progress(len(states) * paths / (len(states) * paths + 2 * FIRST_DRAWS))
            for _ in range(paths):
                chains.advance()
            states.append(np.hstack([chains.posterior.points(chains.positions), chains.logs]))
        found = Chains.judged(np.stack(states, axis=1), problem.heartbeat)
        if found.converged or len(states) * paths >= MOST_PATHS:
            return found
        wanted = min(int(wanted * np.clip(1.1 * found.shortfall, 1.2, 2)), -(-MOST_PATHS // paths))
        if wanted * problem.size > _MOST_STORED:
            states, paths, wanted = states[1::2], 2 * paths, -(-wanted // 2)


def _ready(problem: Problem, modes: list[Mode], points: Floats, random: np.random.Generator) -> Hamiltonian:
    posterior = Posterior(problem, modes[0], points)
    # The curvature's worst draws lie where no chain would go, and from where it could not move.
    likelihoods = problem.log_likelihood(modes[0].noises, problem.expected(points[: 2 * CHAINS]))
    rivals = [mode.point for mode in modes[1:] if mode.misfit < modes[0].misfit + _RIVAL_MISFIT]
    starts = np.resize([*rivals, *points[np.sort(np.argsort(-likelihoods)[:CHAINS])]], (CHAINS, problem.size))
    if problem.size > MOST_EXACT:
        chains: Hamiltonian = Persistent(posterior, starts, random)
        for paths in _LARGE_WARM_UP:
            chains.archive = chains.tune(paths)[paths // 2 :, :, problem.size :].reshape(
                CHAINS * (paths - paths // 2), -1
            )
            chains.use(posterior.recentred(chains.positions))
        chains.tune(WARM_UP)
        return chains
    if problem.size > ALWAYS_EXACT:
        chains = _warmed(Hamiltonian(posterior, starts, random))
        if chains.step * chains.leaps > _SHORT_PATH:
            return chains
    posterior.exact = True
    return _warmed(Hamiltonian(posterior, starts[:EXACT_CHAINS], random))


def _warmed(chains: Hamiltonian) -> Hamiltonian:
    _learn(chains, chains.tune(WARM_UP))
    for _ in range(2):
        _learn(chains, np.concatenate([_choose_leaps(chains), chains.tune(WARM_UP)]))
    chains.tune(WARM_UP // 2)
    return chains


def _choose_leaps(chains: Hamiltonian) -> Floats:
    """Double them while the squared length of a path gains on its cost. Gives the states that were seen."""
    seen, best = [], (0.0, 1, chains.step)
    chains.leaps = max(2, chains.leaps // 2)
    while chains.leaps <= _MOST_LEAPS:
        seen.append(chains.tune(_TRIAL))
        worth = (chains.step * chains.leaps) ** 2 / (chains.leaps + _OVERHEAD)
        if worth < best[0]:
            break
        best, chains.leaps = (worth, chains.leaps, chains.step), 2 * chains.leaps
    _, chains.leaps, chains.step = best
    return np.concatenate(seen)


def _learn(chains: Hamiltonian, states: Floats) -> None:
    """The states' own covariance replaces the last one, as far as there are enough of them."""
    states = states[len(states) // 4 :]
    positions, logs = np.split(states.reshape(-1, states.shape[2]), [chains.positions.shape[1]], axis=1)
    worth = len(positions) * min(chains.step * chains.leaps / FULL_PATH, 1) ** 2 + len(chains.positions)
    trust = worth / (worth + 10 * positions.shape[1])
    chains.use(trust * np.atleast_2d(np.cov(positions.T)) + (1 - trust) * chains.covariance)
    chains.archive = logs + 1e-3 * chains.random.standard_normal(logs.shape)
