import pytest

import epiweave as ew
from epiweave.study.plain.measures import cost_unit, plain_measures

WEST = ["Colombo", "Gampaha"]
ISLAND = {
    "start": "2021-03-01",
    "days": 300,
    "model": "seihrd",
    "parameters": {"beta": "k * b", "k": 10, "b": 0.04, "sigma": 0.2, "gamma": 0.2, "h": 0.02, "eta": 0.1, "f": 0.1},
    "regions": [{"name": name, "population": 1000} for name in (*WEST, "Kandy")],
    "mobility": {"kind": "commuting", "links": [[*WEST, 0.01]]},
    "initial": {"I": 1},
}  # fmt: skip


def read(measures, study=ISLAND):
    definition = ew.load({**study, "scenarios": {"x": measures}})._definition
    return definition, definition.scenarios["x"]


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        (
            {"scale": "beta", "by": 0.571, "regions": WEST, "start": "2021-05-03", "lasting": 42},
            "cut transmission by 43% in Colombo and Gampaha from 3 May for six weeks",
        ),
        ({"set": "k", "to": 4, "start": 1}, "cut transmission by 60% everywhere from 2 March onwards"),
        (
            {"scale": "b", "by": 0.001, "end": 10},
            "cut transmission by 99.9% everywhere from the start for ten days",
        ),
        (
            {"scale": "gamma", "by": 1.5},
            "raise the rate of recovery and admission (gamma) by 50% everywhere from the start",
        ),
        (
            {"scale": "mobility", "by": 0, "links": [WEST]},
            "stop all travel between Colombo and Gampaha from the start",
        ),
        (
            {"scale": "beta", "by": 0.5, "when": "I / N > 0.005", "until": "I / N < 0.001", "lag": 3},
            "cut transmission by 50% in any region where the share of people infectious is above 0.5%, until it is "
            "below 0.1%, with a delay of three days",
        ),
        (
            {"vaccinate": "everyone", "doses": 1200, "efficacy": 0.7, "lasting": 30},
            "vaccinate 1,200 people a day across all regions from the start for 30 days "
            "(70% effective against infection)",
        ),
        (
            {"move": "S", "to": "E", "count": 5, "at": 2, "regions": WEST},
            "bring in 5 infections (E) in each of Colombo and Gampaha on 3 March",
        ),
        (
            {"move": "I", "to": "H", "share": 0.3, "at": 2},
            "move 30% of infectious people to H everywhere on 3 March",
        ),
        ({"scale": "beta", "by": 1}, "take no measure"),
        ({"scale": "beta", "by": 0.2, "lasting": 0}, "take no measure"),
        ({"set": "k", "to": 10}, "take no measure"),
    ],
)
def test_a_measure_reads_as_an_instruction(measure, words):
    assert plain_measures(*read([measure])) == words


def test_a_parameter_is_known_by_what_it_does_and_not_by_its_name(town):
    flows = {
        "found": {"from": "S", "to": "Q", "rate": "mixing * q * S * I / N"},
        "missed": {"from": "S", "to": "I", "rate": "mixing * (1 - q) * S * I / N"},
        "recovery": {"from": "I", "to": "R", "rate": "beta * I"},
    }
    model = {"compartments": ["S", "I", "Q", "R"], "infected": ["I", "Q"], "flows": flows}
    study = town | {"model": model, "parameters": {"mixing": 0.4, "q": 0.2, "beta": 0.1}}
    said = {name: plain_measures(*read([{"set": name, "to": 0.3}], study)) for name in study["parameters"]}
    assert said == {
        "mixing": "cut transmission by 25% from the start",
        "q": "raise q from 0.2 to 0.3 from the start",
        "beta": "raise the rate of recovery (beta) 3-fold from the start",
    }


def test_a_cost_has_the_unit_of_what_is_counted():
    closure, doses = {"scale": "beta", "by": 0.5}, {"vaccinate": "S", "doses": 5}
    assert cost_unit(*read([closure, doses])) == "person-days at full strength plus doses"
    assert cost_unit(*read([closure | {"cost": 0}, doses])) == "doses"
    assert cost_unit(*read([closure, doses | {"cost": 12}])) == "cost units"
