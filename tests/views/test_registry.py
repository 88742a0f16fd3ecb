import numpy as np
import pytest
import vl_convert

from epiweave.errors import InputError
from epiweave.views.pages.run.registry import KINDS, chart, charts

GROUPS = {"names": ["child", "adult"], "shares": [0.3, 0.7], "contacts": [[1.2, 0.5], [0.2, 0.8]]}
MODEL = {
    "compartments": ["S", "I", "R"],
    "infected": ["I"],
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "S * force(beta, I)"},
        "recovery": {"from": "I", "to": "R", "rate": "gamma * I"},
    },
    "outputs": {"ever": "I + R", "share": "I / (S + I + R)"},
}


@pytest.fixture(scope="module")
def grouped(run):
    return run(model=MODEL, groups=GROUPS, step=0.5, days=120)


def rows(drawn, kind):
    return [row for row in drawn.to_dict()["data"]["values"] if row["kind"] == kind]


@pytest.mark.parametrize("version", ["5.21", None])
def test_every_chart_draws(grouped, version):
    drawn = charts(grouped)
    absent = ("limit", "coverage", "strains")
    assert list(drawn) == [name for name, kind in KINDS.items() if not kind.analysed and name not in absent]
    for name, each in drawn.items():
        svg = vl_convert.vegalite_to_svg(each.to_dict(), vl_version=version)
        assert "NaN" not in svg and "undefined" not in svg, name
        assert "role-mark" in svg, name


def test_curves_hold_the_run(towns):
    lines = rows(chart(towns, "curves"), "line")
    assert len(lines) == 9
    for line in lines:
        expected = towns.series["I"].sel(scenario=line["name"], region=line["panel"])
        np.testing.assert_allclose(line["y"], expected, rtol=1e-4)


def test_a_flow_is_drawn_as_so_much_a_day_whatever_the_step(grouped):
    (line,) = rows(chart(grouped, variable="recovery", regions="total", scenarios="baseline"), "line")
    infected = grouped.course["prevalence"].sel(scenario="baseline", region="total")
    assert max(line["y"][:-1]) == pytest.approx(0.2 * float(infected.max()), rel=2e-3)
    assert line["y"][-1] is None


def test_groups_add_up_to_the_total(grouped):
    lines = rows(chart(grouped, "groups", scenarios="masks"), "line")
    (total,) = rows(chart(grouped, "total", scenarios="masks"), "line")
    assert [line["panel"] for line in lines] == ["child", "adult"]
    np.testing.assert_allclose(np.add(lines[0]["y"], lines[1]["y"]), total["y"], rtol=2e-4)


def test_a_ratio_is_never_added_up(grouped):
    assert {line["panel"] for line in rows(chart(grouped, "outputs"), "line")} == {"ever", "share"}
    infected = grouped.course["prevalence"].sel(scenario="masks")
    for region, people in {"total": 1_090_000, "Hill": 90_000}.items():
        (line,) = rows(chart(grouped, variable="share", regions=region, scenarios="masks"), "line")
        np.testing.assert_allclose(line["y"], infected.sel(region=region) / people, rtol=2e-4)
    values = chart(grouped, "map", variable="share").to_dict()["data"]["values"][0]["values"]
    assert 0 < np.max(values) < 1
    with pytest.raises(InputError, match="cannot be added up"):
        chart(grouped, "groups", variable="share")


def test_a_measure_is_shaded_only_where_it_holds(towns):
    spans = {(row["name"], row["panel"], row["x"], row["end"]) for row in rows(chart(towns), "span")}
    assert spans == {
        ("lockdown", "Port", 40, 90),
        *(("masks", town, 20, 240) for town in ("Port", "Hill", "Lake")),
    }


def test_ramps_instants_and_measures_outside_the_run(run):
    measures = [
        {"scale": "beta", "by": 0.5, "start": 10, "end": 30, "ramp": 5},
        {"move": "S", "to": "I", "count": 1, "at": 50},
        {"scale": "beta", "by": 0.5, "start": 500},
    ]
    drawn = chart(run(scenarios={"plan": measures}), "total")
    assert {(row["x"], row["end"], row["opacity"] < 1) for row in rows(drawn, "span")} == {
        (10, 35, True),
        (15, 30, False),
    }
    assert [row["x"] for row in rows(drawn, "instant")] == [50]


def test_a_trigger_is_shaded_from_the_day_its_condition_is_met(run):
    record = run(scenarios={"brake": [{"scale": "beta", "by": 0.2, "when": "I > 5000", "until": "I < 500"}]})
    spans = [row for row in rows(chart(record), "span") if row["panel"] == "Port"]
    infected = record.series["I"].sel(scenario="brake", region="Port").values
    assert len(spans) > 1
    for span in spans[:-1]:
        start, end = int(span["x"]), int(span["end"])
        assert infected[start - 1] <= 5000 < infected[start]
        assert infected[end] < 500 <= infected[end - 1]


def test_very_many_periods_are_joined_and_drawn_pale(run):
    pulses = [{"scale": "beta", "by": 0.9, "start": day, "lasting": 1} for day in range(0, 200, 2)]
    spans = rows(chart(run(scenarios={"pulses": pulses}), "total"), "span")
    assert len(spans) < 100
    assert (min(span["x"] for span in spans), max(span["end"] for span in spans)) == (0, 199)
    assert all((span["opacity"] == 1) == (span["end"] - span["x"] == 1) for span in spans)


def test_a_scenario_keeps_its_colour_when_others_are_left_out(towns, marks):
    everything = [point["stroke"] for point in marks(chart(towns, "total"), "line")]
    alone = {point["stroke"] for point in marks(chart(towns, "total", scenarios="masks"), "line")}
    assert alone == {everything[-1]}


def test_the_matrix_has_origins_in_rows(towns, marks):
    texts = marks(chart(towns, "mobility"), "text")
    place = {text["text"]: text for text in texts if text["role"] == "mark"}
    # Hill to Port is in the second row and the first column; Port to Hill the reverse.
    assert place["0.08"]["y"] > place["0.005"]["y"]
    assert place["0.08"]["x"] < place["0.005"]["x"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("curvs", {}, 'Did you mean "curves"'),
        ("I", {}, 'variable="I"'),
        ("curves", {"regions": ["Prot"]}, 'Did you mean "Port"'),
        ("curves", {"scenarios": "mask"}, 'Did you mean "masks"'),
        ("curves", {"variable": "infections"}, 'Did you mean "infection"'),
        ("curves", {"variable": ["S", "I"]}, "one name"),
        ("curves", {"regions": []}, "no region is named"),
        ("flows", {"regions": "Port"}, "does not take `regions`"),
        ("groups", {}, "needs groups"),
    ],
)
def test_a_bad_request_gets_its_cause_and_a_fix(towns, name, options, message):
    with pytest.raises(InputError, match=message):
        chart(towns, name, **options)
