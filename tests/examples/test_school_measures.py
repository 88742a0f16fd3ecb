"""Vaccination and lockdown, against their equations written out for SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import epiweave as ew

BETA, GAMMA, STAGES = 0.00218, 0.5, 20


def curve(result, scenario, name):
    return result.data[name].sel(scenario=scenario).squeeze().values


@pytest.mark.parametrize("example", ["vaccination", "lockdown"])
def test_the_baseline_peak_is_the_reference(example):
    row = ew.load(ew.load(example).to_dict() | {"step": 0.01}).run("baseline").summary().iloc[-1]
    assert (row.peak, row.peak_day) == pytest.approx((258.26, 6.52), abs=0.005)


@pytest.mark.parametrize(("scenario", "waning"), [("at-once", 0), ("waning", 0.5)])
def test_protection_at_once(run, integrate, scenario, waning):
    def slope(t, y):
        s, i, v = y
        return [-BETA * s * i - 0.15 * s + waning * v, BETA * s * i - GAMMA * i, 0.15 * s - waning * v]

    result = run("vaccination")
    expected = integrate(slope, [762, 1, 0], result.data.day.values)
    assert_allclose([curve(result, scenario, name) for name in ("S", "I", "vaccinated")], expected, atol=1e-3)


def waiting_slope(rate, delay):
    """The state is S, I, the stages of the wait, and the protected."""

    def slope(t, y):
        s, i, waiting = y[0], y[1], y[2:-1]
        onward = STAGES / delay * waiting
        stages = np.append(rate * s, onward[:-1]) - onward - BETA * i * waiting
        return [-BETA * s * i - rate * s, BETA * i * (s + waiting.sum()) - GAMMA * i, *stages, onward[-1]]

    return slope


def test_protection_after_three_days(run, integrate):
    result = run("vaccination")
    expected = integrate(waiting_slope(0.15, 3), [762, 1, *[0] * (STAGES + 1)], result.data.day.values)
    assert_allclose(
        [curve(result, "delayed", name) for name in ("I", "vaccinated")], expected[[1, -1]], atol=1e-3
    )


def test_the_one_case_comes_two_days_after_everyone_is_vaccinated(run, integrate):
    result, slope = run("vaccination"), waiting_slope(0, 4)
    days, infected = result.data.day.values, curve(result, "in-advance", "I")
    state = integrate(slope, [0, 0, 763, *[0] * STAGES], np.array([0.0, 2.0]))[:, -1]
    state[2:-1] *= 1 - 1 / state[2:-1].sum()
    state[1] = 1
    assert not infected[days < 2].any()
    assert_allclose(infected[days >= 2], integrate(slope, state, days[days >= 2])[1], atol=1e-4)


@pytest.mark.parametrize(("scenario", "ramp"), [("sharp", 0), ("gradual", 3)])
def test_lockdowns(run, integrate, scenario, ramp):
    def slope(t, y):
        level = np.interp(t, [5, 8, 20, 23], [0, 1, 1, 0]) if ramp else 5 <= t < 20
        infection = BETA * (1 - 0.8 * level) * y[0] * y[1]
        return [-infection, infection - GAMMA * y[1]]

    result = run("lockdown")
    expected = integrate(slope, [762, 1], result.data.day.values, corners=(5, 8, 20, 23))
    assert_allclose([curve(result, scenario, name) for name in "SI"], expected, atol=2e-3)
