"""The unknown numbers as one vector, on scales where steps of equal size matter about equally."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epiweave.study.definition import Definition
from epiweave.study.geography import Dated, Floats, Indices
from epiweave.study.knobs import Knob, find_knob, opened
from epiweave.study.questions.fit import Unknown

NONE = -1


@dataclass(frozen=True, eq=False)
class Grid:
    """One entry of `fit`: a value for each of its regions and periods, the period innermost."""

    unknown: Unknown
    first: int
    regions: Indices
    """[NONE] where one value is shared."""
    days: Floats
    """The day on which each period starts."""

    @property
    def name(self) -> str:
        return self.unknown.knob.name

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.regions), len(self.days)

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + math.prod(self.shape))

    @cached_property
    def shift(self) -> float | None:
        """The scale is log(value + shift). With None it is linear, as for times and for signed numbers."""
        item = self.unknown
        if item.lower < 0 or (item.knob.kind == "measure" and item.knob.key in ("start", "end", "at")):
            return None
        if item.lower > 0:
            return 0.0
        return min(0.1, item.upper / 20) if item.knob.kind == "initial" else item.upper / 20

    def scaled(self, values: Floats) -> Floats:
        if self.shift is None:
            return values * 4 / (self.unknown.upper - self.unknown.lower)
        return np.log(values + self.shift)

    def natural(self, scaled: Floats) -> Floats:
        item = self.unknown
        values = scaled * (item.upper - item.lower) / 4 if self.shift is None else np.exp(scaled) - self.shift
        return np.clip(values, item.lower, item.upper)

    @property
    def bounds(self) -> Floats:
        return self.scaled(np.array([self.unknown.lower, self.unknown.upper]))

    def knob_names(self, definition: Definition) -> list[str]:
        """In the order of the vector."""
        name, knob = self.name, self.unknown.knob
        head, group = name, ""
        if knob.by_group and self.unknown.by_region:
            group = "." + definition.groups.names[int(knob.cells.any(axis=0).argmax())]
            head = name.removesuffix(group)
        places = [
            name if at == NONE else f"{head}.{definition.regions.names[at]}{group}" for at in self.regions
        ]
        times = [f"@{day:.10g}" for day in self.days] if self.unknown.every else [""]
        return [place + time for place in places for time in times]


def grids_for(unknowns: tuple[Unknown, ...], days: float) -> tuple[Grid, ...]:
    """Periods start from day 0, and cover the first `days`."""
    grids: list[Grid] = []
    for item in unknowns:
        regions = np.flatnonzero(item.knob.cells.any(axis=1)) if item.by_region else np.array([NONE])
        starts = np.round(np.arange(0, max(days - 1e-6, 1e-6), item.every or math.inf), 4)
        first = grids[-1].span.stop if grids else 0
        grids.append(Grid(item, first, regions.astype(np.int32), starts if item.every else np.zeros(1)))
    return tuple(grids)


def opened_for(definition: Definition, grids: tuple[Grid, ...]) -> tuple[Definition, list[Knob]]:
    """The study with a slot for every unknown, and the knobs that reach them."""
    definition = opened(definition, [grid.unknown.knob for grid in grids])
    parameters = dict(definition.parameters)
    for grid in grids:
        if grid.unknown.every:
            knob = grid.unknown.knob
            steps = Dated(grid.days, np.zeros((len(grid.days), *knob.cells.shape)))
            given = parameters[knob.key]
            parameters[knob.key] = replace(given, dated=(*given.dated, (steps, knob.cells)))
    definition = replace(definition, parameters=parameters)
    return definition, [find_knob(definition, name) for grid in grids for name in grid.knob_names(definition)]


def written_value(definition: Definition, grid: Grid) -> float:
    """The study's own value, within the bounds; or their middle, where it has no plain number."""
    knob, value = grid.unknown.knob, math.nan
    given = {"parameter": definition.parameters, "initial": definition.initial}.get(knob.kind, {}).get(
        knob.key
    )
    if given is not None and not given.formulas:
        numbers = given.dated[0][0].values.mean(axis=0) if given.dated else given.numbers
        value = float(numbers[knob.cells].mean())
    if math.isnan(value):
        return float(grid.bounds.mean())
    return float(grid.scaled(np.clip(np.array(value), grid.unknown.lower, grid.unknown.upper)))
