"""Markov chain Monte Carlo on the posterior, run by emcee and diagnosed by ArviZ.

    log p(θ, s | y) = log L(y | μ(θ), s) − ½ (θ − m)ᵀ P (θ − m) + constant,  within the bounds

The noise's spreads s have flat priors on their logs. The prior's precision P stays as it is at the mode. A step is
either differential evolution (ter Braak, 2006, Stat. Comput. 16:239) or an independence proposal from a multivariate t
that was fitted during warm-up. Sampling stops on the rank-normalised R-hat and bulk effective size of Vehtari and
others (2021, Bayesian Analysis 16:667), at their thresholds, with each walker taken as a chain. The mix of moves, the
number of walkers, the thinning and the lengths are our own choices.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiweave import limits
from epiweave.arrays import Floats
from epiweave.errors import MissingExtraError
from epiweave.inference.draws import t_scales
from epiweave.inference.noise import Noise
from epiweave.inference.optimum import Mode
from epiweave.inference.problem import Problem

GOOD_R_HAT = 1.01
GOOD_SIZE = 400
WARM_UP = 150  # kept steps in each of two warm-ups
ROUND = 400  # kept steps between tests of convergence
MOST_ROUNDS = 5
_EVOLVING, _INDEPENDENT = 0.6, 0.4  # the shares of the two moves
_TAILS = 8  # degrees of freedom of the independence proposal
_JITTER = 0.1  # of the starts: in conditional standard errors, or on the log of a spread


@dataclass(frozen=True, eq=False)
class Chains:
    values: Floats
    """By (walker, draw, number): the unknowns on their scales, then the logs of each series' spread."""
    r_hat: Floats
    effective: Floats

    def thinned(self, count: int) -> Floats:
        """About evenly from all walkers and steps, by (draw, number)."""
        flat = self.values.swapaxes(0, 1).reshape(-1, self.values.shape[2])
        return flat[np.random.default_rng(0).choice(len(flat), count, replace=False)]


def check_sampling(problem: Problem) -> None:
    """Before the search, so that no work is lost."""
    fix = "Use the default method, or lengthen `every`."
    place = problem.written.document.place("fit")
    limits.at_most(problem.size, limits.SAMPLED_UNKNOWNS, "unknown numbers for MCMC", place, fix)
    _libraries()


def _libraries() -> tuple[Any, Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            import arviz
            import emcee
    except ImportError:
        raise MissingExtraError("Sampling the posterior", "mcmc") from None
    return emcee, arviz


def sample(
    problem: Problem, optimum: Mode, points: Floats, seed: int, progress: Callable[[float], None]
) -> Chains:
    """Walkers start from `points`. Any that the jitter takes past a bound is reflected back."""
    emcee, arviz = _libraries()
    posterior, random = _Posterior(problem, optimum), np.random.default_rng([seed, 2])
    size = len(posterior.lower)
    walkers, thinning = 32 * (1 + size // 16), min(1 + size // 8, 4)
    spreads = np.log(np.concatenate([noise.spread for noise in optimum.noises]))
    starts = np.hstack([np.resize(points, (walkers, problem.size)), np.tile(spreads, (walkers, 1))])
    jitter = _JITTER / np.append(np.sqrt(np.diag(np.linalg.inv(optimum.covariance))), np.ones(len(spreads)))
    starts += jitter * random.standard_normal(starts.shape)
    starts = posterior.upper - np.abs(posterior.upper - (posterior.lower + np.abs(starts - posterior.lower)))
    state = emcee.State(starts, random_state=np.random.RandomState(random.integers(2**32)).get_state())
    done, most = 0, 2 * WARM_UP + ROUND * MOST_ROUNDS

    def run(sampler: Any, steps: int) -> Floats:
        nonlocal state, done
        with np.errstate(invalid="ignore"):
            for reached in sampler.sample(
                state, iterations=steps, thin_by=thinning, skip_initial_state_check=True
            ):
                state, done = reached, done + 1
                progress(done / most)
        return np.asarray(sampler.get_chain()).swapaxes(0, 1)

    def sampler_after(seen: Floats) -> Any:
        moves = [(emcee.moves.DEMove(), _EVOLVING), (emcee.moves.MHMove(_independent(seen)), _INDEPENDENT)]
        return emcee.EnsembleSampler(walkers, size, posterior, moves=moves, vectorize=True)

    seen = starts
    for _ in range(2):
        seen = run(sampler_after(seen), WARM_UP)[:, WARM_UP // 3 :].reshape(-1, size)
    sampler = sampler_after(seen)
    for _ in range(MOST_ROUNDS):
        values = run(sampler, ROUND)
        judged = []
        for column in range(size):
            problem.heartbeat()
            judged.append((arviz.rhat(values[..., column]), arviz.ess(values[..., column])))
        r_hat, effective = np.array(judged, dtype=float).T
        if r_hat.max() < GOOD_R_HAT and effective.min() > GOOD_SIZE:
            break
    return Chains(values, r_hat, effective)


def _independent(seen: Floats) -> Callable[[Floats, Any], tuple[Floats, Floats]]:
    """A proposal from a t distribution shaped like the points seen, with its Metropolis-Hastings factor."""
    centre, size = seen.mean(axis=0), seen.shape[1]
    root = np.linalg.cholesky(np.atleast_2d(np.cov(seen.T)) + 1e-14 * np.eye(size))
    whitening = np.linalg.inv(root)

    def log_density(points: Floats) -> Floats:
        squares = (((points - centre) @ whitening.T) ** 2).sum(axis=1)
        return np.asarray(-(_TAILS + size) / 2 * np.log1p(squares / _TAILS))

    def propose(points: Floats, random: Any) -> tuple[Floats, Floats]:
        widths = t_scales(_TAILS, (len(points), 1), random)
        proposed = centre + widths * (random.standard_normal(points.shape) @ root.T)
        return proposed, log_density(points) - log_density(proposed)

    return propose


def _noises_at(optimum: Mode, log_spreads: Floats) -> list[Noise]:
    """Each series' noise for each row of `log_spreads`, to go with expected counts by (row, count)."""
    cuts = np.cumsum([len(noise.spread) for noise in optimum.noises])[:-1]
    parts = np.split(np.exp(log_spreads).T[..., None], cuts)
    return [replace(noise, spread=part) for noise, part in zip(optimum.noises, parts, strict=True)]


class _Posterior:
    def __init__(self, problem: Problem, optimum: Mode) -> None:
        self.problem, self.optimum = problem, optimum
        pairs = zip(optimum.noises, problem.spans, strict=True)
        bounds = np.vstack([noise.log_bounds(problem.counts[span]) for noise, span in pairs])
        self.lower, self.upper = np.hstack([[problem.lower, problem.upper], bounds.T])

    def __call__(self, walkers: Floats) -> Floats:
        problem, densities = self.problem, np.full(len(walkers), -np.inf)
        inside = ((walkers >= self.lower) & (walkers <= self.upper)).all(axis=1)
        if inside.any():
            points, log_spreads = np.hsplit(walkers[inside], [problem.size])
            noises = _noises_at(self.optimum, log_spreads)
            likelihood = problem.log_likelihood(noises, problem.expected(points))
            densities[inside] = likelihood - self.optimum.prior.penalty(points)
        return densities
