"""A measure: what it does, where and when."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from epiweave.arrays import Indices, Mask
from epiweave.errors import InputError, Place
from epiweave.model.expression import Expression
from epiweave.study.file.yaml_text import Keys
from epiweave.study.schema import MeasureSection

Action: TypeAlias = Literal["scale", "set", "move", "vaccinate"]

_RANGES = {
    **dict.fromkeys(("by", "count", "rate", "doses", "delay", "waning", "after"), (0.0, math.inf)),
    **dict.fromkeys(("lasting", "ramp", "lag", "hold"), (0.0, math.inf)),
    **dict.fromkeys(("share", "efficacy", "coverage", "reduces"), (0.0, 1.0)),
    **dict.fromkeys(("to", "start", "end", "at"), (-math.inf, math.inf)),
    "repeat": (1.0, math.inf),
}
NUMBERS = frozenset(_RANGES) - {"after", "reduces"}
"""The keys of a measure that hold one number."""


def bounds_of(key: str) -> tuple[float, float]:
    """Of a measure's number, such as `by` or `then.reduces.h`."""
    return _RANGES[key.removeprefix("then.").partition(".")[0]]


@dataclass(frozen=True, eq=False)
class Measure:
    action: Action
    target: str
    """The parameter, `mobility`, `contacts`, `contacts.LAYER`, or the compartment that people leave."""
    numbers: Mapping[str, Expression]
    """Its amount (`by`, `to`, `count`, `share`, `rate` or `doses`) first, then a vaccine's, such as `then.after`."""
    cells: Mask
    """By (region, group). With `links`, the regions at their ends."""
    start: float
    """For a move without a trigger, its instant."""
    end: float
    lasting: float
    """Infinite unless written. The measure ends at the earlier of `end` and `start + lasting`."""
    written: MeasureSection
    """For `ramp`, `lag`, `stages`, `all_or_nothing` and `cost`, and the names as given."""
    links: Indices | None
    when: Expression | None
    until: Expression | None
    """Both are on a region's totals. The name `onset@7` stands for `recent(onset, 7)`."""
    keys: Keys
    place: Place
    everyone: bool = False
    """Whether it vaccinates the people of every compartment."""
    supply_by_group: bool = False
    """Whether each group has its own `doses`, over all regions. A search for the best split sets this."""

    @property
    def shared(self) -> bool:
        """Whether it is one of `always`."""
        return self.keys[0] == "always"

    @property
    def repeat(self) -> float:
        return self.written.repeat or math.inf

    def within_period(self, days: Any) -> Any:
        """These days, less the repeats that have begun by each."""
        since = np.maximum(days - self.start, 0)
        return days - (since - since % self.repeat)

    @property
    def amount(self) -> str:
        return next(iter(self.numbers))

    @property
    def instant(self) -> bool:
        return self.amount in ("count", "share")

    @property
    def stop(self) -> float:
        return min(self.end, self.start + self.lasting)


def check_range(key: str, values: Any, place: Place | None) -> None:
    lower, upper = bounds_of(key)
    if np.min(values) < lower or np.max(values) > upper:
        wrong = np.min(values) if np.min(values) < lower else np.max(values)
        fix = "Write a share as a decimal: 0.4 for 40%." if wrong > upper else None
        bounds = f"between {lower:g} and {upper:g}" if math.isfinite(upper) else f"at least {lower:g}"
        raise InputError(f"`{key}` must be {bounds}, not {wrong:g}.", place, fix)
