"""The unknown numbers as one vector, on scales where steps of equal size matter about equally."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epiweave.arrays import Floats, Indices
from epiweave.study.definition import Definition
from epiweave.study.parameters.distributions import Distribution
from epiweave.study.parameters.references import TIMES, ParameterReference, find_reference, opened
from epiweave.study.places.geography import Dated
from epiweave.study.questions.fit import FARTHEST_SCORE, Unknown

NONE = -1
_START_SCORE = 3.0


@dataclass(frozen=True, eq=False)
class UnknownGrid:
    """One entry of `fit`: a value for each of its regions and periods, the period innermost."""

    unknown: Unknown
    first: int
    regions: Indices
    """[NONE] where one value is shared."""
    days: Floats
    """The day on which each period starts."""

    @property
    def name(self) -> str:
        return self.unknown.reference.name

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.regions), len(self.days)

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + math.prod(self.shape))

    @property
    def law(self) -> Distribution | None:
        """The prior of a single number. Its scale is then the normal score, on which the prior is N(0, 1)."""
        return None if self.unknown.by_region or self.unknown.every else self.unknown.prior

    @cached_property
    def shift(self) -> float | None:
        """The scale is log(value + shift). With None it is linear, as for times and for signed numbers."""
        item = self.unknown
        if item.lower < 0 or (item.reference.kind == "measure" and item.reference.key in TIMES):
            return None
        if item.lower > 0:
            return 0.0
        return min(0.1, item.upper / 20) if item.reference.kind == "initial" else item.upper / 20

    def scaled(self, values: Floats) -> Floats:
        if self.law:
            return self.law.score(values).clip(*self.bounds)
        if self.shift is None:
            return values * 4 / (self.unknown.upper - self.unknown.lower)
        return np.log(values + self.shift)

    def natural(self, scaled: Floats) -> Floats:
        if self.law:
            return self.law.at_score(scaled)
        item = self.unknown
        values = scaled * (item.upper - item.lower) / 4 if self.shift is None else np.exp(scaled) - self.shift
        return np.clip(values, item.lower, item.upper)

    @property
    def bounds(self) -> Floats:
        if self.law:
            return np.array([-FARTHEST_SCORE, FARTHEST_SCORE])
        return self.scaled(np.array([self.unknown.lower, self.unknown.upper]))

    @property
    def likely(self) -> Floats:
        """The range in which to look first."""
        prior = self.unknown.prior
        return self.scaled(prior.quantile(np.array([0.01, 0.99]))) if prior else self.bounds

    def reference_names(self, definition: Definition) -> list[str]:
        """In the order of the vector."""
        name, reference = self.name, self.unknown.reference
        head, group = name, ""
        if reference.by_group and self.unknown.by_region:
            group = "." + definition.groups.names[int(reference.cells.any(axis=0).argmax())]
            head = name.removesuffix(group)
        places = [
            name if at == NONE else f"{head}.{definition.regions.names[at]}{group}" for at in self.regions
        ]
        times = [f"@{day:.10g}" for day in self.days] if self.unknown.every else [""]
        return [place + time for place in places for time in times]


def grids_for(unknowns: tuple[Unknown, ...], days: float) -> tuple[UnknownGrid, ...]:
    """Periods start from day 0, and cover the first `days`."""
    grids: list[UnknownGrid] = []
    for item in unknowns:
        regions = np.flatnonzero(item.reference.cells.any(axis=1)) if item.by_region else np.array([NONE])
        starts = np.round(np.arange(0, max(days - 1e-6, 1e-6), item.every or math.inf), 4)
        first = grids[-1].span.stop if grids else 0
        grids.append(
            UnknownGrid(item, first, regions.astype(np.int32), starts if item.every else np.zeros(1))
        )
    return tuple(grids)


def opened_for(
    definition: Definition, grids: tuple[UnknownGrid, ...]
) -> tuple[Definition, list[ParameterReference]]:
    """The study with a slot for every unknown, and the references that reach them."""
    written, definition = definition, opened(definition, [grid.unknown.reference for grid in grids])
    parameters = dict(definition.parameters)
    for grid in grids:
        reference = grid.unknown.reference
        if grid.unknown.by_region and reference.kind == "parameter":
            parameters[reference.key] = replace(parameters[reference.key], by_region=True)
        if grid.unknown.every:
            # Every run replaces these, but `for_R0` is first solved with them.
            usual = grid.natural(np.array(written_value(written, grid)))
            steps = Dated(grid.days, np.full((len(grid.days), *reference.cells.shape), usual))
            given = parameters[reference.key]
            parameters[reference.key] = replace(given, dated=(*given.dated, (steps, reference.cells)))
    definition = replace(definition, parameters=parameters)
    references = []
    for grid in grids:
        names = grid.reference_names(definition) if grid.unknown.entry else ()
        references += [find_reference(definition, name) for name in names] or [grid.unknown.reference]
    return definition, references


def written_value(definition: Definition, grid: UnknownGrid) -> float:
    """The study's own value, within the bounds; or their middle, where it has no plain number."""
    reference, value = grid.unknown.reference, math.nan
    by_kind = {"parameter": definition.parameters, "initial": definition.initial}
    given = by_kind.get(reference.kind, {}).get(reference.key)
    if given is not None and not given.formulas:
        numbers = given.dated[0][0].values.mean(axis=0) if given.dated else given.numbers
        value = float(numbers[reference.cells].mean())
    if math.isnan(value):
        return float(grid.likely.mean())
    if grid.law:
        return float(np.clip(grid.scaled(np.array(value)), -_START_SCORE, _START_SCORE))
    return float(grid.scaled(np.clip(np.array(value), grid.unknown.lower, grid.unknown.upper)))
