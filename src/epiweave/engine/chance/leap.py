"""`leap`: steps in which each pool's exits are one binomial draw, shared out among its routes.

The chance of leaving is flow × step / people, with the flow taken at the ODE's midpoint of the step. The usual
1 − exp(−rate × step) with rates from the step's start is biased to first order; this is so to second order.
"""

import math

from epiweave.engine.chance.randomness import binomial, poisson, skipped
from epiweave.engine.chance.routes import ROUNDING, ROUTE, collect_flows, fail, flows_at, spread_along_links
from epiweave.engine.chance.state import Chance, Route, chance_at
from epiweave.engine.kernels.compiling import helper, invoke, shift
from epiweave.engine.kernels.rows import add_up, fill
from epiweave.engine.kernels.workspace import Ints, Reals, Status, Workspace, workspace_at
from epiweave.study.arrays.plan import NONE, Drift

MOST_CHANGE = 0.2
"""A step is at most this share of the shortest mean wait, and of the time for a case to cause another."""
FEW = 100.0
MOST_RECOVERY, MOST_GROWTH = 0.1, 0.08
"""The same for the infected, in a cell with few. The chance of extinction is then off by about MOST_GROWTH / 8."""
SHORTEST_STEP = 1.0 / 1024
MOST_PEOPLE = 1e15
NUDGE = 1e-6
NUMBERS_A_POOL = 2**24


@helper
def _check_rates(w: Workspace, lowest: float, t: float) -> None:
    faults = 0
    for i in range(w.flows * w.size):
        faults += not ((w.values[i] >= lowest) & (w.values[i] < math.inf))
    for i in range(w.flows * w.size if faults else 0):
        if not lowest <= w.values[i] < math.inf:
            fail(w, w.values[i], t)


@helper
def _activity(w: Workspace, c: Chance) -> tuple[bool, bool]:
    """Whether anything flows in `c.flows`, and whether anyone is being infected."""
    flowing = gaining = False
    for index in range(c.route_count):
        route, flows = shift(c.routes, index * ROUTE), shift(c.flows, index * w.size)
        source, count = route[Route.SOURCE.value], 0
        people = flows if source == NONE else shift(w.state, source * w.size)
        for k in range(w.size):
            count += (flows[k] > 0.0) & (people[k] > 0.0)
        flowing |= count > 0
        gaining |= count > 0 and route[Route.GAIN.value] != 0
    return flowing, gaining


@helper
def _hazards(w: Workspace, c: Chance, out: Reals, flows: Reals, state: Reals, pool: int) -> None:
    size, people = w.size, shift(state, pool * w.size)
    fill(out, 0.0, size)
    for index in range(c.exits[pool + 1], c.exits[pool + 2]):
        for k in range(size if c.routes[index * ROUTE + Route.PACED.value] else 0):
            out[k] += flows[index * size + k]
    for k in range(size):
        out[k] = out[k] / people[k] if people[k] > 0.0 else 0.0


@helper
def _steps_a_day(w: Workspace, c: Chance, t: float) -> float:
    """Found by adding a trace of infection everywhere, which shows the rates of empty pools and of growth."""
    size, nudged = w.size, w.stage
    flowing, gaining = _activity(w, c)
    c.still = not flowing and w.stretch_drift == Drift.NOTHING.value
    for i in range(w.pools * size):
        nudged[i] = w.state[i]
    infected, trace, found = w.trial, shift(c.other_flows, c.route_count * size), w.spare
    add_up(infected, w.state, c.infected, size)
    for k in range(size):
        gaining |= infected[k] > 0.0
    for k in range(size):
        trace[k] = NUDGE * w.values[c.census_row * size + k] if gaining else 0.0
    for item in range(c.entries[0]):
        for k in range(size):
            nudged[c.entries[item + 1] * size + k] += trace[k]
    flows_at(w, c, c.other_flows, nudged, t)

    most = 0.0
    for pool in range(w.pools):
        if c.exits[pool + 1] < c.exits[pool + 2]:
            _hazards(w, c, found, c.other_flows, nudged, pool)
            near_extinction = MOST_CHANGE
            for item in range(c.infected[0]):
                near_extinction = MOST_RECOVERY if c.infected[item + 1] == pool else near_extinction
            for k in range(size):
                most = max(
                    most, found[k] * (1.0 / near_extinction if infected[k] < FEW else 1.0 / MOST_CHANGE)
                )
    fill(found, 0.0, size)
    for index in range(c.route_count):
        for k in range(size if c.routes[index * ROUTE + Route.GAIN.value] else 0):
            found[k] += c.other_flows[index * size + k] - c.flows[index * size + k]
    for k in range(size):
        if trace[k] > 0.0:
            most = max(most, found[k] / (trace[k] * (MOST_GROWTH if infected[k] < FEW else MOST_CHANGE)))
    return most


@helper
def _send(w: Workspace, c: Chance, route: Ints, k: int, people: float) -> None:
    """Arrivals wait in `w.trial` until the step ends."""
    if route[Route.COUNTER.value] != NONE:
        w.state[route[Route.COUNTER.value] * w.size + k] += people
    if route[Route.TARGET.value] != NONE:
        into = shift(w.trial, route[Route.TARGET.value] * w.size)
        if route[Route.ALONG.value] == NONE:
            into[k] += people
        else:
            spread_along_links(w, c, route, k, people, into)


@helper
def _outflow(w: Workspace, c: Chance, pool: int, k: int) -> float:
    total = 0.0
    for index in range(c.exits[pool + 1], c.exits[pool + 2]):
        total += c.flows[index * w.size + k]
    return total


@helper
def _leave(w: Workspace, c: Chance, pool: int, k: int, people: float, rest: float) -> None:
    """Share those who leave among the routes, whose flows come to `rest`."""
    w.state[pool * w.size + k] -= people
    for index in range(c.exits[pool + 1], c.exits[pool + 2]):
        flow = c.flows[index * w.size + k]
        if flow > 0.0 and people > 0.0:
            going = people if flow >= rest * (1.0 - 1e-12) else binomial(c, people, flow / rest)
            _send(w, c, shift(c.routes, index * ROUTE), k, going)
            people, rest = people - going, rest - flow
    w.state[pool * w.size + k] += people


@helper
def _draw(w: Workspace, c: Chance, key: int, h: float) -> None:
    """Each pool in each cell has its own place in the stream, which keeps paired scenarios in step."""
    size, waiting = w.size, 0
    for index in range(c.exits[1]):
        for k in range(size):
            c.stream = skipped(key, (-1 - index * size - k) * NUMBERS_A_POOL)
            _send(w, c, shift(c.routes, index * ROUTE), k, poisson(c, h * c.flows[index * size + k]))
    for pool in range(w.pools):
        for k in range(size if c.exits[pool + 1] < c.exits[pool + 2] else 0):
            spot, flow = pool * size + k, _outflow(w, c, pool, k)
            if 2.0 * h * flow > w.state[spot]:
                c.deferred[waiting] = spot
                waiting += 1
            elif flow > 0.0:
                c.stream = skipped(key, spot * NUMBERS_A_POOL)
                _leave(w, c, pool, k, binomial(c, w.state[spot], h * flow / w.state[spot]), flow)
    # Where those present are too few for the flow, as in a pool that was empty, the step's arrivals may leave too.
    for item in range(waiting):
        spot = c.deferred[item] + 0
        if w.state[spot] + w.trial[spot] > 0.0:
            flow = _outflow(w, c, spot // size, spot % size)
            staying = max(2.0 * w.stage[spot] - w.state[spot], 0.0)
            c.stream = skipped(key, spot * NUMBERS_A_POOL)
            people = binomial(c, w.state[spot] + w.trial[spot], h * flow / (staying + h * flow))
            _leave(w, c, spot // size, spot % size, people, flow)


@helper
def _step(w: Workspace, c: Chance, key: int, t: float, h: float) -> None:
    """`w.first_slope` is the ODE's slope at `t`."""
    state, middle, slope, arrived, count = w.state, w.stage, w.first_slope, w.trial, w.pools * w.size
    for i in range(count):
        # A pool that the step will drain must still show its flows at the midpoint.
        middle[i] = max(state[i] + 0.5 * h * slope[i], 0.5 * state[i])
        arrived[i] = 0.0
    flows_at(w, c, c.flows, middle, t + 0.5 * h)
    _check_rates(w, -1e300, t + 0.5 * h)
    if w.status == Status.DONE.value:
        _draw(w, c, key, h)
        too_many = 0
        for i in range(count):
            state[i] += arrived[i]
            too_many += state[i] > MOST_PEOPLE
        if too_many:
            w.status, w.failed_at = Status.BLOWN_UP.value, t


def leap(address: int, _: int, until: float) -> float:
    w = workspace_at(address)
    c = chance_at(w.extension)
    t, key, longest = c.now, c.stream, 0.0
    while t < until and w.status == Status.DONE.value and not w.cancelled:
        w.current, w.slope = w.state, w.first_slope
        invoke(w.derive, address, 0, t)
        _check_rates(w, -ROUNDING, t)
        # Rates that follow time may be quick later in the day.
        if longest == 0.0 or w.stretch_drift != Drift.NOTHING.value:
            collect_flows(w, c, c.flows)
            longest = min(max(1.0 / _steps_a_day(w, c, t), SHORTEST_STEP), c.longest_leap)
            if w.stretch_drift != Drift.NOTHING.value:
                longest = min(longest, 0.25 * min(w.longest_step, 1.0))
        if c.still:
            break
        steps = math.ceil((until - t) / longest - 1e-6)
        h = (until - t) / max(steps, 1)
        key = skipped(key, 2**52)
        _step(w, c, key, t, h)
        t = until if steps <= 1 else t + h
    return 0.0
