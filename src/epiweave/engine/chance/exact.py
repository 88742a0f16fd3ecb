"""`exact`: Gillespie's direct method, with the region of each event found in a tree of sums."""

import math

from epiweave.engine.chance.randomness import uniform
from epiweave.engine.chance.routes import ROUNDING, ROUTE, destination_of, fail, flows_at
from epiweave.engine.chance.spreading import forget, mark, renew, true_flow
from epiweave.engine.chance.state import Chance, Route, chance_at
from epiweave.engine.kernels.compiling import helper, invoke, shift
from epiweave.engine.kernels.workspace import Status, Workspace, workspace_at
from epiweave.study.arrays.plan import NONE, Drift

LONGEST_WINDOW, SHORTEST_WINDOW = 0.25, 1e-7
MOST_DRIFT = 0.02
"""Within a window no flow changes with time by more than this share, or by more than NO_MATTER events."""
NO_MATTER = 1e-4


@helper
def _window(w: Workspace, c: Chance, t: float, h: float) -> float:
    """The length, at most `h`, for which rates that follow time may be held at their values in its middle."""
    count = c.route_count * w.size
    first, middle, last = c.flows, c.other_flows, shift(c.other_flows, count)
    flows_at(w, c, first, w.state, t)
    flows_at(w, c, last, w.state, t + h)
    while True:
        flows_at(w, c, middle, w.state, t + 0.5 * h)
        quick = 0
        for i in range(count):
            change = abs(first[i] - middle[i]) + abs(middle[i] - last[i])
            quick += change > MOST_DRIFT * middle[i] + NO_MATTER / h
        if quick == 0 or h < SHORTEST_WINDOW:
            return h
        h, middle, last = 0.5 * h, last, middle


@helper
def _pick(w: Workspace, c: Chance) -> tuple[int, int]:
    """A route and a cell, in proportion to their flows. Rounding never picks one that has none."""
    left, node = uniform(c) * c.tree[1], 1
    while node < c.leaves:
        lower = c.tree[2 * node]
        upper = (left >= lower) & (c.tree[2 * node + 1] > 0.0)
        left, node = left - upper * lower, 2 * node + upper
    first, found = (node - c.leaves) * w.groups, (0, 0)
    for index in range(c.route_count):
        for k in range(first, first + w.groups):
            flow = c.flows[index * w.size + k]
            if flow > 0.0:
                found, left = (index, k), left - flow
                if left < 0.0:
                    return found
    return found


@helper
def _try_event(w: Workspace, c: Chance) -> None:
    index, k = _pick(w, c)
    route, size = shift(c.routes, index * ROUTE), w.size
    mark(c, k // w.groups)
    if route[Route.BOUNDED.value]:
        bound, flow = c.flows[index * size + k], true_flow(w, c, route, k)
        if not -ROUNDING <= flow <= bound * (1.0 + 1e-6) + ROUNDING:
            fail(w, flow, c.now)
        if not uniform(c) * bound < flow:
            return
    if route[Route.SOURCE.value] != NONE:
        w.state[route[Route.SOURCE.value] * size + k] -= 1.0
    if route[Route.COUNTER.value] != NONE:
        w.state[route[Route.COUNTER.value] * size + k] += 1.0
    if route[Route.TARGET.value] != NONE:
        there = destination_of(w, c, route, k)
        w.state[route[Route.TARGET.value] * size + there] += 1.0
        mark(c, there // w.groups)


@helper
def _events(w: Workspace, c: Chance, until: float) -> float:
    """Go on to `until` with the parameters as they are, and return the total flow.

    Waiting has no memory, so the wait that overshoots is dropped.
    """
    if c.lone_events:
        total = 0.0
        while c.now < until and w.status == Status.DONE.value and not w.cancelled:
            total = invoke(c.lone_events, w.address, 0, until)
        return total
    forget(w, c)
    start, waited = c.now, 0.0
    while True:
        renew(w, c)
        waited -= math.log(uniform(c)) / c.tree[1]
        if not start + waited < until or w.status != Status.DONE.value or w.cancelled:
            c.now = until
            return c.tree[1]
        c.now = start + waited
        _try_event(w, c)


def exact(address: int, _: int, until: float) -> float:
    w = workspace_at(address)
    c = chance_at(w.extension)
    w.current, steady = w.state, w.stretch_drift == Drift.NOTHING.value
    h = longest = min(LONGEST_WINDOW, 0.25 * w.longest_step)
    while c.now < until and w.status == Status.DONE.value and not w.cancelled:
        end = until
        if not steady:
            h = _window(w, c, c.now, min(2.0 * h, longest, until - c.now))
            end = until if c.now + h > until - 1e-9 else c.now + h
        c.still = (_events(w, c, end) == 0.0) & steady
    return 0.0
