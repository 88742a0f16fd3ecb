"""Studies of the forecast hubs' counts, and the scores of the peers that forecast them.

All are SEIR, with β by region every 7 days. They differ in the share of cases counted, and in the disease's periods.
"""

import pandas as pd
from fit_studies import DATA, listed, study

HUBS = DATA / "hubs"
WINDOW = 112
RESPIRATORY = {"beta": 0.4, "sigma": 1 / 2, "gamma": 1 / 3}
ILINET = {
    "file": HUBS / "flusight/ilinet.csv",
    "date": "week_start",
    "region": "region",
    "value": "unweighted_ili",
}


def hub_study(hub, start, last, reporting, **more):
    people = pd.read_csv(HUBS / hub / "population.csv", dtype={"location": str})
    observed = {"file": HUBS / hub / "truth.csv", "counts": "new", "dated": "end", "reporting": reporting}
    observed |= {"date": "date", "region": "location", "value": "value"}
    if (HUBS / hub / "vintages.csv").exists():
        # The final counts come as one last release, long after every origin.
        releases = pd.read_csv(HUBS / hub / "vintages.csv", dtype={"location": str})
        final = pd.read_csv(observed["file"], dtype={"location": str}).assign(as_of="2030-01-01")
        observed |= {"file": pd.concat([releases, final]), "as_of": "as_of"}
    return study(start, last, listed(people.set_index("location")["population"]), observed, **more)


def flu(**more):
    return hub_study("flusight", "2023-06-04", "2025-08-30", 0.02, parameters=RESPIRATORY, **more)


def covid():
    return hub_study("covid", "2024-11-03", "2026-08-15", 0.02, parameters=RESPIRATORY)


def dengue():
    return hub_study("dengue", "2022-01-01", "2025-12-26", 0.1)


def peers(hub):
    """Each one's score on each task. Horizon 0 is the first week that was not yet reported."""
    return pd.read_csv(HUBS / hub / "peers.csv.gz", dtype={"location": str}, parse_dates=["reference_date"])
