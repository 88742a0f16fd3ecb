"""The `regions` and `population` sections."""

from typing import Any

import numpy as np

from epiweave import limits
from epiweave.errors import InputError, Place
from epiweave.study.document import Document
from epiweave.study.fields import Real, Section, Text, as_number, read_section
from epiweave.study.geography import Floats, Regions


class Region(Section):
    name: Text
    population: Real


class RegionsFile(Section):
    pass


def read_regions(document: Document) -> Regions:
    data = document.data
    if ("regions" in data) == ("population" in data):
        raise InputError("a study needs one of `regions` and `population`.", document.place())
    rows: list[Any] = data.get("regions") or [{"name": "all", "population": data["population"]}]
    limits.at_most(len(rows), limits.REGIONS, "regions", document.place("regions"))
    read = [
        read_section(
            Region, {key: row[key] for key in row if key in Region.model_fields}, document, "regions", i
        )
        for i, row in enumerate(rows)
    ]

    def column(name: str, place: Place) -> Floats:
        return np.array([as_number(row.get(name), place) for row in rows])

    return Regions(tuple(row.name for row in read), np.array([row.population for row in read]), column)
