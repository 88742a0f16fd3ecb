"""No real region is dropped, and nobody is counted twice unannounced."""

import numpy as np
import pandas as pd
import pytest

from epiweave.errors import InputError

FIVE = {"A": 11_050, "B": 23_071, "C": 37_013, "D": 44_020, "E": 71_066}
ALL = sum(FIVE.values())


def table(rows, header="population"):
    return pd.DataFrame(list(rows.items() if isinstance(rows, dict) else rows), columns=["name", header])


def people(found):
    return dict(zip(found.regions.names, found.regions.population, strict=True))


@pytest.mark.parametrize("header", ["population", "pop"])
def test_an_exact_national_row_is_left_out(read, header):
    file = table({"Land": ALL} | FIVE, header)
    found = read(regions={"file": file})
    assert people(found) == FIVE
    assert '"Land"' in found.warnings
    assert read(regions={"file": file, "exclude": []}).regions.population.sum() == 2 * ALL
    assert not read(regions={"file": file, "exclude": "land"}).warnings


def test_it_is_found_when_a_region_is_excluded_or_the_people_are_joined(read):
    file = table({"Land": ALL} | FIVE)
    assert read(regions={"file": file, "exclude": "E"}).regions.names == tuple("ABCD")
    assert people(read(regions={"file": file[["name"]], "join": {"file": file}})) == FIVE


@pytest.mark.parametrize("rows", [FIVE | {"Big": ALL + 40}, {"Big": 710, "A": 110, "B": 230, "C": 370}])
def test_half_the_people_in_one_row_is_asked_about(read, refusal, rows):
    assert "`exclude: [Big]`" in refusal(regions={"file": table(rows)})
    assert people(read(regions={"file": table(rows), "exclude": []})) == rows


@pytest.mark.parametrize("step", [1, -1])
def test_subtotals_on_two_levels_and_a_state_with_one_county(read, step):
    a, b, c, d, e = FIVE.items()
    rows = [
        ("Land", ALL + 905),
        ("A", 34_121),
        a,
        b,
        ("South", 152_099),
        c,
        d,
        e,
        ("Isle", 905),
        ("Isle", 905),
    ]
    assert people(read(regions={"file": table(rows[::step])})) == FIVE | {"Isle": 905}


def test_rounded_subtotals_are_asked_about(refusal):
    rows = {"North": 3413, "A": 1105, "B": 2307, "South": 15210, "C": 3701, "D": 4402, "E": 7107}
    assert "`exclude: [North, South]`" in refusal(regions={"file": table(rows)})


def test_states_before_their_counties_get_a_warning(read):
    assert "twice" in read(regions={"file": table({"North": 34_121, "South": 152_099} | FIVE)}).warnings


def test_labelled_subtotals(read):
    rows = [("A", 11), ("B", 23), ("Total", 34), ("C", 37), ("D", 45), ("South, total", 82)]
    assert read(regions={"file": table(rows)}).regions.names == tuple("ABCD")
    assert "South, total" in read(regions={"file": table(rows), "exclude": []}).regions.names


def test_random_countries_lose_no_region(read):
    random, asked = np.random.default_rng(4), 0
    for _ in range(200):
        sizes = np.ceil(random.lognormal(random.uniform(2, 12), 1.2, random.integers(3, 60)))
        rows = {f"R{index}": size for index, size in enumerate(sizes)}
        try:
            assert people(read(regions={"file": table(rows)})) == rows
        except InputError:
            asked += 1
    assert asked <= 4


def test_us_states_among_their_counties(read, shared):
    counties = pd.read_csv(shared / "data/us/county_population_2019.csv", dtype={"GEOID": str})
    expected = dict(zip(counties.GEOID, counties.estimate, strict=True))
    assert people(read(regions={"file": table(expected)})) == expected
    states = counties.groupby(counties.GEOID.str[:2] + "000").estimate.sum()
    rows = sorted([("00000", states.sum()), *states.items(), *expected.items()])
    assert people(read(regions={"file": table(rows)})) == expected


def test_thousands_in_the_title_get_a_warning(read):
    files = {"r.csv": "Population (in thousands)\n\nname,population\nA,110\nB,230\n"}
    assert "scale: 1000" in read(files=files, regions={"file": "r.csv"}).warnings


def test_summed_links_and_ages_do_not_add_their_own_totals(read):
    files = {
        "m.csv": "from,to,mode,trips\nA,B,bus,0.1\nA,B,car,0.2\nA,B,Total,0.3\nB,A,bus,0.1\nB,A,car,0.4\n",
        "a.csv": "age,sex,people\nx,M,10\nx,F,10\nx,Total,20\ny,M,50\ny,F,30\n",
    }
    found = read(
        files=files,
        mobility={"kind": "contact", "file": "m.csv", "duplicates": "sum"},
        groups={
            "names": ["x", "y"],
            "shares": {"file": "a.csv", "duplicates": "sum"},
            "contacts": [[1, 4], [1, 1]],
        },
    )
    assert (found.matrix[0, 1], found.matrix[1, 0]) == (0.3, 0.5)
    assert found.groups.shares[0].tolist() == [0.2, 0.8]
