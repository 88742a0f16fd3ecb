import warnings

import pytest

import epiweave as ew


@pytest.fixture(autouse=True)
def _quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ew.StudyWarning)
        yield


@pytest.fixture
def town():
    return {
        "days": 250,
        "model": "sir",
        "population": 100_000,
        "parameters": {"beta": 0.4, "gamma": 0.15},
        "initial": {"I": 20},
    }


@pytest.fixture
def country():
    people = dict(zip("ABCDEFG", (90_000, 20_000, 45_000, 30_000, 60_000, 12_000, 52_000), strict=True))
    links = ("AB", "BC", "CD", "DE", "EF", "FG", "AE", "BG", "CA")
    return {
        "days": 250,
        "model": "sir",
        "parameters": {"beta": {"B": 0.5, "E": 0.3, "F": 0.55, "default": 0.38}, "gamma": 0.15},
        "regions": [{"name": name, "population": count} for name, count in people.items()],
        "mobility": {
            "kind": "commuting",
            "links": [[a, b, 0.002 * (1 + i % 3)] for i, (a, b) in enumerate(links)],
        },
        "initial": {"I": {"A": 20}},
    }


@pytest.fixture
def totals():
    """The summary of each list of measures, by an ordinary run that shares no code with the search."""

    def run(study, plans):
        scenarios = {f"plan{index}": measures for index, measures in enumerate(plans)}
        table = ew.load({**study, "scenarios": scenarios}).run().summary()
        return table[(table.region == "total") & (table.scenario != "baseline")].reset_index()

    return run
