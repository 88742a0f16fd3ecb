"""The `groups` section."""

from typing import Any

import numpy as np

from epiweave.study.document import Document
from epiweave.study.fields import Real, Section, Texts, as_number, read_section
from epiweave.study.geography import Groups, Regions


class GroupsSection(Section):
    names: Texts
    shares: list[Real]
    contacts: Any


def read_groups(document: Document, regions: Regions) -> Groups:
    if "groups" not in document.data:
        return Groups((), np.ones((len(regions.names), 1)))
    section = read_section(GroupsSection, document.data["groups"], document, "groups")
    given = section.contacts if isinstance(section.contacts, dict) else {"all": section.contacts}
    layers = {name: np.array([[as_number(x) for x in row] for row in rows]) for name, rows in given.items()}
    return Groups(tuple(section.names), np.tile(section.shares, (len(regions.names), 1)), layers)
