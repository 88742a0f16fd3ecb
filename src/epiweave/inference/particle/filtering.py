"""The bootstrap particle filter (Gordon, Salmond and Smith, 1993, IEE Proc. F 140:107).

Particles are stochastic runs. At each date with counts, every particle is weighted by the chance of those counts given
its own flows, and the particles are drawn again by their weights, systematically (Kitagawa, 1996, JCGS 5:1). The
product of the mean weights is an unbiased estimate of the likelihood (Del Moral, 2004, Feynman-Kac Formulae, 7.4.1).
"""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np

from epiweave.analysis.reproduction import pool_names
from epiweave.arrays import Floats, Indices
from epiweave.compiler.scenario import NONE
from epiweave.engine.batch import Keep
from epiweave.engine.named_outputs import census
from epiweave.engine.ode.solver import thread_count
from epiweave.engine.stochastic.sampler import HEARTBEAT, Sampler
from epiweave.engine.stochastic.swarm import Swarm
from epiweave.inference.particle.schedule import Share, stages_of
from epiweave.inference.problem import Problem
from epiweave.inference.spreads import Spreads

GROUP = 4096
"""Filters are run together up to about so many particles. The groups never depend on the threads."""


@dataclass(frozen=True, eq=False)
class Filtered:
    """By filter. With tracing, one particle's whole past is drawn from each, and is the last axis."""

    log_likelihood: Floats
    expected: Floats
    """By (count, filter)."""
    pools: Floats
    """By (pool, time, cell, filter)."""


class Filters:
    """A filter is given *values*: a point, and then the logs of the noise's spreads."""

    def __init__(
        self, problem: Problem, spreads: Spreads, method: str, seed: int, *, tracing: bool = False
    ) -> None:
        self.problem, self.spreads, self.seed = problem, spreads, seed
        expectation, solver = problem.expectation, problem.expectation.solver
        self.pools = pool_names(solver.compiled) if tracing else ()
        keep = Keep((*self.pools, *expectation.kept), summary=False)
        self.sampler = Sampler(solver.compiled, keep, solver.patches, method)
        self.stages, self._idle = stages_of(expectation), list[Swarm]()

    def __call__(self, values: Floats, keys: Indices, particles: int, floor: float = -np.inf) -> Filtered:
        """A filter's key fixes its random numbers. One that can no longer reach `floor` is given up, as −∞."""
        size = max(1, GROUP // particles)
        groups = [
            _Group(self, values[first : first + size], keys[first : first + size], particles)
            for first in range(0, len(values), size)
        ]
        busy: list[Swarm] = []

        def run(group: _Group) -> Filtered:
            try:
                swarm = self._idle.pop()
            except IndexError:
                swarm = Swarm(self.sampler, self.problem.expectation.triggered)
            busy.append(swarm)
            with np.errstate(all="ignore"):
                found = group.run(swarm, floor)
            self._idle.append(swarm)
            return found

        # The calling thread only waits, so it hears Ctrl-C at once.
        with ThreadPoolExecutor(min(thread_count(self.problem.threads), len(groups))) as pool:
            try:
                futures = [pool.submit(run, group) for group in groups]
                while wait(futures, HEARTBEAT).not_done:
                    self.problem.heartbeat()
            except BaseException:
                pool.shutdown(wait=False, cancel_futures=True)
                for swarm in busy:
                    swarm.cancel()
                raise
        parts = zip(
            *((one.log_likelihood, one.expected, one.pools) for one in (f.result() for f in futures)),
            strict=True,
        )
        return Filtered(*(np.concatenate(part, axis=-1) for part in parts))


class _Group:
    """Some filters, whose particles are the sets of one batch."""

    def __init__(self, filters: Filters, values: Floats, keys: Indices, particles: int) -> None:
        problem, expectation = filters.problem, filters.problem.expectation
        self._filters, self._keys, self._particles = filters, keys.astype(np.int32), particles
        points, logs = np.hsplit(values, [problem.size])
        table = problem.natural(points)
        self._table = filters.sampler.complete(np.ascontiguousarray(table[:, : problem.reference_count]))
        # The smooth run gives the parameters, and the reports that were already on their way on day 0.
        self._smooth, self._noises = expectation.values(table), filters.spreads.noises(logs)
        self._weekdays = list(expectation.by_weekday(table))
        self._scales = np.broadcast_to(problem.scales(points), (len(values), len(problem.counts)))

    def run(self, swarm: Swarm, floor: float) -> Filtered:
        filters, count, particles = self._filters, len(self._keys), self._particles
        problem, expectation = filters.problem, filters.problem.expectation
        totals, keys = np.zeros(count), self._keys.copy() if self._smooth else np.full(count, NONE, np.int32)
        self._queues = [
            [self._each(one.past(self._smooth, expectation.settled)) for one in strata if self._smooth]
            for strata in expectation.strata
        ]
        self._open = [np.zeros((0, count * particles))] * len(problem.series)
        offsets = np.array(
            [
                np.random.default_rng([filters.seed, 6, key]).random(len(filters.stages) + 1)
                for key in self._keys.tolist()
            ]
        )
        parents, history = np.arange(count * particles, dtype=np.int32), []
        swarm.begin(self._table, particles, filters.seed)
        for stage, best, offset in zip(filters.stages, self._best_to_come(), offsets.T, strict=False):
            if (keys == NONE).all():
                break
            series = swarm.advance(stage.last_time, keys, parents)
            logs, means = np.zeros((count, particles)), []
            for index, share in enumerate(stage.shares):
                means.append(self._expected(index, share, series[len(filters.pools) :]))
                rows, noise = problem.spans[index].start + share.rows, self._noises[index].of_rows(share.rows)
                logs += noise.log_densities(problem.counts[rows, None, None], means[-1]).sum(axis=0)
            logs[np.isnan(series[0, -1, 0].reshape(logs.shape) + logs)] = -np.inf
            gained, parents = _resampled(logs, offset)
            totals += gained
            keys[~(totals + best > floor)] = NONE
            self._open = [part[:, parents] for part in self._open]
            self._queues = [
                [part[..., parents] if part.size else part for part in own] for own in self._queues
            ]
            if filters.pools:
                history.append((parents, means, series[: len(filters.pools)].copy()))
        return Filtered(np.where(keys == NONE, -np.inf, totals), *self._traced(history, offsets[:, -1]))

    def _each(self, values: Floats) -> Floats:
        """From filters to particles, along the last axis."""
        return np.broadcast_to(values, (*values.shape[:-1], len(self._keys))).repeat(self._particles, axis=-1)

    def _best_to_come(self) -> Floats:
        """By (stage, filter): about the most that the later stages can add."""
        problem, stages = self._filters.problem, self._filters.stages
        best = np.zeros((len(stages), len(self._keys)))
        for index, (noise, span) in enumerate(zip(self._noises, problem.spans, strict=True)):
            each = np.atleast_2d(noise.log_densities(problem.counts[span], problem.counts[span]))
            best += [each[:, stage.shares[index].rows].sum(axis=1) for stage in stages]
        return np.asarray(best.sum(axis=0) - best.cumsum(axis=0))

    def _expected(self, index: int, share: Share, series: Floats) -> Floats:
        """By (count that closes, filter, particle)."""
        problem, expectation = self._filters.problem, self._filters.problem.expectation
        times, sets = share.times.stop - share.times.start, series.shape[-1]
        sums = np.zeros((0, sets))
        if times:
            values = self._values(series[:, -times:], share.times)
            pairs = zip(expectation.strata[index], self._queues[index], strict=True)
            reported = np.concatenate([one(values, queue) for one, queue in pairs], axis=1)
            if (factors := self._weekdays[index]) is not None:
                reported = reported * self._each(factors[share.times])
            sums = share.sums @ reported.reshape(-1, sets)
        sums[share.carried] += self._open[index]
        self._open[index] = sums[~share.closing]
        scales = self._scales[:, problem.spans[index].start + share.rows].T[..., None]
        return np.asarray(sums[share.closing].reshape(-1, len(self._keys), self._particles) * scales)

    def _values(self, series: Floats, times: slice) -> dict[str, Floats]:
        expectation = self._filters.problem.expectation
        shape = (series.shape[1], *expectation.definition.groups.shares.shape, -1)
        names = (*expectation.kept, *expectation.triggered)
        values = {name: found.reshape(shape) for name, found in zip(names, series, strict=True)}
        for name, smooth in self._smooth.items():
            if name not in values and name != "N":
                own = smooth[times] if len(smooth) > 1 else smooth
                values[name] = self._each(own) if own.shape[-1] > 1 else own
        return values | ({"N": census(expectation.definition, values)} if "N" in self._smooth else {})

    def _traced(
        self, history: list[tuple[Indices, list[Floats], Floats]], draws: Floats
    ) -> tuple[Floats, Floats]:
        filters, count = self._filters, len(self._keys)
        if not filters.pools:
            return np.zeros((0, count)), np.zeros((0, count))
        problem, pools = filters.problem, []
        chosen = np.arange(count) * self._particles + (draws * self._particles).astype(int)
        expected = np.zeros((len(problem.counts), count))
        for stage, (parents, means, states) in zip(filters.stages[::-1], history[::-1], strict=True):
            chosen = parents[chosen]
            pools.append(states[..., chosen])
            for span, share, own in zip(problem.spans, stage.shares, means, strict=True):
                expected[span.start + share.rows] = own.reshape(len(own), len(parents))[:, chosen]
        return expected, np.concatenate(pools[::-1], axis=1)


def _resampled(logs: Floats, offsets: Floats) -> tuple[Floats, Indices]:
    """From log weights by (filter, particle): the log of each filter's mean weight, and every particle's parent."""
    particles, highest = logs.shape[1], logs.max(axis=1, keepdims=True)
    running = np.exp(np.where(np.isfinite(highest), logs - highest, 0)).cumsum(axis=1)
    reached = (running / running[:, -1:] * particles + offsets[:, None]).astype(np.int32).clip(max=particles)
    children = reached.copy()
    children[:, 1:] -= reached[:, :-1]
    parents = np.arange(logs.size, dtype=np.int32).repeat(children.ravel())
    return highest[:, 0] + np.log(running[:, -1] / particles), parents
