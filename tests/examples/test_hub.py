import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import find_peaks

N = 50_000


def equations(p):
    contact = np.array([[1, p, p], [p, 0.5, 0.05], [p, 0.05, 0.1]])

    def slope(t, y):
        s, i, r, h = y.reshape(4, 3)
        infection = s * (1.9 * contact @ i / N + 1e-7 * h)
        return np.concatenate([0.05 * r - infection, infection - 1.5 * i, 1.5 * i - 0.05 * r, 0.01 * (i - h)])

    return slope


def against_p(swept, outcome, region="Hub"):
    return swept("hub", "border").outcome(outcome).sel(scenario="baseline", region=region)


def worst_miss(x, y):
    """Of the best straight line, as a share of the range of `y`."""
    return np.abs(y - np.polyval(np.polyfit(x, y, 1), x)).max() / np.ptp(y.values)


@pytest.mark.parametrize(("p", "count"), [(0.1, 3), (0.5, 4), (1, 3)])
def test_curves_and_waves(swept, integrate, p, count):
    data = swept("hub", "three-borders").data.sel(p=p, scenario="baseline")
    expected = integrate(equations(p), [N - 1, N, N, 1, *[0] * 8], data.day.values).reshape(4, 3, -1)
    assert_allclose([data[name].T for name in "SIR"], expected[:3], rtol=1e-4, atol=1e-3)
    assert against_p(swept, "waves").sel(p=p) == count
    for region, infected in zip(data.region.values, expected[1], strict=True):
        heights = infected[find_peaks(infected, prominence=0.01 * infected.max())[0]]
        found = [against_p(swept, f"wave.{number}", region).sel(p=p) for number in (1, 2, 3, 4)]
        assert_allclose(found, [*heights, np.nan][:4], rtol=1e-4)
        assert against_p(swept, "final.I", region).sel(p=p).item() == pytest.approx(infected[-1], rel=1e-4)


def test_the_second_district_ends_with_twice_the_thirds_infected(run):
    infected = run("hub").data.I.sel(scenario="baseline", day=400)
    assert infected.region[0] == "Hub"
    assert infected.round().values[1:].tolist() == [123, 64]


def test_the_first_peak_is_almost_linear_above_a_half(swept):
    peak = against_p(swept, "wave.1").sel(p=slice(0.5, 1))
    assert worst_miss(peak.p, peak) < 0.03


def test_the_final_number_infected_is_logarithmic_only_above_a_fifth(swept):
    whole = against_p(swept, "final.I").sel(p=slice(0.01, 1))
    upper = whole.sel(p=slice(0.2, 1))
    assert worst_miss(np.log(upper.p), upper) < 0.06 < worst_miss(upper.p, upper)
    assert worst_miss(np.log(whole.p), whole) > 0.5 > worst_miss(whole.p, whole)
