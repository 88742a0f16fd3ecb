import numpy as np
import pytest
from numpy.testing import assert_allclose

DAYS = np.arange(366.0)
START = [1e7 - 1, 0, 0, 0, 1, 0, 0, 0, 0]


def equations(q=0.2, k=10, period=5, start=0, as_printed=False):
    b, p, u = 0.06, 0.2, 0.1
    v, m, w = np.array([0.04, 0.0975, 0.0625]) * 5 / period

    def slope(t, y):
        s, sq, e, eq, iu, iq, isolated, _, _ = y
        c, share, ill = k * s * iu / y[:-1].sum(), q * (t >= start), iu + iq + isolated
        return [
            -c * (b + (1 - b) * share) + u * sq,
            c * (1 - b) * share - u * sq,
            c * b * (1 - (b if as_printed else share)) - p * e,
            c * b * share - p * eq,
            p * e - (w + v + m) * iu,
            p * eq - (w + v + m) * iq,
            w * (iu + iq) - (v + m) * isolated,
            v * ill,
            m * ill,
        ]

    return slope


def test_the_peak_is_the_reference(run):
    row = run("sars").summary().query("scenario == 'baseline'").iloc[-1]
    assert (row.peak, row.peak_day, row.R0) == pytest.approx((1_286_720, 142, 2.4), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "argument"),
    [("quarantine", "q"), ("contacts", "k"), ("infectious-period", "period"), ("quarantine-start", "start")],
)
def test_the_four_totals(swept, integrate, name, argument):
    sweep = swept("sars", name)
    data = sweep.data.isel(scenario=-1, region=0)
    varied = data.infected.dims[0]
    for position in (0, 10, 20, -1):
        value = data[varied][position].item()
        y = integrate(
            equations(**{argument: value}), START, DAYS, [value] if argument == "start" and value else []
        )
        totals = {"susceptible": y[:2].sum(0), "infected": y[2:7].sum(0), "recovered": y[7], "dead": y[8]}
        for total, expected in totals.items():
            assert_allclose(data[total][position], expected, rtol=1e-4, atol=1e-3)
            outcome, figure = ("peak", expected.max()) if total == "infected" else ("final", expected[-1])
            assert sweep.outcome(f"{outcome}.{total}")[position, -1, -1].item() == pytest.approx(
                figure, rel=1e-4
            )


def test_the_contours_agree_with_the_papers_formula(swept):
    r0 = swept("sars", "reproduction-number").outcome("R0").squeeze("scenario")
    assert_allclose(r0, 3 * (1 - r0.q) * (1 - r0.cut), atol=1e-7)


def test_the_printed_equations_create_people_and_ours_do_not(run, integrate):
    created = integrate(equations(as_printed=True), START, DAYS)[:, -1].sum() - 1e7
    assert created == pytest.approx(1.23e6, abs=0.005e6)
    data = run("sars").data
    assert_allclose(data.susceptible + data.infected + data.recovered + data.dead, 1e7, rtol=1e-9)
