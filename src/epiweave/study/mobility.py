"""The `mobility` section."""

from typing import Any, Literal

import numpy as np

from epiweave.errors import InputError, suggestion
from epiweave.model.expression import Expression, Number
from epiweave.study.document import Document
from epiweave.study.fields import Section, as_formula, read_section
from epiweave.study.geography import Mobility, MobilityKind, Regions
from epiweave.study.timeline import Timeline


class MobilitySection(Section):
    kind: MobilityKind
    matrix: list[list[Any]] | None = None
    links: list[list[Any]] | None = None
    unit: Literal["share", "people"] = "share"
    scale: Any = 1


def read_mobility(document: Document, regions: Regions, timeline: Timeline) -> Mobility | None:
    if "mobility" not in document.data:
        return None
    section = read_section(MobilitySection, document.data["mobility"], document, "mobility")
    place = document.place("mobility")
    given = {
        (i, j): as_formula(x, place) for i, row in enumerate(section.matrix or []) for j, x in enumerate(row)
    }
    for *ends, weight in section.links or []:
        for name in map(str, ends):
            if name not in regions.position:
                raise InputError(f'"{name}" is not in `regions`.', place, suggestion(name, regions.names))
        given[regions.position[str(ends[0])], regions.position[str(ends[1])]] = as_formula(weight, place)
    if section.kind == "contact":
        given = {(i, i): Number(1.0) for i in range(len(regions.names))} | given
    pairs = sorted(
        p for p, x in given.items() if x != Number(0.0) and (p[0] != p[1] or section.kind == "contact")
    )
    formulas: dict[Expression, list[int]] = {}
    weight = np.ones(len(pairs))
    for link, pair in enumerate(pairs):
        entry = given[pair]
        if isinstance(entry, Number):
            weight[link] = entry.value
        else:
            formulas.setdefault(entry, []).append(link)
    origin, destination = np.array(pairs, dtype=np.int32).reshape(-1, 2).T.copy()
    indexed = tuple((formula, np.array(links, dtype=np.int32)) for formula, links in formulas.items())
    return Mobility(
        section.kind, origin, destination, weight, section.unit == "people", indexed, section.scale
    )
