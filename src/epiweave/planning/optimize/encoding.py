"""From points to the table of a batch and its prices, so that a whole generation of plans is solved at once."""

from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from epiweave.arrays import Floats
from epiweave.model.expression import Name
from epiweave.planning.masks import Borders, cells_chosen
from epiweave.planning.optimize.space import Allocation, Space
from epiweave.simulation.costs import price_of
from epiweave.study.definition import Definition
from epiweave.study.file.fields import as_number
from epiweave.study.measures.measure import Measure
from epiweave.study.parameters.quantities import Quantity
from epiweave.study.parameters.references import TIMES
from epiweave.study.questions.open_measures import CHOSEN, Choice, Range
from epiweave.study.questions.optimize import PLAN, plan_of

_SUPPLY = "doses of measure {}"  # No user's parameter has a space in its name.


class Encoding:
    """In `definition`, a measure that splits its doses takes them from a parameter with a value for each part.

    A campaign for each part, as the plan is written, would make each run as many times dearer.
    """

    def __init__(self, space: Space) -> None:
        self.space, goal = space, space.goal
        self._measures, widest = list(plan_of(goal.widest)), goal.widest
        self._borders = {
            index: Borders(widest, measure)
            for index, measure in enumerate(self._measures)
            if isinstance(goal.measures[index].get("links"), Choice)
        }
        parameters = dict(widest.parameters)
        for index, split in space.splits.items():
            measure, name = self._measures[index], _SUPPLY.format(index)
            parameters[name] = Quantity(
                self._by_cell(widest, split, np.ones((1, len(split.names))).cumsum(axis=1))[0]
            )
            numbers = {**measure.numbers, "doses": Name(name)}
            self._measures[index] = replace(measure, numbers=numbers, supply_by_group=split.among == "groups")
        self._shared = len(widest.always)
        measures = (*widest.scenarios[PLAN][: self._shared], *self._measures)
        self.definition = replace(
            widest, parameters=parameters, scenarios={**widest.scenarios, PLAN: measures}
        )
        timed = [any(isinstance(measure.get(key), Range) for key in TIMES) for measure in goal.measures]
        self._movable = timed if any(timed) else [True] * len(timed)
        self._prices = [price_of(widest, PLAN, measure) for measure in plan_of(goal.widest)]
        blank = self._columns(np.zeros((1, space.size)), np.zeros(1))
        self.slots = [(key, values.shape[1]) for key, values in blank]
        """For each run of columns, the key of its first slot and its length."""

    def table(self, points: Floats, shifts: Floats) -> Floats:
        """Each plan is begun `shifts` days late."""
        return np.hstack([values for _, values in self._columns(points, shifts)])

    def prices(self, points: Floats) -> Floats:
        """By (measure, point)."""
        prices = np.zeros((self._shared + len(self._measures), len(points)))
        for index, measure in enumerate(self._measures):
            position = self._shared + index
            follows = isinstance(self.space.goal.measures[index].get("by"), Range)
            prices[position] = self._prices[index]
            if follows and measure.written.cost is None:
                prices[position] = np.abs(1 - self._number(index, "by", 1, points))
        return prices

    def earliest_shift(self, point: Floats) -> float:
        """No measure can be brought forward past day 0, nor a trigger's effect past its cause."""
        rooms = [
            self._number(index, "lag", measure.written.lag, point[None])
            if measure.when is not None
            else self._start(index, measure, point[None])
            for index, measure in enumerate(self._measures)
            if self._movable[index]
        ]
        return -max(0.0, float(np.min(rooms)))

    @staticmethod
    def _by_cell(definition: Definition, split: Allocation, values: Floats) -> Floats:
        """From (point, part) to (point, region, group)."""
        return cells_chosen(definition, split.among, split.names, values) * np.ones(
            definition.population.shape
        )

    def _number(self, index: int, key: str, otherwise: float, points: Floats) -> Floats:
        given = self.space.goal.measures[index].get(key)
        return (
            self.space.value(given, points) if isinstance(given, Range) else np.full(len(points), otherwise)
        )

    def _start(self, index: int, measure: Measure, points: Floats) -> Floats:
        key = "at" if "at" in self.space.goal.measures[index] else "start"
        return self._number(index, key, measure.start, points)

    def _columns(self, points: Floats, shifts: Floats) -> Iterator[tuple[Hashable, Floats]]:
        space, goal = self.space, self.space.goal
        for item, name in goal.thresholds.items():
            cells = self.definition.groups.shares.size
            yield ("parameter", name), np.repeat(space.value(item, points)[:, None], cells, axis=1)
        for index, measure in enumerate(self._measures):
            position = self._shared + index
            given, shift = goal.measures[index], shifts * self._movable[index]
            numbers = {
                key: space.value(value, points)
                for key, value in given.items()
                if isinstance(value, Range) and key != "at"
            }
            numbers["start"] = self._start(index, measure, points)
            if measure.when is not None:
                numbers["lag"] = self._number(index, "lag", measure.written.lag, points) + shift
            else:
                numbers["start"] = numbers["start"] + shift
                numbers["end"] = self._number(index, "end", measure.end, points) + shift
            if split := space.splits.get(index):
                supply = numbers.pop("doses")[:, None] if "doses" in numbers else as_number(given["doses"])
                doses = self._by_cell(self.definition, split, supply * split.shares(points))
                yield ("parameter", _SUPPLY.format(index)), doses.reshape(len(points), -1)
            for key, values in numbers.items():
                yield ("measure", position, key), values[:, None]
            for key, values in self._masks(index, measure, points):
                yield ("measure", position, key), values

    def _masks(self, index: int, measure: Measure, points: Floats) -> Iterator[tuple[str, Floats]]:
        given = self.space.goal.measures[index]
        choices = {kind: given[kind] for kind in CHOSEN if isinstance(given.get(kind), Choice)}
        cells = measure.cells.astype(np.float64)
        for kind, choice in choices.items():
            chosen = points[:, self.space.choices[choice]]
            if kind == "links":
                links, ends = self._borders[index].chosen(chosen)
                yield "links", links
                cells = cells * ends
            else:
                cells = cells * cells_chosen(self.definition, kind, choice.options, chosen)
        if choices:
            yield "cells", cells.reshape(len(points), -1)
