"""The public files, unedited, against values read from them by other means."""

import json

import numpy as np
import pandas as pd
import pytest
from places import published


def test_sri_lankas_districts(read, shared):
    found = read(regions=published.districts(shared))
    regions = found.regions
    assert (len(regions.names), regions.population.sum()) == (25, 21_919_000)
    assert '"Sri Lanka"' in found.warnings
    assert regions.coordinates[regions.position["NuwaraEliya"]].tolist() == [6.974246, 80.711236]
    assert [item["properties"]["region"] for item in json.loads(regions.shapes)["features"]] == list(
        regions.names
    )


def test_centroids_of_the_shapes_agree_with_the_published_ones(read, shared):
    section = published.districts(shared)
    stated = read(regions=section).regions.coordinates
    del section["join"], section["coordinates"]
    assert np.abs(read(regions=section).regions.coordinates - stated).max() < 0.05


def test_districts_merge_into_the_three_regions_of_the_report(read, shared):
    merge = {
        "Western": "Colombo Gampaha Kalutara Galle Matara Ratnapura Kegalle",
        "Central": "Jaffna Kilinochchi Mannar Mullaitivu Vavuniya Trincomalee "
        "Anuradhapura Kurunegala Puttalam",
        "Eastern": "Kandy Matale Nuwara-Eliya Badulla Monaragala Polonnaruwa Batticaloa Ampara Hambantota",
    }
    section = published.districts(shared) | {
        "merge": {name: parts.split() for name, parts in merge.items()},
        "aliases": {"Monaragala": "Moneragala"},
    }
    assert list(read(regions=section).regions.population) == [10_236_000, 5_089_000, 6_594_000]


def test_sri_lankas_ages_and_contacts(read, shared):
    folder, section = shared / "data/sri-lanka", published.ages(shared)
    found = read(groups=section)
    people = pd.read_csv(folder / "age_distribution.csv").value.to_numpy()
    assert found.groups.shares[0] == pytest.approx(np.add.reduceat(people, range(0, 80, 5)) / people.sum())
    for name, layer in found.groups.layers.items():
        assert layer.tolist() == np.loadtxt(folder / f"contacts_matrix_{name}.csv", delimiter=",").tolist()
    assert not found.warnings


def test_italys_commuters(read, shared):
    provinces = pd.read_csv(shared / "data/italy/provinces.csv", index_col="prov_name")
    q = pd.read_csv(shared / "data/italy/province_commuting_q.csv", index_col=0)
    shares = q.loc[provinces.index, provinces.index].mul(provinces.p, axis=0).to_numpy() * (1 - np.eye(107))
    sections = published.italy(shared)
    assert read(**sections).matrix == pytest.approx(shares)

    sections["regions"]["merge"] = "reg_name"
    found = read(**sections)
    member = (provinces.reg_name.to_numpy()[:, None] == np.array(found.regions.names)) * 1.0
    people = member.T @ (shares * provinces.N.to_numpy()[:, None]) @ member
    np.fill_diagonal(people, 0)
    assert found.matrix * found.regions.population[:, None] == pytest.approx(people)


def test_the_doubled_us_flows_are_refused_until_scaled(read, refusal, shared):
    sections = published.united_states(shared)
    found = read(**sections)
    flows = pd.read_csv(sections["mobility"]["file"]).query("OFIPS != DFIPS")
    assert len(found.regions.names) == 3220
    assert (len(found.mobility.weight), found.mobility.weight.sum()) == (len(flows), flows.FLOW.sum())
    assert "leading zeros" in found.notes
    assert '"15005"' in found.warnings  # Kalawao: 67 workers in one survey, and 66 people in another

    del sections["mobility"]["scale"]
    message = refusal(**sections)
    assert "and 375 more" in message  # with the four named, 379 counties
    assert "scale: 0.5" in message
