"""Splits of doses among places that do not meet, against SciPy's solutions and a dynamic programme."""

import os

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epiweave as ew

GAMMA, DAYS, CAMPAIGN = 0.1, 600, 10
LEVELS, UNITS = 400, 5000  # of doses: solved in each place, and shared out


def infections(people, betas, doses):
    """By (place, doses in all). Each place begins with one case."""
    size, beta = people[:, None], betas[:, None]
    daily = np.minimum(doses, 0.98 * size) / CAMPAIGN

    def slope(_, state, given):
        s, log_i, _ = state.reshape(3, *daily.shape)
        new = beta * s * np.exp(log_i) / size
        return np.ravel([-new - given, beta * s / size - GAMMA, new])

    state = np.ravel([size - 1 + 0 * daily, 0 * daily, 0 * daily])
    for end, given in ((CAMPAIGN, daily), (DAYS - CAMPAIGN, 0)):
        state = solve_ivp(slope, (0, end), state, t_eval=[end], args=(given,), rtol=1e-7, atol=1e-7).y[:, 0]
    return state.reshape(3, *daily.shape)[2]


def fewest(people, betas, supply):
    levels = np.minimum(people, supply)[:, None] * np.linspace(0, 1, LEVELS)
    doses = np.linspace(0, supply, UNITS + 1)
    best = np.zeros(UNITS + 1)
    for own, curve in zip(levels, infections(people, betas, levels), strict=True):
        before, best = best, np.full(UNITS + 1, np.inf)
        for given, count in enumerate(np.interp(doses[doses <= own[-1]], own, curve)):
            np.minimum(best[given:], before[: UNITS + 1 - given] + count, out=best[given:])
    return best[-1]


def study_of(people, betas, supply, among):
    names = [f"P{index}" for index in range(len(people))]
    measure = {"vaccinate": "S", "doses": supply / CAMPAIGN, "split": among, "lasting": CAMPAIGN}
    study = {
        "days": DAYS,
        "model": "sir",
        "parameters": {"beta": dict(zip(names, betas.tolist(), strict=True)), "gamma": GAMMA},
        "initial": {"I": dict.fromkeys(names, 1)},
        "optimize": {"minimize": "infections", "measures": [measure]},
    }
    if among == "regions":
        places = zip(names, people.tolist(), strict=True)
        return study | {"regions": [{"name": name, "population": size} for name, size in places]}
    shares = (people / people.sum()).tolist()
    groups = {"names": names, "shares": shares, "contacts": np.diag(betas).tolist()}
    return study | {
        "population": people.sum().item(),
        "groups": groups,
        "parameters": {"beta": 1, "gamma": GAMMA},
    }


def test_twelve_regions_some_taken_to_their_threshold():
    people = 1000 * np.array([332, 70, 104, 125, 105, 328, 352, 249, 54, 73, 159, 195])
    betas = np.array([25, 18, 30, 17, 23, 25, 24, 27, 30, 34, 21, 28]) / 100
    best = ew.load(study_of(people, betas, 500_000, "regions")).optimize(seed=7)
    assert best.summary().infections[1] <= 1_077_502.5
    assert best.summary().infections[1] == pytest.approx(fewest(people, betas, 500_000), rel=0.002)
    assert [measure["regions"] for measure in best.measures] == [["P0"], ["P3"], ["P6"], ["P10"]]
    assert "give 38% to P6, 37% to P0, 15% to P10 and 9% to P3" in str(best)
    assert "The doses, by region" in best.report() and ">191,500<" in best.report()


@pytest.mark.parametrize("seed", range(int(os.environ.get("EPIWEAVE_SPLITS", "1"))))
def test_places_drawn_at_random(seed):
    """Those after the first take up to a minute each."""
    rng = np.random.default_rng(seed)
    among, count = ("regions", rng.integers(20, 31)) if seed else ("groups", 6)
    people, betas = np.exp(rng.uniform(9, 14, count)).astype(int), rng.uniform(0.11, 0.45, count).round(3)
    supply = round(rng.uniform(0.02, 0.5) * people.sum().item())
    found = ew.load(study_of(people, betas, supply, among)).optimize(seed=seed).summary().infections[1]
    assert found < 1.002 * fewest(people, betas, supply)


def test_a_supply_that_runs_out_has_one_figure_and_no_trifling_warning():
    from epiweave.views.pages.optimize.remarks import mistiming

    groups = {"names": ["young", "old"], "shares": [0.8, 0.2], "contacts": [[0.8, 0.2]] * 2}
    doses = {"vaccinate": "everyone", "doses": 5000, "split": "groups", "lasting": 50, "efficacy": 0.9}
    study = {"days": 400, "model": "sird", "population": 1e6, "groups": groups, "initial": {"I": 20}}
    study["parameters"] = {"beta": 0.35, "gamma": 0.2, "mu": {"young": 0.0003, "old": 0.01}}
    best = ew.load(study | {"optimize": {"minimize": "deaths", "measures": [doses]}}).optimize()
    assert f"as planned: {best.summary().deaths.iloc[-1]:,.0f}." in mistiming(best._finding)
    assert not best.warnings
