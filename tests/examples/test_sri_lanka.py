from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

PEOPLE = np.array([10_236_000, 5_089_000, 6_594_000])
CASES = np.array([349, 7, 93])
RHO = np.array([[0, 4, 6], [15, 0, 7], [11, 6, 0]]) * 1e-4
LOCKED = {"baseline": [], "western": [0], "central": [1], "eastern": [2], "all": [0, 1, 2]}
REPORT = pd.read_csv(Path(__file__).parents[2] / "docs/gallery/sri-lanka-report-peaks.csv")


def solved(integrate, n, beta, locked=(), travel=1):
    is_open = ~np.isin(range(3), locked)
    rho, beta = travel * RHO * np.outer(is_open, is_open), beta * np.where(is_open, 1, 0.877)

    def slope(t, y):
        s, i, r = y.reshape(3, 3)
        away, home = rho * np.outer(beta * s / n, i), beta * s * i / n
        infected = home + away.sum(axis=0) - (1 / 14 + 4e-5) * i
        return np.concatenate([4e-5 * (n - s) - home - away.sum(axis=1), infected, i / 14 - 4e-5 * r])

    return integrate(slope, [*(n - CASES), *CASES, 0, 0, 0], np.arange(138.0)).reshape(3, 3, -1)


def peaks(table):
    return table.query("region != 'total'")[["peak", "peak_day"]].to_numpy().reshape(5, 3, 2)


@pytest.mark.parametrize(
    ("example", "pool", "beta"), [("sri-lanka", 0.00222, 0.1555), ("sri-lanka-as-printed", 1, 0.0735)]
)
def test_each_regions_curves_under_each_lockdown(run, integrate, example, pool, beta):
    data = run(example).data
    assert data.scenario.values.tolist() == list(LOCKED)
    for scenario, locked in LOCKED.items():
        found = [data[name].sel(scenario=scenario).T for name in "SIR"]
        assert_allclose(found, solved(integrate, PEOPLE * pool, beta, locked), rtol=1e-5, atol=1e-4)


def test_as_printed_it_is_still_rising_far_below_the_reports_peaks(run):
    baseline = run("sri-lanka-as-printed").summary().query("scenario == 'baseline'")
    assert baseline.peak[:3].tolist() == pytest.approx([472.15, 9.34, 124.35], abs=0.005)
    assert (baseline.peak_day == 137).all()
    assert baseline.R0.iloc[-1] == pytest.approx(1.03, abs=0.005)


def test_the_reconstruction_comes_near_the_reports_peaks(run):
    misses = peaks(run("sri-lanka").summary()) / peaks(REPORT) - 1
    assert np.abs(misses).max() == pytest.approx(0.152, abs=0.001)
    assert np.sqrt((misses**2).mean()) == pytest.approx(0.048, abs=0.001)


def test_a_lockdown_hardly_touches_the_other_regions_unlike_in_the_report(run):
    def elsewhere(table):
        heights = peaks(table)[..., 0]
        return (heights[1:4] / heights[0] - 1)[~np.eye(3, dtype=bool)]

    ours, theirs = elsewhere(run("sri-lanka").summary()), elsewhere(REPORT)
    assert (ours.min(), ours.max()) == pytest.approx((-0.006, 0.010), abs=0.0005)
    assert (theirs.min(), theirs.max()) == pytest.approx((-0.15, -0.05), abs=0.005)


def test_with_and_without_mobility(swept, integrate):
    infected = swept("sri-lanka", "mobility").data.I.sel(scenario="baseline")
    for travel in (0, 1):
        expected = solved(integrate, PEOPLE * 0.00222, 0.1555, travel=travel)[1]
        assert_allclose(infected.sel({"mobility.scale": travel}).T, expected, rtol=1e-5)


def test_the_mobility_chart_has_the_printed_rates(run):
    regions = ["Western", "Central", "Eastern"]
    drawn = np.zeros((3, 3))
    for link in run("sri-lanka").plot("mobility").to_dict()["data"]["values"]:
        drawn[regions.index(link["from"]), regions.index(link["to"])] = link["weight"]
    assert_allclose(drawn, RHO)
