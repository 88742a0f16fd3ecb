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


def past(values: Floats, mean_steps: Floats, *, level: bool) -> Floats:
    """Each stage's y[−1] for a level, or its w[−1] for a flow. The last two `values` give the growth."""
    before, after, staying = values[max(len(values) - 2, 0)], values[-1], _staying(mean_steps, len(values))[0]
    growth = np.divide(after, before, out=np.ones_like(after), where=(before > 0) & (after > 0))
    # A fall as fast as the delay's own tail would have an infinite past.
    growth = np.maximum(growth, np.sqrt(staying) + 1e-12)
    passed = (1 - staying) * growth / (growth - staying)
    first = values[0] * (passed / growth if level else staying / (growth - staying))
    return np.array([first * passed**stage for stage in range(STAGES)])


def lagged(levels: Floats, mean_steps: Floats, stages: Floats) -> Floats:
    """A level as it was some steps ago. `stages` begin as `past` gives them, and are kept up to date."""
    levels, staying = np.array(levels), _staying(mean_steps, len(levels))
    for last in stages:
        for now in range(len(levels)):
            levels[now] += staying[now] * (last - levels[now])
            last[:] = levels[now]
    return levels


def delayed(flows: Floats, mean_steps: Floats, stages: Floats) -> Floats:
    """A flow through a queue. Everyone is reported once, so a delay that shortens lets out those who waited."""
    flows, leaving = np.array(flows), 1 - _staying(mean_steps, len(flows))
    for waiting in stages:
        for flow, share in zip(flows, leaving, strict=True):
            waiting += flow
            np.multiply(waiting, share, out=flow)
            waiting -= flow
    return flows


def _staying(mean_steps: Floats, steps: int) -> Floats:
    """The share of a stage that is still in it after each step."""
    means = np.maximum(mean_steps, 0)
    return np.broadcast_to(means / (STAGES + means), (steps, *np.shape(means)[1:]))
