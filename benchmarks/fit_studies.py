"""Studies of the public case files, for the fitting and forecasting benchmarks.

All have the same model and the same `fit`. Only the place, the file and the dates differ.
"""

from pathlib import Path

import pandas as pd

import epiweave as ew

DATA = Path(__file__).parents[2] / "shared" / "data"


def study(start, last, regions, observed, every=7, **more):
    return ew.load(
        {
            "start": start,
            "days": (pd.Timestamp(last) - pd.Timestamp(start)).days + 1,
            "model": "seir",
            "parameters": {"beta": 0.25, "sigma": 1 / 3, "gamma": 1 / 5},
            "regions": regions,
            "initial": {"E": 10, "I": 10},
            "observed": [{"name": "cases", "of": "onset", "reporting": 0.25, "delay": 3, **observed}],
            "fit": {
                "beta": {"between": [0.01, 2], "per": "region", "every": every},
                "initial.E": {"between": [0.01, 50_000], "per": "region"},
                "initial.I": {"between": [0.01, 50_000], "per": "region"},
            },
            **more,
        }
    )


def listed(populations):
    return [{"name": name, "population": int(people)} for name, people in populations.items()]


def italy():
    provinces = pd.read_csv(DATA / "italy/provinces.csv", keep_default_na=False)
    apart = provinces["reg_name"].str.startswith("Trentino")
    names = provinces["reg_name"].where(~apart, "P.A. " + provinces["prov_name"]).str.split("/").str[0]
    observed = {"file": DATA / "italy/dpc-covid19-ita-regioni.csv", "counts": "new", "date": "data"}
    observed |= {"region": "denominazione_regione", "value": "nuovi_positivi"}
    names = names.replace("Friuli V.G.", "Friuli Venezia Giulia")
    return study("2020-02-24", "2020-12-31", listed(provinces.groupby(names)["N"].sum()), observed)


def sri_lanka(**more):
    """From the end of the freeze in reporting to the end of the file."""
    districts = ew.load("sri-lanka-districts").to_dict()
    observed = {"file": DATA / "sri-lanka/district_cases_cumulative.csv", "counts": "cumulative"}
    observed |= {"aliases": {"Monaragala": "Moneragala"}, "merge": {"Ampara": ["Kalmunai"]}}
    return study(
        "2020-11-15", "2021-05-18", districts["regions"], observed, mobility=districts["mobility"], **more
    )


def austria():
    file = DATA / "published/CovidFaelle_Timeline.csv"
    people = pd.read_csv(file, sep=";").groupby("Bundesland")["AnzEinwohner"].first().drop("Österreich")
    observed = {
        "file": file,
        "counts": "new",
        "region": "Bundesland",
        "value": "AnzahlFaelle",
        "others": "skip",
    }
    return study("2020-07-01", "2021-01-02", listed(people), observed)


# Populations in millions, rounded.
EUROPE = {
    "Belgium": 11.5, "Bulgaria": 6.9, "Croatia": 4.0, "Czechia": 10.7, "Germany": 83.2, "Greece": 10.7,
    "Hungary": 9.7, "Ireland": 5.0, "Poland": 37.9, "Portugal": 10.3, "Romania": 19.3, "Switzerland": 8.6,
}  # fmt: skip
TROPICS = {
    "Bangladesh": 165, "Cuba": 11.3, "Ghana": 31, "Guatemala": 17, "Jamaica": 2.8, "Kenya": 53, "Malaysia": 32,
    "Nepal": 29, "Paraguay": 7, "Senegal": 16.7, "Uganda": 45, "Zambia": 18.4,
}  # fmt: skip


def countries(millions, start, last):
    observed = {"file": DATA / "published/time_series_covid19_confirmed_global.csv", "counts": "cumulative"}
    observed |= {"region": "Country/Region", "where": {"Country/Region": list(millions)}}
    return study(start, last, listed({name: size * 1e6 for name, size in millions.items()}), observed)


STUDIES = {
    "austria": austria,
    "europe": lambda: countries(EUROPE, "2020-03-08", "2020-12-31"),
    "tropics": lambda: countries(TROPICS, "2020-09-01", "2021-04-30"),
    "italy": italy,
    "sri-lanka": sri_lanka,
}
