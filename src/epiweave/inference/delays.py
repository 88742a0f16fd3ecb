"""Delays in reporting, along the first axis.

A delay with a mean of m steps is k = `STAGES` stages in a row, each kept for another step with the probability
p = m / (k + m). It is thus negative binomial, with the variance m + m² / k: the Erlang delay of the linear chain
trick, in discrete time. One stage turns x into y:

    a level    y[t] = (1 − p[t]) x[t] + p[t] y[t−1]
    a flow     y[t] = (1 − p[t]) (w[t−1] + x[t]),  where w[t] = w[t−1] + x[t] − y[t] are still waiting

The two agree while p is constant. Before the first step, x is taken to have grown by the factor g a step, as it does
once the run has settled. Then w[−1] = x[0] p / (g − p), and each stage passes on a flow that grows by g too.
"""

import numpy as np

from epiweave.arrays import Floats

STAGES = 4


def lagged(levels: Floats, mean_steps: Floats, settled: int) -> Floats:
    """A level as it was some steps ago. `settled` is the step whose growth stands for the past."""
    levels, staying = np.array(levels), _staying(mean_steps, len(levels))
    waiting = _waiting(levels, staying[0], settled)
    for _ in range(STAGES):
        levels[0] *= (1 + waiting) * (1 - staying[0])
        for now in range(1, len(levels)):
            levels[now] += staying[now] * (levels[now - 1] - levels[now])
    return levels


def delayed(flows: Floats, mean_steps: Floats, settled: int) -> Floats:
    """A flow through a queue. Everyone is reported once, so a delay that shortens lets out those who waited."""
    flows, staying = np.array(flows), _staying(mean_steps, len(flows))
    share = _waiting(flows, staying[0], settled)
    for _ in range(STAGES):
        waiting = flows[0] * share
        for now in range(len(flows)):
            waiting += flows[now]
            flows[now] = waiting * (1 - staying[now])
            waiting -= flows[now]
    return flows


def _waiting(values: Floats, staying: Floats, settled: int) -> Floats:
    """Those in a stage before the first step, for each who enters it in that step."""
    before, after = values[max(settled - 1, 0)], values[settled]
    growth = np.divide(after, before, out=np.ones_like(after), where=(before > 0) & (after > 0))
    # A fall as fast as the delay's own tail would have an infinite past.
    return np.asarray(staying / (np.maximum(growth, np.sqrt(staying) + 1e-12) - staying))


def _staying(mean_steps: Floats, steps: int) -> Floats:
    """The share of a stage that is still in it after each step."""
    means = np.maximum(mean_steps, 0)
    return np.broadcast_to(means / (STAGES + means), (steps, *np.shape(means)[1:]))
