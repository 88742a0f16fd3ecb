"""Whole studies on real countries."""

import numpy as np
import pandas as pd
import pytest
from places import published
from scipy.integrate import solve_ivp

import epiweave as ew

SEIR = {"format": 1, "model": "seir", "parameters": {"beta": 0.4, "sigma": 0.25, "gamma": 0.2}}


def by_scenario(result, column):
    return result.summary().pivot(index="region", columns="scenario", values=column)


def test_the_example_of_districts():
    result = ew.load("sri-lanka-districts").run()
    infections, peak_day = by_scenario(result, "infections"), by_scenario(result, "peak_day")
    assert len(infections) == 25 + 1
    assert peak_day.baseline["Colombo"] < peak_day.baseline["Kandy"] < peak_day.baseline["Jaffna"]
    assert peak_day["western-travel-limits"]["Jaffna"] > peak_day.baseline["Jaffna"]
    # With one beta everywhere, every district follows the final-size equation z = 1 − exp(−1.8 z).
    assert infections.baseline["total"] / 21_919_000 == pytest.approx(0.73243, rel=1e-3)


def test_districts_with_sixteen_ages_a_school_closure_and_shapes(shared):
    study = SEIR | {
        "days": 700,
        "step": 10,
        "parameters": {"beta": 0.025, "sigma": 0.25, "gamma": 0.2},
        "regions": published.districts(shared) | {"exclude": "Sri Lanka"},
        "groups": published.ages(shared),
        "mobility": {"kind": "commuting", "gravity": {"share": 0.02}},
        "initial": {"I": {"Colombo": 100}},
        "scenarios": {"closed": [{"scale": "contacts.school", "by": 0}]},
    }
    result = ew.load(study).run()
    layers = {name: np.loadtxt(path, delimiter=",") for name, path in study["groups"]["contacts"].items()}
    everywhere = sum(layers.values())
    people = pd.read_csv(study["groups"]["shares"]).value.to_numpy()
    shares = np.add.reduceat(people, range(0, 80, 5)) / people.sum()
    infections = by_scenario(result, "infections").loc["total"]
    for scenario, contacts in (("baseline", everywhere), ("closed", everywhere - layers["school"])):
        attacked = np.ones(16)
        for _ in range(200):  # the final-size equation, by age
            attacked = 1 - np.exp(-0.025 / 0.2 * contacts @ attacked)
        assert infections[scenario] == pytest.approx(21_919_000 * shares @ attacked, rel=1e-3)
    assert (result.data.sizes["region"], result.data.sizes["group"]) == (25, 16)
    assert (by_scenario(result, "averted").closed > 0).all()


def test_a_lockdown_of_lombardy_matches_scipy(shared):
    provinces = pd.read_csv(shared / "data/italy/provinces.csv", index_col="prov_name")
    locked = (provinces.reg_name == "Lombardia").to_numpy()
    measures = [
        {"scale": target, "by": by, "regions": list(provinces.index[locked])}
        for target, by in (("beta", 0.4), ("mobility", 0.1))
    ]
    study = SEIR | published.italy(shared) | {"days": 150, "initial": {"I": {"Lodi": 10, "Padova": 10}}}
    result = ew.load(study | {"scenarios": {"lombardy": measures}}).run()

    people = provinces.N.to_numpy(float)
    q = pd.read_csv(shared / "data/italy/province_commuting_q.csv", index_col=0).to_numpy()
    travel = q * provinces.p.to_numpy()[:, None] * np.where(locked[:, None] | locked, 0.1, 1)
    travel += np.diag(1 - travel.sum(axis=1))

    def change(time, state):
        s, e, i = state.reshape(3, -1)
        infection = s * (travel @ (0.4 * np.where(locked, 0.4, 1) * (i @ travel) / (people @ travel)))
        return np.concatenate([-infection, infection - 0.25 * e, 0.25 * e - 0.2 * i])

    seeds = 10.0 * provinces.index.isin(["Lodi", "Padova"])
    end = solve_ivp(change, (0, 150), [*(people - seeds), *(0 * seeds), *seeds], rtol=1e-9, atol=1e-9).y[
        :107, -1
    ]
    found = by_scenario(result, "infections").lombardy[provinces.index].to_numpy()
    assert found == pytest.approx(people - seeds - end, rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*taken for rounding")
def test_a_lockdown_of_new_york_among_the_us_counties(shared):
    city = ["36005", "36047", "36061", "36081", "36085"]
    measures = [
        {"scale": "beta", "by": 0.3, "regions": city},
        {"scale": "mobility", "by": 0, "regions": city},
    ]
    study = (
        SEIR | published.united_states(shared) | {"days": 60, "step": 10, "initial": {"I": {"36061": 100}}}
    )
    infections = by_scenario(ew.load(study | {"scenarios": {"city": measures}}).run(), "infections")
    assert len(infections) == 3220 + 1
    assert infections.baseline["34017"] > 100  # Hudson County, across the river
    assert infections.baseline["72001"] == 0  # Puerto Rico has no links
    assert infections.city["34017"] == 0
    # Cut off, Manhattan's 100 cases have R = 0.6, and so cause at most 100 × 0.6 / (1 − 0.6) more.
    assert 135 < infections.city["total"] < 150


TWO = {
    "days": 20,
    "model": "sir",
    "parameters": {"beta": 0, "gamma": 0},
    "regions": [{"name": "A", "population": 1000}, {"name": "B", "population": 0}],
}


@pytest.mark.filterwarnings("ignore::epiweave.StudyWarning")
def test_dated_links_and_a_dated_scale_reach_the_run():
    links = pd.DataFrame({"day": [0, 10], "origin": "A", "destination": "B", "weight": [0.01, 0.03]})
    scale = pd.DataFrame({"day": [0, 15], "value": [1, 2]})
    mobility = {"kind": "migration", "file": links, "scale": {"file": scale}}
    left = ew.load(TWO | {"mobility": mobility}).run().data["S"].sel(region="A").to_numpy().ravel()[-1]
    assert left == pytest.approx(1000 * np.exp(-0.01 * 10 - 0.03 * 5 - 0.06 * 5), rel=1e-5)


@pytest.mark.filterwarnings("ignore::epiweave.StudyWarning")
def test_too_many_commuters_by_a_parameter_are_refused():
    study = TWO | {"mobility": {"kind": "commuting", "links": [["A", "B", "p"]]}}
    study["parameters"] = TWO["parameters"] | {"p": 1.5}
    with pytest.raises(ew.InputError, match='"A"'):
        ew.load(study).run()
