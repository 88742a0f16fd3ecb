import numpy as np
import pytest
from numpy.testing import assert_allclose

from epiweave.views.charts.contours import contour_chart
from epiweave.views.charts.theme import Axis


def rows(chart, kind):
    return [row for row in chart.to_dict()["data"]["values"] if row["kind"] == kind]


def test_the_heavy_contour_is_where_r0_is_one(towns):
    sweep = towns().sweep(gamma=np.linspace(0.5, 0.1, 41), beta="0.05:0.9:35", scenarios="baseline")
    (line,) = [row for row in rows(sweep.plot(outcomes="R0"), "edge") if row["width"] > 1]
    assert_allclose(line["x"], line["y"], rtol=2e-3)
    assert (min(line["x"]), max(line["x"])) == (0.1, 0.5)


def test_bands_tile_the_map_and_a_ring_leaves_its_hole():
    side = np.linspace(-1, 1, 101)
    chart = contour_chart(
        side, side, {"": np.hypot(*np.meshgrid(side, side))}, title="", x=Axis(""), y=Axis(""), legend=""
    )
    areas = {}
    for row in rows(chart, "fill"):
        x, y = np.array(row["x"]), np.array(row["y"])
        areas[row["name"]] = areas.get(row["name"], 0) + (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    assert sum(areas.values()) == pytest.approx(4, rel=1e-4)
    assert areas["0.4 to 0.6"] == pytest.approx(np.pi * (0.6**2 - 0.4**2), rel=1e-3)


def test_curves_need_no_kept_series_and_hold_the_other_number(towns):
    study = towns()
    sweep = study.sweep(beta="0.3:0.6:31", gamma=[0.1, 0.15, 0.2])
    chart = sweep.plot("curves", series="R", regions="Hill", scenarios="lockdown", at={"gamma": 0.1})
    lines = {row["name"]: row["y"] for row in rows(chart, "line")}
    assert list(lines) == ["0.3", "0.35", "0.4", "0.45", "0.5", "0.55", "0.6"]
    expected = (
        study.with_parameters(beta=0.45, gamma=0.1).run().data.R.sel(scenario="lockdown", region="Hill")
    )
    assert_allclose(lines["0.45"], expected, rtol=2e-4, atol=1e-3)


def test_outcomes_are_drawn_in_rising_order_for_each_scenario(towns):
    sweep = towns().sweep(beta=[0.5, 0.3, 0.4])
    expected = sweep.outcome("infections").sel(region="total").sortby("beta")
    lines = rows(sweep.plot(outcomes="infections"), "line")
    assert [(line["name"], line["x"]) for line in lines] == [
        (name, [0.3, 0.4, 0.5]) for name in expected.scenario
    ]
    assert_allclose([line["y"] for line in lines], expected.T, rtol=1e-4)


@pytest.mark.parametrize(
    "values", [{"beta": 0.3}, {"beta": [0.3, 0.3]}, {"beta": [0, 0.01], "gamma": [1, 2], "initial.R": [0, 5]}]
)
def test_a_page_is_made_of_sweeps_with_little_to_show(towns, values):
    assert "the height of wave 9" in towns().sweep(values, outcomes=["wave.9", "deaths", "waves"]).report()


def test_the_page_says_when_runs_end_before_their_peak(towns):
    page = towns().sweep(beta=[0.22, 0.5], scenarios="baseline").report()
    assert "In 1 of 2 runs the number infected is highest on the last day" in page


@pytest.mark.parametrize("scenarios", [None, "lockdown"], ids=["panels", "alone"])
@pytest.mark.parametrize("name", ["contours", "outcomes", "curves"])
def test_every_chart_can_be_drawn(towns, tmp_path, name, scenarios):
    sweep = towns().sweep({"lockdown.start": "2021-01-14:2021-02-03:5"}, beta=np.geomspace(0.01, 1, 5))
    sweep.plot(name, scenarios=scenarios or ["baseline", "lockdown"]).save(tmp_path / "chart.svg")
    drawn = (tmp_path / "chart.svg").read_text(encoding="utf-8")
    assert ">lockdown.start<" in drawn and drawn.count("mark-line") >= 2
