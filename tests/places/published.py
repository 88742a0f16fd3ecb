"""Sections of studies that read the public files."""


def districts(shared):
    folder = shared / "data/sri-lanka"
    return {
        "file": folder / "district_population_2020_2021.csv",
        "population": "population_thousands",
        "scale": 1000,
        "where": {"year": 2020},
        "join": {"file": folder / "district.tsv"},
        "coordinates": "centroid",
        "shapes": folder / "geoBoundaries-LKA-ADM2_simplified.geojson",
    }


def ages(shared):
    folder = shared / "data/sri-lanka"
    return {
        "names": [f"{age}-{age + 4}" for age in range(0, 75, 5)] + ["75+"],
        "shares": folder / "age_distribution.csv",
        "contacts": {
            name: folder / f"contacts_matrix_{name}.csv" for name in ("home", "school", "work", "community")
        },
    }


def italy(shared):
    folder = shared / "data/italy"
    return {
        "regions": {"file": folder / "provinces.csv", "name": "prov_name", "population": "N"},
        "mobility": {
            "kind": "commuting",
            "file": folder / "province_commuting_q.csv",
            "scale": {"column": "p"},
        },
    }


def united_states(shared):
    folder = shared / "data/us"
    return {
        "regions": {"file": folder / "county_population_2019.csv", "name": "GEOID", "population": "estimate"},
        "mobility": {
            "kind": "commuting",
            "file": folder / "county_commuting_2011-2015.csv",
            "origin": "OFIPS",
            "destination": "DFIPS",
            "weight": "FLOW",
            "unit": "people",
            "scale": 0.5,
        },
    }
