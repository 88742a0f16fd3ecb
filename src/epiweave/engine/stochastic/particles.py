"""Taking stored runs on from one output time to a later one, for a particle filter."""

import math

from epiweave.compiler.scenario import NONE, Drift
from epiweave.engine.kernels.compiling import helper, invoke, shift
from epiweave.engine.kernels.stops import just_after
from epiweave.engine.kernels.workspace import Ints, Reals, Status, Workspace, workspace_at
from epiweave.engine.stochastic.driver import begin_stretch, cross_span
from epiweave.engine.stochastic.randomness import branch
from epiweave.engine.stochastic.state import Stochastic, stochastic_at

HEAD = 3
"""A stored run begins with its stretch: the start, the end and the drift."""


@helper
def _exchange(own: Reals | Ints, stored: Reals, count: int, saving: bool) -> Reals:
    for k in range(count if saving else 0):
        stored[k] = own[k]
    for k in range(0 if saving else count):
        own[k] = stored[k]  # type: ignore[assignment]
    return shift(stored, count)


@helper
def _exchange_run(w: Workspace, c: Stochastic, stored: Reals, saving: bool) -> None:
    """All that a run's future depends on, to or from its store."""
    stored = _exchange(w.state, shift(stored, HEAD), w.states * w.size, saving)
    stored = _exchange(w.previous, stored, w.probe_count * w.size, saving)
    if w.measures:
        stored = _exchange(c.woken, stored, w.measures, saving)
        stored = _exchange(w.switched, stored, w.triggers * (w.whole_days + 1) * w.regions, saving)
        for item in range(c.remembered[0]):
            stored = _exchange(shift(w.values, c.remembered[item + 1] * w.size), stored, w.size, saving)


@helper
def _resume(w: Workspace, c: Stochastic, stored: Reals) -> None:
    # The rows are still those of the last particle, and serve again unless something has changed them.
    stale = w.measures > 0 or w.stretch_start != stored[0]
    w.stretch_start, w.stretch_end, w.stretch_drift = stored[0], stored[1], int(stored[2])
    w.status, w.next_time, w.current, c.still = Status.DONE.value, c.first_time, w.state, 0
    _exchange_run(w, c, stored, False)
    if stale:
        invoke(w.refresh, w.address, Drift.LINKS.value, just_after(just_after(w.stretch_start)))


@helper
def _advance(w: Workspace, c: Stochastic) -> None:
    t = w.times[max(c.first_time - 1, 0)]
    if c.first_time == 0:
        invoke(w.arrive, w.address, 1, 0.0)
        begin_stretch(w, c)
    else:
        _resume(w, c, shift(c.stored, c.parents[c.run] * c.stored_size))
    while w.status == Status.DONE.value and w.next_time <= c.last_time:
        t = cross_span(w, c, t)
        if t >= w.stretch_end and w.status == Status.DONE.value:
            invoke(w.arrive, w.address, 0, t)
            begin_stretch(w, c)


def advance_particles(address: int, _: int, __: float) -> float:
    """A particle that fails has NaN for its outputs."""
    w = workspace_at(address)
    c = stochastic_at(w.extension)
    count, times = c.filters * c.particles, c.last_time - c.first_time + 1
    for number in range(c.filters):
        w.table, w.stretch_start = shift(c.table, number * w.columns), -1.0
        invoke(w.load_block, address, 0, 0.0)
        key = branch(c.seed, c.filter_keys[number])
        for particle in range(0 if c.filter_keys[number] == NONE or w.cancelled else c.particles):
            c.run, c.run_key = number * c.particles + particle, branch(key, particle)
            for slack in (c.usual_slack, 0.0):
                c.slack = slack
                _advance(w, c)
                if w.status == Status.DONE.value or slack == 0.0:
                    break
            stored = shift(c.advanced, c.run * c.stored_size)
            stored[0], stored[1], stored[2] = w.stretch_start, w.stretch_end, w.stretch_drift
            _exchange_run(w, c, stored, True)
            if w.status != Status.DONE.value:
                for row in range((w.probe_count + c.shown[0]) * times * w.size):
                    c.series[row * count + c.run] = math.nan
    return 0.0


def record_particle(address: int, _: int, until: float) -> float:
    """It stands in for `record`, by (probe, time, cell, particle). A flow is what it gained up to that time."""
    w = workspace_at(address)
    c = stochastic_at(w.extension)
    size, count, times = w.size, c.filters * c.particles, c.last_time - c.first_time + 1
    while w.next_time <= c.last_time and w.times[w.next_time] < until:
        out, listed = shift(c.series, (w.next_time - c.first_time) * size * count + c.run), w.probes
        for probe in range(w.probe_count):
            is_flow = listed[0] > 0 and listed[1] >= w.pools
            for k in range(size):
                total = 0.0
                for item in range(listed[0]):
                    total += w.state[listed[item + 1] * size + k]
                before = w.previous[probe * size + k] if is_flow and w.next_time > 0 else 0.0
                out[k * count], w.previous[probe * size + k] = total - before, total
            out, listed = shift(out, times * size * count), shift(listed, listed[0] + 1)
        for item in range(c.shown[0]):
            for k in range(size):
                out[(item * times * size + k) * count] = w.values[c.shown[item + 1] * size + k]
        w.next_time += 1
    return 0.0
