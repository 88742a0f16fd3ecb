"""Particle marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein, 2010, JRSS B 72:269).

A filter's likelihood is noisy but unbiased, so chains that keep it with their state have the exact posterior. Where
`adapting` has found a proposal that is close to the posterior, each step is an independent draw from it, and many are
filtered at once. Otherwise the steps are local. The lengths and thresholds are our own choices.
"""

from collections.abc import Callable

import numpy as np

from epiweave.arrays import Indices
from epiweave.inference.chains import Chains
from epiweave.inference.particle.adapting import States, Trials, adapted
from epiweave.inference.particle.proposals import Mixture, Proposal

CHAINS = 4
FIRST_DRAWS, MOST_DRAWS = 400, 8000
_AHEAD, _LOCAL_AHEAD = 64, 4  # proposals that are tried at once for each chain
_ACCEPTANCE, _WARM_UP, _TUNINGS = 0.2, 100, 6

Path = list[tuple[States, int]]
"""A chain's draws, each as a position among some states."""


def sample(trials: Trials, progress: Callable[[float], None]) -> tuple[Chains, Indices]:
    """With the key of the filter behind each draw."""
    proposal, scores, weights = adapted(trials, lambda share: progress(0.3 * share))
    starts = trials(scores[trials.random.choice(len(weights), CHAINS, p=weights)])
    paths, reach = [[(starts, index)] for index in range(CHAINS)], 1.0
    if isinstance(proposal, Proposal):
        proposal, reach = _tuned(trials, paths, proposal)
    wanted, skipped = FIRST_DRAWS, _WARM_UP // 5 if reach == 1 else _WARM_UP
    while True:
        while (length := min(map(len, paths))) < wanted + skipped:
            progress(0.3 + 0.7 * length / (length + FIRST_DRAWS))
            _extend(trials, paths, min(length + _AHEAD, wanted + skipped), proposal, reach)
        kept = [path[skipped : min(map(len, paths))] for path in paths]
        scores = np.array([[states.scores[at] for states, at in path] for path in kept])
        found = Chains.judged(trials.scale.values(scores), trials.filters.problem.heartbeat)
        if found.converged or wanted >= MOST_DRAWS:
            return found, np.array([[states.keys[at] for states, at in path] for path in kept])
        wanted = min(int(len(kept[0]) * np.clip(1.05 * found.shortfall, 1.2, 2)), MOST_DRAWS)


def _tuned(trials: Trials, paths: list[Path], proposal: Proposal) -> tuple[Proposal, float]:
    """For local steps: their reach, and a proposal that has learnt from where the chains went."""
    reach, aim = 0.6, _ACCEPTANCE / (1 + trials.noise**2 / 2)
    for _ in range(_TUNINGS):
        accepted = _extend(trials, paths, _WARM_UP, proposal, reach)
        away = np.array([states.scores[at] for path in paths for states, at in path]) - proposal.centre
        trust = min(0.5, accepted * reach**2 * len(away) / (10 * away.shape[1]))
        covariance = (1 - trust) * proposal.covariance + trust * away.T @ away / len(away)
        proposal = Proposal(proposal.centre + trust * away.mean(axis=0), covariance)
        reach = float(np.clip(reach * ((accepted + 0.02) / aim) ** 0.5, 0.02, 0.99))
        paths[:] = [path[-1:] for path in paths]
    return proposal, reach


def _extend(
    trials: Trials, paths: list[Path], length: int, proposal: Proposal | Mixture, reach: float
) -> float:
    """To at least this length. Gives the share of proposals that were accepted.

    Several are tried at once from each chain's state. If they are local, those after one that is accepted are void.
    """
    local, accepted, random = isinstance(proposal, Proposal), list[bool](), trials.random
    ahead = _LOCAL_AHEAD if local else _AHEAD
    while short := [path for path in paths if len(path) < length]:
        now = np.repeat([states.scores[at] for states, at in (path[-1] for path in short)], ahead, axis=0)
        tried = trials(
            proposal.near(now, reach, random)
            if isinstance(proposal, Proposal)
            else proposal.draw(len(now), random)
        )
        logs, hurdles = trials.log_weights(tried, proposal), np.log(random.random(len(now)))
        for number, path in enumerate(short):
            held = trials.log_weights(path[-1][0], proposal)[path[-1][1]]
            for at in range(number * ahead, (number + 1) * ahead):
                accepted.append(bool(logs[at] > held + hurdles[at]))
                path.append((tried, at) if accepted[-1] else path[-1])
                held = logs[at] if accepted[-1] else held
                if accepted[-1] and local:
                    break
    return float(np.mean(accepted))
