"""The particles of several filters, each with its own line of a table, on one thread."""

from collections.abc import Sequence

import numpy as np

from epiweave.arrays import Floats, Indices
from epiweave.compiler.scenario import Op
from epiweave.engine.machine import packed_lists
from epiweave.engine.routines import compile_routine, compiling_lock
from epiweave.engine.stochastic.particles import HEAD, advance_particles, record_particle
from epiweave.engine.stochastic.sampler import Sampler, Worker, seed_key


class Swarm:
    def __init__(self, sampler: Sampler, shown: Sequence[str]) -> None:
        """The parameters that are `shown` are recorded after the sampler's series."""
        compiled, self._worker = sampler.compiled, Worker(sampler)
        w, self._names = self._worker.machine.workspace, len(sampler.keep.series) + len(shown)
        with compiling_lock:
            self._routine, w.record = (
                compile_routine(advance_particles),
                compile_routine(record_particle).address,
            )
        lines = compiled.instructions.tolist()
        remembered = [
            row for op, _, first, days in lines if op == Op.RECENT for row in range(first, first + days)
        ]
        self._worker.point(
            remembered=packed_lists(remembered),
            shown=packed_lists([compiled.named_rows[name] for name in shown]),
        )
        rows, switches = (
            w.states + w.probe_count + len(remembered),
            self._worker.machine.arrays["switched"].size,
        )
        self._worker.stochastic.stored_size = HEAD + rows * w.size + w.measures + switches

    def begin(self, table: Floats, particles: int, seed: int) -> None:
        """`table` has been completed by the sampler."""
        c, self._worker.machine.workspace.columns = self._worker.stochastic, table.shape[1]
        c.seed, c.filters, c.particles, c.last_time = seed_key(seed), len(table), particles, -1
        self._stores = list(np.zeros((2, len(table) * particles, c.stored_size)))
        self._worker.point(table=np.ascontiguousarray(table))

    def advance(self, last_time: int, keys: Indices, parents: Indices) -> Floats:
        """By (name, time, cell, particle), for the output times since the last call. A failed particle is NaN.

        Each filter's key fixes its random numbers. One whose key is NONE is left as it is, and gives zeros.
        """
        w, c = self._worker.machine.workspace, self._worker.stochastic
        c.first_time, c.last_time = c.last_time + 1, last_time
        series = np.zeros((self._names, last_time + 1 - c.first_time, w.size, len(parents)))
        self._stores.reverse()
        stored, advanced = self._stores
        self._worker.point(series=series, filter_keys=keys, parents=parents, stored=stored, advanced=advanced)
        self._routine.ctypes(w.address, 0, 0.0)
        return series

    def cancel(self) -> None:
        self._worker.machine.workspace.cancelled = 1
