"""Taking runs from stop to stop. A method is given at most a day at a time, and never passes an output time."""

import math

from epiweave.compiler.scenario import NONE, RULE, Drift, Rule
from epiweave.engine.kernels.compiling import helper, invoke, shift, size_rank
from epiweave.engine.kernels.levels import is_ramping, switches, timing
from epiweave.engine.kernels.rows import add_up, by_region
from epiweave.engine.kernels.stops import just_after
from epiweave.engine.kernels.workspace import Gauging, Status, Workspace, workspace_at
from epiweave.engine.stochastic.randomness import branch
from epiweave.engine.stochastic.state import Stochastic, stochastic_at


@helper
def _count_offers(w: Workspace, c: Stochastic, t: float, until: float) -> None:
    """The doses on offer are no matter of chance."""
    if c.offers[0] and w.stretch_drift != Drift.NOTHING.value:
        invoke(w.refresh, w.address, Drift.PARAMETERS.value, 0.5 * (t + until))
    for item in range(c.offers[0] // 2):
        w.state[c.offers[2 * item + 2] * w.size] += (until - t) * w.values[c.offers[2 * item + 1] * w.size]


@helper
def _drifts(w: Workspace, c: Stochastic) -> bool:
    """A measure that has not begun moves no rate, and must not make its scenario step unlike the baseline."""
    now, found = just_after(w.stretch_start), c.always_timed != 0
    for measure in range(w.measures):
        rule = shift(w.rules, measure * RULE)
        start = timing(w, rule, 0, now)[0]
        triggered = rule[Rule.TRIGGER.value] != NONE
        woken = (c.woken[measure] != 0 and w.stretch_start > 0.0) or (start <= now and not triggered)
        for region in range(w.regions if triggered else 0):
            woken |= switches(w, rule, math.floor(now))[region] != 0
        c.woken[measure] = 1 if woken else 0
        found |= woken and (is_ramping(w, rule, 0, now) or c.timed[measure] != 0)
    return found


@helper
def begin_stretch(w: Workspace, c: Stochastic) -> None:
    c.still = 0
    if not _drifts(w, c):
        w.stretch_drift = Drift.NOTHING.value


@helper
def cross_span(w: Workspace, c: Stochastic, t: float) -> float:
    """Go on to the next whole day, output time or stop, and return it."""
    end = w.stretch_end
    until = min(math.floor(just_after(t)) + 1.0, w.times[min(w.next_time, w.time_count - 1)])
    until = end if just_after(until) >= end else until
    _count_offers(w, c, t, until)
    if w.first_sum < w.states:
        invoke(w.gauge, w.address, Gauging.BEGIN_SPAN.value, t)
    if not c.still:
        # Scenarios stay the same until they differ, however many more stops one of them has.
        c.now, c.stream = t, branch(c.run_key, size_rank(t))
        invoke(c.advance, w.address, 0, until)
    if w.first_sum < w.states:
        invoke(w.gauge, w.address, Gauging.END_SPAN.value, until)
    if w.cancelled:
        w.status = Status.CANCELLED.value
    if until < end:
        invoke(w.record, w.address, 0, just_after(until))
    return until


@helper
def _cross_stretch(w: Workspace, c: Stochastic) -> None:
    begin_stretch(w, c)
    t = w.stretch_start
    while t < w.stretch_end and w.status == Status.DONE.value:
        t = cross_span(w, c, t)


def sample_runs(address: int, first: int, last: float) -> float:
    """The runs of the batch from `first` up to `last`. It stops at one that fails, which `c.run` then names."""
    w = workspace_at(address)
    c = stochastic_at(w.extension)
    for run in range(first, int(last)):
        # To the shared routines, each run is a batch of one.
        c.run, c.run_key = run, branch(c.seed, c.first_run + run)
        w.table, w.series = shift(c.table, run * w.columns), shift(c.series, run * c.series_size)
        w.summary, w.tallied = shift(c.summary, run * c.summary_size), shift(c.tallied, run * 2 * w.measures)
        invoke(w.load_block, address, 0, 0.0)
        # A bound may fail where the true flow is sound, as with a negative parameter: then do without bounds.
        for slack in (c.usual_slack, 0.0):
            c.slack = slack
            invoke(w.arrive, address, 1, 0.0)
            while w.status == Status.DONE.value and w.stretch_start < w.days:
                _cross_stretch(w, c)
                if w.status == Status.DONE.value:
                    invoke(w.arrive, address, 0, w.stretch_end)
            if w.status == Status.DONE.value or slack == 0.0:
                break
        if w.status != Status.DONE.value:
            break
        invoke(w.summarise, address, 0, 0.0)
    return 0.0


def record_state(address: int, _: int, until: float) -> float:
    """It stands in for `record`. A stochastic run stops at each output time, so nothing is interpolated."""
    w = workspace_at(address)
    size, state = w.size, w.state
    if w.gauge:
        invoke(w.gauge, address, Gauging.READ.value, until)
    while w.next_time < w.time_count and w.times[w.next_time] < until:
        time, listed = w.next_time, w.probes
        for probe in range(w.probe_count):
            out = shift(w.series, (probe * w.time_count + time) * size)
            add_up(out, state, listed, size)
            if listed[0] > 0 and listed[1] >= w.pools:
                # A flow's row holds its counter, until the next row turns that into the gain.
                before = shift(out, -size)
                for k in range(size if time > 0 else 0):
                    before[k] = out[k] - before[k]
                for k in range(size if time == w.time_count - 1 else 0):
                    out[k] = math.nan
            listed = shift(listed, listed[0] + 1)
        if w.summarising:
            add_up(w.spare, state, w.summary_lists, size)
            by_region(shift(w.prevalence, time * (w.regions + 1)), w.spare, w.regions, w.groups, 1)
        w.next_time += 1
    return 0.0
