"""The one space of names that compartments, flows, outputs and parameters share."""

import re

from epiweave.errors import InputError, Place
from epiweave.model.expression import RESERVED
from epiweave.model.parsing import is_name

_COLUMNS = frozenset(
    {"scenario", "run", "day", "date", "region", "group"}
    | {"peak", "peak_day", "infections", "deaths", "averted", "waves", "R0"}
)
_SECTIONS = frozenset({"mobility", "contacts", "initial"})


class Names:
    def __init__(self) -> None:
        self.kinds: dict[str, str] = {}

    def claim(self, name: str, kind: str, place: Place) -> None:
        label = f'the {kind} "{name}"'
        if not is_name(re.sub("[- ]", "_", name) if kind == "flow" and name[:1].isalpha() else name):
            raise InputError(
                f"{label} is not a name.", place, "Use letters, digits and _, and start with a letter."
            )
        if name in self.kinds:
            other = "another" if self.kinds[name] == kind else "a"
            raise InputError(
                f"{label} has the name of {other} {self.kinds[name]}.", place, "Rename one of them."
            )
        if name in _COLUMNS:
            raise InputError(
                f"{label} has the name of an output column.", place, f'Rename it, say to "{name}_".'
            )
        if name in RESERVED or (kind == "parameter" and name in _SECTIONS):
            raise InputError(f"{label} has a name with a meaning of its own.", place, "Rename it.")
        self.kinds[name] = kind
