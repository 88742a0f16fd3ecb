"""Finding the stochastic model's posterior, and the particles that it needs, before the chains start.

The proposal is fitted by rounds of importance sampling with tempered weights (Koblents and Míguez, 2015, Stat. Comput.
25:407). The particles are chosen for a noise of under 1 in the log-likelihood (Doucet and others, 2015, Biometrika
102:295). The lengths and the other thresholds are our own choices.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from epiweave import limits
from epiweave.arrays import Floats, Indices
from epiweave.errors import InputError
from epiweave.inference.particle.filtering import Filters
from epiweave.inference.particle.proposals import Mixture, Proposal, Unbounded, effective_size

FIRST_PARTICLES, LEAST_PARTICLES = 96, 32
NOISE, MOST_NOISE = 0.8, 2.5
"""The standard deviation of a filter's log-likelihood: aimed at, and beyond which the chains would stick."""
_REPEATS = 32  # of a filter, to measure that noise
_MOST_ROUNDS, _KEPT_SHARE = 14, 0.15
_ENOUGH, _INDEPENDENT_SHARE = 50, 0.06  # effective draws: for each unknown, and as a share of those tried
_WIDENINGS = (4.0, 40.0)
_HOPELESS = 40.0  # under the best log-likelihoods


@dataclass(frozen=True, eq=False)
class States:
    """Of chains or of proposals, along the first axis."""

    scores: Floats
    likelihoods: Floats
    keys: Indices


class Trials:
    """Runs a new filter at each place that is proposed."""

    def __init__(self, filters: Filters, scale: Unbounded, seed: int) -> None:
        self.filters, self.scale, self.random = filters, scale, np.random.default_rng([seed, 7])
        self._most = min(limits.PARTICLES, limits.PARTICLE_CELLS // filters.problem.written.population.size)
        self.particles, self.noise, self.used, self.floor = (
            min(FIRST_PARTICLES, self._most),
            np.inf,
            0,
            -np.inf,
        )

    def __call__(self, scores: Floats, *, hopeless_too: bool = False) -> States:
        keys, self.used = self.used + np.arange(len(scores), dtype=np.int32), self.used + len(scores)
        floor = -np.inf if hopeless_too else self.floor
        return States(
            scores, self.filters(self.scale.values(scores), keys, self.particles, floor).log_likelihood, keys
        )

    def log_weights(self, states: States, proposal: Proposal | Mixture) -> Floats:
        return states.likelihoods + self.scale.log_prior(states.scores) - proposal.log_density(states.scores)

    def log_likelihood(self, scores: Floats) -> float:
        """At one place, from many filters."""
        found = self(np.tile(scores, (_REPEATS, 1)), hopeless_too=True).likelihoods
        return float(logsumexp(found) - np.log(_REPEATS))

    def choose_particles(self, scores: Floats, weights: Floats, *, final: bool) -> None:
        """From pairs of filters at places all over a weighted sample."""
        places = np.tile(scores[self.random.choice(len(scores), _REPEATS, p=weights)], (2, 1))
        for _ in range(4):
            one, other = self(places, hopeless_too=True).likelihoods.clip(-1e300).reshape(2, -1)
            # A filter that has lost the counts is rejected like any poor one, however poor it is: so, a quantile.
            self.noise, before = float(np.quantile(np.abs(one - other), 0.68)) / 2**0.5, self.particles
            wanted = before * min(self.noise / NOISE, 2.5) ** 2
            self.particles = int(np.clip(wanted, LEAST_PARTICLES, self._most))
            if self.particles < 2 * before or not final:
                break
        if before == self._most and self.noise > MOST_NOISE:
            cause = f"this study is beyond the method `particle`: even {before:,} particles lose track of the counts."
            fix = (
                "That happens with many regions or groups, with large counts and little noise, and with a model that "
                "does not follow the counts. Fit fewer places at once, use negative-binomial noise, or use `mcmc`."
            )
            raise InputError(cause, self.filters.problem.written.document.place("observed"), fix)
        self.noise *= (before / self.particles) ** 0.5


def adapted(trials: Trials, progress: Callable[[float], None]) -> tuple[Proposal | Mixture, Floats, Floats]:
    """A mixture for independent steps, or else a single proposal for local ones; and a weighted sample."""
    size, random = len(trials.scale.mode), trials.random
    count, (whole, far) = 32 * (4 + size), map(trials.scale.widened, _WIDENINGS)
    proposal: Proposal | Mixture = Mixture([whole, far], np.full(2, 0.5))
    pool, share = list[tuple[Floats, Floats]](), 0.0
    for turn in range(_MOST_ROUNDS):
        progress(1 - 0.7**turn)
        states = trials(proposal.draw(count, random))
        if not np.isfinite(logs := trials.log_weights(states, proposal)).any():
            raise trials.filters.problem.no_run("in whole people, between these bounds")
        trials.floor = float(np.sort(states.likelihoods)[-4]) - _HOPELESS
        scores, (weights, power), share = (
            states.scores,
            _tempered(logs),
            effective_size(softmax(logs)) / count,
        )
        # Rounds that came close to the posterior are pooled, each for as much as it is worth.
        pool += [(scores, weights * effective_size(weights))] * (power > 0.5)
        if pool:
            scores, weights = map(np.concatenate, zip(*pool, strict=True))
            weights /= weights.sum()
        whole = whole.refitted(scores, weights)
        proposal = Mixture.fitted(whole, scores, weights, random) if pool else whole
        if turn and pool and effective_size(weights) > _ENOUGH * size:
            break
        if turn % 3 == 1:
            trials.choose_particles(scores, weights, final=False)
    trials.choose_particles(scores, weights, final=True)
    return proposal if pool and share > _INDEPENDENT_SHARE else whole, scores, weights


def _tempered(logs: Floats) -> tuple[Floats, float]:
    """Weights, raised to the highest power that leaves `_KEPT_SHARE` of them effective; and that power."""
    finite = np.isfinite(logs)
    for power in (0.8 ** np.arange(80)).tolist():
        weights = softmax(np.where(finite, power * logs, -np.inf))
        if effective_size(weights) > _KEPT_SHARE * finite.sum():
            break
    return weights, power
