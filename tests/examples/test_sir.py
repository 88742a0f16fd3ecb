import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw

import epiweave as ew


def closed_peak(threshold, s0, i0):
    """`threshold` is the number susceptible at which infection turns."""
    return np.where(s0 > threshold, i0 + s0 - threshold * (1 + np.log(s0 / threshold)), i0)


def closed_never_infected(threshold, s0, i0):
    return -threshold * lambertw(-s0 / threshold * np.exp(-(s0 + i0) / threshold)).real


def totals(sweep, outcome):
    return sweep.outcome(outcome).sel(scenario="baseline", region="total").squeeze()


def finely(example, step=0.01):
    return ew.load(ew.load(example).to_dict() | {"step": step})


def test_classic_sir_meets_the_reference_and_the_closed_forms():
    result = finely("classic-sir").run()
    row = result.summary().iloc[-1]
    assert (row.peak, row.peak_day, row.R0) == pytest.approx((478.31, 21.16, 5), abs=0.005)
    assert row.peak == pytest.approx(closed_peak(200, 999, 1), rel=1e-6)
    assert result.data.S[0, -1].item() == pytest.approx(6.970, abs=5e-4)
    shown = result.indicators().iloc[0]
    assert shown.growth_rate == pytest.approx(0.5 * 0.999 - 0.1)
    assert shown.threshold == pytest.approx(4.995)
    assert shown.never_infected == pytest.approx(closed_never_infected(200, 999, 1))


@pytest.mark.parametrize(
    ("example", "gamma", "per_pair"), [("classic-sir", 0.1, 1e-3), ("vaccination", 0.5, 1)]
)
def test_prevalence_rises_only_where_r0_is_above_one(example, gamma, per_pair):
    study = finely(example, 0.02)
    sweep, people = study.sweep("reproduction-number"), study.to_dict()["population"]
    infected, r0 = sweep.data.I.squeeze(), sweep.outcome("R0").squeeze()
    threshold, cases = gamma / (infected.beta * per_pair), infected["initial.I"].item()
    assert_allclose(r0, people / threshold)
    assert (r0 < 1).sum() >= 2 and (r0 > 1).sum() >= 2
    assert ((infected.diff("day") < 0).isel(day=slice(500)).all("day") == (r0 < 1)).all()
    assert_allclose(totals(sweep, "peak"), closed_peak(threshold, people - cases, cases), rtol=1e-4)


def test_peaks_for_several_s0():
    immune = totals(finely("classic-sir", 0.02).sweep("susceptible"), "peak")
    assert_allclose(immune, closed_peak(200, 999 - immune["initial.R"], 1), rtol=1e-4)
    school = totals(finely("vaccination").sweep("susceptible"), "peak")
    assert_allclose(school, closed_peak(0.5 / 0.00218, school.population - 1, 1), rtol=1e-4)


def test_final_size_follows_its_equation_once_the_epidemic_is_over(swept):
    left = totals(swept("classic-sir", "final-size"), "final.S").sel(beta=slice(0.3, None))
    assert_allclose(left, closed_never_infected(100 / left.beta.values, 999, 1), rtol=1e-3)


def test_births_make_it_endemic(run, swept):
    last = run("endemic-sir").data.isel(day=-1)
    assert (last.S.item(), last.I.item()) == pytest.approx((210, 5 * (1 / 0.105 - 2)), rel=2e-3)
    sweep = swept("endemic-sir", "turnover")
    mu = totals(sweep, "final.I").mu
    assert_allclose(totals(sweep, "final.I"), 1000 * mu * (1 / (0.1 + mu) - 2), rtol=2e-3)
    assert_allclose(sweep.outcome("R0").squeeze(), 0.5 / (0.1 + mu))


def test_the_boarding_schools_numbers_are_the_published_ones(run, tmp_path):
    assert run("boarding-school").summary().R0.iloc[-1] == pytest.approx(3.65, abs=0.005)
    study = ew.load(ew.copy_example("boarding-school", tmp_path))
    in_bed = np.loadtxt(tmp_path / "boarding-school.csv", delimiter=",", skiprows=1, usecols=1)
    assert in_bed.tolist() == [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
    # The reference fit is the lowest point of a grid around it.
    steps = np.arange(-3, 4)
    infected = study.sweep(
        beta=1.6692 + 5e-4 * steps, gamma=0.44345 + 2e-4 * steps, series="I"
    ).data.I.squeeze()
    squares = ((infected.values[:, :, 1:15] - in_bed) ** 2).sum(axis=2)
    assert np.unravel_index(squares.argmin(), squares.shape) == (3, 3)
