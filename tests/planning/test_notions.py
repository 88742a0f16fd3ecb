"""Outcomes of a study's own, shared measures and vaccination programmes, in searches, rankings and sensitivity."""

import numpy as np
import pytest

import epiweave as ew

TERMS = {"scale": "beta", "by": 0.8, "start": 10, "lasting": 10, "repeat": 30}
AGES = {"names": ["young", "old"], "shares": [0.7, 0.3], "contacts": [[0.9, 0.2], [0.467, 0.5]]}


def stepped(lower, upper, step):
    return {"between": [lower, upper], "step": step}


@pytest.mark.parametrize(("name", "outcome"), [("worst", {"peak": "I / N"}), ("gain", {"final": "-S"})])
def test_an_outcome_of_its_own_against_a_grid(town, totals, tmp_path, name, outcome):
    parameters = {"r": 2.6, "beta": "for_R0(r)", "gamma": 0.15}
    study = town | {"parameters": parameters, "always": [TERMS], "outcomes": {name: outcome}}
    measure, starts = {"scale": "beta", "by": 0.5, "lasting": 20}, range(0, 81, 8)
    question = {"minimize": name, "measures": [measure | {"start": stepped(0, 80, 8)}]}
    found = ew.load(study | {"optimize": question}).optimize()
    grid = totals(study, [[measure | {"start": start}] for start in starts])[name]
    assert found.measures == [measure | {"start": starts[grid.argmin()]}]
    table = found.summary()
    assert table["cost"].tolist() == pytest.approx([0, 0.5 * 20 * 100_000])
    assert table[{"worst": "outcomes.worst"}.get(name, name)][1] == pytest.approx(grid.min(), rel=1e-5)
    assert f"lowers “{name}” from" in str(found) and "20%" not in str(found).partition("By day")[0]
    found.save(tmp_path)
    again = ew.load(tmp_path / "plan.yaml").run().summary().query("region == 'total'")
    assert again[name].iloc[-1] == pytest.approx(grid.min(), rel=1e-5)


@pytest.mark.parametrize(
    ("measure", "left_open", "written", "values"),
    [
        (
            {"scale": "beta", "by": 0.2, "when": "recent(infection, 7) > 3000"},
            {"hold": stepped(0, 60, 20)},
            lambda value: {"hold": value},
            [0, 20, 40, 60],
        ),
        (
            {"scale": "beta", "by": 0.3, "start": 20, "lasting": 10},
            {"repeat": stepped(5, 65, 20)},
            lambda value: {"repeat": value, "lasting": min(value, 10)},
            [5, 25, 45, 65],
        ),
        (
            {"vaccinate": "everyone", "doses": 3000, "order": ["old", "young"], "efficacy": 0.5},
            {"coverage": stepped(0.25, 1, 0.25)},
            lambda value: {"coverage": value},
            [0.25, 0.5, 0.75, 1],
        ),
        (
            {"vaccinate": "everyone", "doses": 900, "efficacy": 0.2, "stages": 2},
            {"then": {"after": stepped(10, 70, 20), "efficacy": 0.9}},
            lambda value: {"then": {"after": value, "efficacy": 0.9}},
            [10, 30, 50, 70],
        ),
        (
            {"scale": "contacts", "by": 0.5, "one_way": False},
            {"groups": {"choose": 1}},
            lambda value: {"groups": [value]},
            ["young", "old"],
        ),
    ],
    ids=["hold", "repeat", "coverage", "second dose", "both sides"],
)
def test_each_key_left_open(town, totals, measure, left_open, written, values):
    study = town | {"groups": AGES, "always": [TERMS], "days": 150}
    found = ew.load(
        study | {"optimize": {"minimize": "infections", "measures": [measure | left_open]}}
    ).optimize()
    grid = totals(study, [[measure | written(value)] for value in values])["infections"]
    assert grid.max() > 1.01 * grid.min()
    assert found.measures == [measure | written(values[grid.argmin()])]
    assert found.summary()["infections"][1] == pytest.approx(grid.min(), rel=1e-4)
    assert "Shading marks" in found.report() or "when" in measure


def test_a_threshold_on_incidence_under_a_limit_on_a_flow(town, totals):
    measure = {"scale": "beta", "by": 0.2, "when": "recent(infection, 3) > between(100, 9000)", "hold": 7}
    study = town | {"days": 100, "always": [TERMS]}
    question = {"minimize": "cost", "keep": "infection < 1500", "measures": [measure]}
    found = ew.load(study | {"optimize": question}).optimize()
    series = ew.load(study | {"scenarios": {"plan": found.measures}}).run().data["infection"]
    assert found.within_limits
    assert float(series.sel(scenario="plan").max()) < 1500 < float(series.sel(scenario="baseline").max())


def test_doses_to_everyone_are_split_and_second_ones_cost(town, totals):
    measure = {"vaccinate": "everyone", "doses": 400, "lasting": 10, "stages": 1, "then": {"after": 3}}
    study = town | {"groups": AGES, "days": 40, "step": 2, "tolerance": 1e-5, "always": [TERMS]}
    question = {"minimize": "infections", "keep": "doses < 1700", "measures": [measure | {"split": "groups"}]}
    found = ew.load(study | {"optimize": question}).optimize()
    ends = totals(study, [[measure | {"groups": [name]}] for name in AGES["names"]])["infections"]
    assert found.summary()["infections"][1] <= 1.002 * ends.min()
    assert found.summary()["cost"][1] == pytest.approx(2 * 400 * 10, rel=1e-3) and found.within_limits


@pytest.mark.parametrize("shared", [True, False])
def test_a_measure_that_repeats_has_not_ended(town, shared):
    """It holds the epidemic down for good. Only a plan's own can be lifted."""
    curb = {"scale": "beta", "by": 0.1, "lasting": 9, "repeat": 10}
    short = {"scale": "beta", "by": stepped(0.5, 1, 0.5), "lasting": 5}
    question = {"minimize": "infections", "measures": [short] + [curb] * (not shared)}
    found = ew.load(town | {"always": [curb] * shared, "optimize": question}).optimize()
    assert any("are lifted on the last day" in text for text in found.warnings) != shared
    assert ("After the lifting" in found.report() or "no rebound" in found.report()) == shared


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"minimize": "bed"}, 'Did you mean "beds"'),
        ({"measures": [{"vaccinate": "S", "doses": 9, "order": ["old"], "split": "groups"}]}, "Keep one"),
        ({"measures": [{"vaccinate": "S", "doses": 9, "then": {"aftr": stepped(1, 2, 1)}}]}, "then.aftr"),
    ],
)
def test_mistakes_are_named(town, changes, said):
    question = {"minimize": "beds", "measures": [TERMS]} | changes
    with pytest.raises(ew.InputError, match=said):
        ew.load(town | {"groups": AGES, "outcomes": {"beds": {"peak": "I"}}, "optimize": question})


def test_closures_are_ranked_under_the_shared_measures(country, totals):
    study = country | {"always": [TERMS | {"by": 0.3}]}
    table = ew.load(study).rank(links=1).summary().groupby("kind").first()
    region, link = table.loc["region"], table.loc["link"]
    closed = {"scale": "mobility", "by": 0}
    plans = [[closed | {"regions": [region.region]}], [closed | {"links": [[link.region, link.other]]}]]
    np.testing.assert_allclose(
        [region.infections, link.infections], totals(study, plans)["infections"], rtol=1e-5
    )


def test_sensitivity_of_an_outcome_of_its_own(town):
    """It is r + 2 k, so with equal ranges the shares of the variance are 1/5 and 4/5."""
    study = town | {
        "days": 10,
        "parameters": {"r": 2, "beta": "for_R0(r)", "gamma": 0.15, "k": 1},
        "outcomes": {"mix": {"final": "beta / gamma + 2 * k"}},
        "sensitivity": {"r": {"between": [1, 2]}, "k": {"between": [1, 2]}, "gamma": {"between": [0.1, 0.3]}},
    }
    found = ew.load(study).sensitivity(outcomes=["mix"], samples=256)
    shares = found.summary().set_index("parameter")["total"]
    assert shares[["r", "k", "gamma"]].tolist() == pytest.approx([0.2, 0.8, 0], abs=0.02)
    assert "This is beta / gamma + 2 * k at the end." in found.report()
