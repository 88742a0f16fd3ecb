"""A fit from start to end."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from threadpoolctl import threadpool_limits

from epiweave.arrays import Floats
from epiweave.errors import InputError
from epiweave.inference.chains import Chains
from epiweave.inference.cleaning import check_overlap, cleaned
from epiweave.inference.draws import curvature_draws
from epiweave.inference.mcmc.sampling import check_sampling, sample
from epiweave.inference.observations import Observations, read_observations
from epiweave.inference.optimum import Mode, best_fits
from epiweave.inference.problem import DRAWS, Problem
from epiweave.study.definition import Definition
from epiweave.study.questions.fit import read_fit
from epiweave.study.questions.observed import read_observed

if TYPE_CHECKING:
    from epiweave.inference.particle.outbreaks import Outbreaks

Method = Literal["optimum", "mcmc"]
"""Of the smooth model, which a forecast needs."""
FitMethod = Literal["optimum", "mcmc", "particle"]


class Progress:
    """Tells the caller's `progress` the latest share done, a few times a second, so that it can cancel."""

    def __init__(self, progress: Callable[[float], None] | None) -> None:
        self._progress, self._share, self._told = progress, 0.0, 0.0

    def __call__(self) -> None:
        if self._progress and time.monotonic() - self._told > 0.1:
            self._told = time.monotonic()
            self._progress(self._share)

    def finish(self) -> None:
        """Later work on the result, such as drawing it, is no part of the call."""
        progress, self._progress = self._progress, None
        if progress:
            progress(1.0)

    def stage(self, start: float, end: float) -> Callable[[float], None]:
        """A `progress` for the part of the work between two shares."""

        def advance(share: float) -> None:
            self._share = max(self._share, start + (end - start) * share)
            self()

        return advance


@dataclass(frozen=True, eq=False)
class Estimate:
    problem: Problem
    optimum: Mode
    rivals: list[Mode]
    points: Floats
    """By (draw, unknown)."""
    discarded: float
    """The share of draws from the curvature that lay too far from the data."""
    chains: Chains | None
    seed: int
    outbreaks: "Outbreaks | None" = None

    @property
    def log_likelihood(self) -> float:
        if self.outbreaks:
            return self.outbreaks.log_likelihood
        return float(self.problem.log_likelihood(self.optimum.noises, self.optimum.expected))


def read_series(definition: Definition) -> list[Observations]:
    """Every observed series as it was reported."""
    observed, place = read_observed(definition), definition.document.place()
    if not observed:
        fix = "Add, say, observed: [{file: cases.csv, counts: new, of: infection}]."
        raise InputError("this study has no `observed` counts to fit to.", place, fix)
    if not read_fit(definition).unknowns:
        fix = "Add, say, fit: {beta: {between: [0.1, 1]}}, or give a parameter a distribution."
        raise InputError("this study does not say what to `fit`.", place, fix)
    series = [read_observations(definition, one) for one in observed]
    for one in series:
        check_overlap(definition, one)
    return series


def usable(definition: Definition, series: Sequence[Observations]) -> list[Observations]:
    """Cleaned, and without any series that has no counts yet."""
    kept = [cleaned(definition, one, definition.timeline.days) for one in series if len(one.rows)]
    kept = [one for one in kept if len(one.rows)]
    if not kept:
        raise InputError(
            "no counts are left to fit to.", series[0].observed.place, "Check `start` and `days`."
        )
    return kept


def estimate(
    definition: Definition,
    series: Sequence[Observations],
    *,
    method: FitMethod,
    seed: int,
    threads: int | None,
    tracker: Progress,
    share: float = 1.0,
) -> Estimate:
    """`series` are cleaned already. `share` is the part of the caller's work that this is."""
    problem = Problem(definition, read_fit(definition), series, threads, tracker)
    if method == "mcmc":
        check_sampling(problem)
    if method == "particle":
        from epiweave.inference.particle.outbreaks import check_filtering, fit_by_particles

        check_filtering(problem)
    searching, outbreaks = share * (0.7 if method == "optimum" else 0.05), None
    # The matrices are small, and BLAS threads that wait for work would take the cores from the solver.
    with threadpool_limits(1):
        optimum, *rivals = best_fits(problem, seed, tracker.stage(0, searching))
        if method == "particle":
            optimum, chains, outbreaks = fit_by_particles(
                problem, optimum, seed, tracker.stage(searching, share)
            )
            rivals = []
        else:
            drawn = share * (1 if method == "optimum" else 0.1)
            points, discarded = curvature_draws(problem, optimum, seed, tracker.stage(searching, drawn))
            if method == "optimum":
                return Estimate(problem, optimum, rivals, points, discarded, None, seed)
            chains = sample(problem, [optimum, *rivals], points, seed, tracker.stage(drawn, share))
    points = chains.values[chains.chosen(DRAWS)][:, : problem.size]
    return Estimate(problem, optimum, rivals, points, 0.0, chains, seed, outbreaks)
