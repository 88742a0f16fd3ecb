"""The finding of a sweep, against final sizes and peaks in closed form."""

import math
import warnings

import pytest

import epiweave as ew
from epiweave.views.pages.sweep.finding import finding

TOWN = {
    "days": 600,
    "model": "sir",
    "population": 1e5,
    "initial": {"I": 1},
    "parameters": {"beta": 0.3, "gamma": 0.1},
}
LOCKDOWN = {"scenarios": {"lockdown": [{"scale": "beta", "by": 0.3, "start": 10, "lasting": 30}]}}


def told(values, changes=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ew.StudyWarning)
        (swept,) = ew.load(TOWN | (changes or {})).sweep(values, **options)._all.values()
    return finding(swept)


def test_it_says_which_way_and_how_far():
    said = told({"beta": [0.4, 0.2, 0.3]}, {"step": 0.1})
    low, high = (1e5 - 1e5 / r * (1 + math.log(r * (1 - 1e-5))) for r in (2, 4))
    assert said.startswith(
        f"As transmission (beta) goes from 0.2 to 0.4, the peak rises from {low:,.0f} to {high:,.0f}"
    )


@pytest.mark.parametrize(
    ("values", "changes", "words"),
    [
        ({"gamma": [0.1, 0.15]}, {}, "the peak falls from"),
        ({"lockdown.start": "0:100:11"}, LOCKDOWN, "the peak is lowest"),
        ({"lockdown.start": [500, 550]}, LOCKDOWN, "the peak stays at"),
        ({"beta": [0.2, 0.3]}, {"days": 30}, "only those so far"),
        ({"beta": [0.2, 0.3]}, {"outcomes": {"beds": {"peak": "0.1 * I"}}}, "“beds” rises from"),
    ],
)
def test_it_suits_the_outcome(values, changes, words):
    assert words in told(values, changes)


def test_of_two_numbers_it_names_the_stronger():
    said = told({"beta": [0.2, 0.4], "gamma": [0.1, 0.11]})
    assert "The peak changes most with beta, and is lowest at beta = 0.2 and gamma = 0.11." in said
    assert "changes most" not in told({"beta": [0.3, 0.33], "gamma": [0.1, 0.11]})


def test_a_time_has_its_date_and_other_scenarios_their_range():
    assert "from day 0 (4 Jan 2021) to" in told(
        {"lockdown.start": [0, 9]}, LOCKDOWN | {"start": "2021-01-04"}
    )
    assert "Under “lockdown”, the peak ranges from" in told({"beta": [0.3, 0.4]}, LOCKDOWN)


def test_a_run_that_ends_after_its_peak_but_within_a_wave_is_told():
    values = {"beta": [0.3, 0.4]}
    assert "only those so far" in told(values, {"days": 80})
    assert "only those so far" not in told(values)
