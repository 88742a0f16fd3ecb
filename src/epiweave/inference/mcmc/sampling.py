"""Warming the chains up, and running them until they agree. The lengths and thresholds are our own choices."""

from collections.abc import Callable

import numpy as np

from epiweave import limits
from epiweave.arrays import Floats
from epiweave.inference.chains import Chains
from epiweave.inference.mcmc.hamiltonian import FULL_PATH, Hamiltonian
from epiweave.inference.mcmc.posterior import Posterior
from epiweave.inference.optimum import Mode
from epiweave.inference.problem import Problem

CHAINS = 16
"""They fill the solver's lanes, and so cost little more than one."""
EXACT_CHAINS, ALWAYS_EXACT, MOST_EXACT = 8, 7, 63
"""The exact force needs a run for each unknown, so it has fewer chains, and is for few unknowns."""
WARM_UP, FIRST_DRAWS, MOST_DRAWS = 40, 250, 4000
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
    posterior, random = Posterior(problem, modes[0], points), np.random.default_rng([seed, 2])
    rivals = [mode.point for mode in modes[1:] if mode.misfit < modes[0].misfit + _RIVAL_MISFIT]
    starts = np.resize([*rivals, *points], (CHAINS, problem.size))
    posterior.exact = problem.size <= ALWAYS_EXACT
    chains = _warmed(Hamiltonian(posterior, starts[: EXACT_CHAINS if posterior.exact else None], random))
    if chains.step * chains.leaps < _SHORT_PATH and ALWAYS_EXACT < problem.size <= MOST_EXACT:
        posterior.exact = True
        chains = _warmed(Hamiltonian(posterior, starts[:EXACT_CHAINS], random))
    # Short paths are kept more sparsely.
    paths = max(1, int(0.1 * (FULL_PATH / (chains.step * chains.leaps)) ** 2))
    paths, states, wanted = min(paths, _MOST_LEAPS // chains.leaps), list[Floats](), FIRST_DRAWS
    while True:
        while len(states) < wanted:
            progress(len(states) / (len(states) + 2 * FIRST_DRAWS))
            for _ in range(paths):
                chains.advance()
            states.append(np.hstack([posterior.points(chains.positions), chains.logs]))
        found = Chains.judged(np.stack(states, axis=1), problem.heartbeat)
        if found.converged or wanted >= MOST_DRAWS:
            return found
        wanted = min(int(wanted * np.clip(1.1 * found.shortfall, 1.3, 3)), MOST_DRAWS)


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
