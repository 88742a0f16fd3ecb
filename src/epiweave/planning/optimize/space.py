"""The plans that a goal allows, as points: the decision variables, from 0 to 1, then a 0 or 1 for each option.

Last comes each split's `surplus`.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiweave.arrays import Floats
from epiweave.model.expression import Name, Number
from epiweave.study.file.fields import as_number
from epiweave.study.measures.triggers import levels_of
from epiweave.study.parameters.references import TIMES
from epiweave.study.plain.meanings import single_value
from epiweave.study.questions.open_measures import Choice, Condition, Range, nested
from epiweave.study.questions.optimize import Goal, plan_of

_LEAST_GAP = 0.01  # between the levels at which a trigger starts and lifts, as a share of the first
_HEADROOM = 0.7  # the largest variable of a split, so that a search can still raise it


@dataclass(frozen=True, eq=False)
class Allocation:
    """A supply of doses that is split among regions or groups."""

    among: str
    names: list[str]
    people: Floats
    variables: slice
    """For each name, its doses a person, up to a common factor. Small places then seldom get more than they can use."""
    surplus: int
    """Where a point has the share by which its doses exceed the supply. That is 0 but in tracing a part's response."""

    def shares(self, points: Floats) -> Floats:
        weights = np.clip(points[:, self.variables], 0, 1)
        weights = np.where(weights.any(axis=1, keepdims=True), weights, 1.0) * self.people
        return weights / weights.sum(axis=1, keepdims=True) * (1 + points[:, [self.surplus]])

    def placed(self, point: Floats, shares: Floats) -> Floats:
        """The point with each row of `shares`."""
        points, weights = np.tile(point, (len(shares), 1)), shares / self.people
        points[:, self.variables] = (
            _HEADROOM * weights / np.maximum(weights.max(axis=1, keepdims=True), 1e-300)
        )
        points[:, self.surplus] = np.round(shares.sum(axis=1) - 1, 12)
        return points


class Space:
    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        values = [value for measure in goal.measures for value in measure.values()]
        ranges = dict.fromkeys([*(value for value in values if isinstance(value, Range)), *goal.thresholds])
        self.ranges = {item: variable for variable, item in enumerate(ranges)}
        self.variables = len(self.ranges)
        self.splits: dict[int, Allocation] = {}
        for index, measure in enumerate(goal.measures):
            if among := measure.get("split"):
                widest, known = plan_of(goal.widest)[index], getattr(goal.widest, among).names
                names = list(dict.fromkeys(getattr(widest.written, among) or known))
                people = (goal.widest.population * widest.cells).sum(axis=int(among == "regions"))
                own = np.maximum(people[[known.index(name) for name in names]], 1)
                variables = slice(self.variables, self.variables + len(names))
                self.splits[index] = Allocation(among, names, own, variables, -1 - len(self.splits))
                self.variables += len(names)
        self.size = self.variables
        self.choices: dict[Choice, slice] = {}
        for choice in dict.fromkeys(value for value in values if isinstance(value, Choice)):
            self.choices[choice] = slice(self.size, self.size + len(choice.options))
            self.size += len(choice.options)
        self.size += len(self.splits)
        self.combinations = math.prod(math.comb(len(choice.options), choice.count) for choice in self.choices)
        self.only_splits = bool(self.splits) and not self.ranges and self.combinations == 1
        self.settings = math.inf if self.splits else math.prod(map(levels, self.ranges))
        """How many ways there are to set the decision variables."""
        self.plans = min(self.combinations, 10**18) * self.settings
        ranges_by_name: dict[Any, Range] = {Name(name): item for item, name in goal.thresholds.items()}
        self._triggers = {
            index: (
                ranges_by_name.get(found.starts, found.starts),
                ranges_by_name.get(found.lifts, found.lifts),
                found.sign,
            )
            for index, measure in enumerate(plan_of(goal.widest))
            if (found := levels_of(measure))
        }

    def value(self, item: Range, points: Floats) -> Floats:
        """A trigger's `until` is kept short of its `when`, as far as its range allows."""
        values = self._free_value(item, points)
        for starts, lifts, sign in self._triggers.values():
            if lifts is item and (level := self._level(starts, points)) is not None:
                short = sign * np.minimum(sign * values, sign * level - _LEAST_GAP * np.abs(level))
                values = np.clip(short, item.lower, item.upper)
        return values

    def _level(self, level: Range | Number | Name, points: Floats) -> Floats | None:
        if isinstance(level, Range):
            return self.value(level, points)
        value = level.value if isinstance(level, Number) else single_value(self.goal.widest, level.name)
        return None if value is None else np.full(len(points), value)

    def _free_value(self, item: Range, points: Floats) -> Floats:
        variable = np.clip(points[:, self.ranges[item]], 0, 1)
        if item.step:
            return item.lower + item.step * np.minimum(np.floor(variable * levels(item)), levels(item) - 1)
        if _spans_decades(item):
            return item.lower * (item.upper / item.lower) ** variable
        return item.lower + variable * (item.upper - item.lower)

    def every_choice(self) -> Floats:
        """With each decision variable at the middle of its range."""
        points = np.zeros((self.combinations, self.size))
        points[:, : self.variables] = 0.5
        picks = [
            itertools.combinations(range(part.start, part.stop), choice.count)
            for choice, part in self.choices.items()
        ]
        for point, picked in zip(points, itertools.product(*picks), strict=True):
            point[list(itertools.chain(*picked))] = 1
        return points

    def every_plan(self) -> Floats:
        axes = [(np.arange(levels(item)) + 0.5) / levels(item) for item in self.ranges]
        return self.crossed(self.every_choice(), np.array(list(itertools.product(*axes))))

    def crossed(self, points: Floats, variables: Floats) -> Floats:
        """Each point's choices with each row of `variables`."""
        crossed = np.repeat(points, len(variables), axis=0)
        crossed[:, : self.variables] = np.tile(variables, (len(points), 1))
        return crossed

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """The decision variables are spread evenly, and some lie at their ends."""
        from scipy.stats import qmc

        points = np.zeros((count, self.size))
        if self.variables:
            spread = qmc.Sobol(self.variables, rng=rng).random_base2(math.ceil(math.log2(count)))[:count]
            points[:, : self.variables] = np.clip(1.1 * spread - 0.05, 0, 1)
        for choice, part in self.choices.items():
            ranks = np.tile(np.arange(len(choice.options)), (count, 1))
            points[:, part] = rng.permuted(ranks, axis=1) < choice.count
        return points

    def scattered(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Each point's choices with the same sample of `count` settings."""
        return self.crossed(points, self.sample(count, rng)[:, : self.variables])

    def nudged(self, points: Floats, radius: Any, rng: np.random.Generator) -> Floats:
        moved = points.copy()
        steps = radius * rng.standard_normal((len(points), self.variables))
        moved[:, : self.variables] = np.clip(points[:, : self.variables] + steps, 0, 1)
        return moved

    def swaps(self, point: Floats, most: int, rng: np.random.Generator) -> Floats:
        """Plans with one option changed for another, in random order."""
        pairs = [
            (part.start + out, part.start + into)
            for part in self.choices.values()
            for out in np.flatnonzero(point[part])
            for into in np.flatnonzero(point[part] == 0)
        ]
        picked = rng.permutation(len(pairs))[:most]
        points = np.tile(point, (len(picked), 1))
        for swapped, index in zip(points, picked, strict=True):
            swapped[list(pairs[index])] = 0, 1
        return points

    def written(self, point: Floats) -> list[dict[str, Any]]:
        """The plan's measures, as a study file has them."""
        return [
            nested(measure)
            for index in range(len(self.goal.measures))
            for measure in self._written(index, point)
        ]

    def _written(self, index: int, point: Floats) -> Iterator[dict[str, Any]]:
        def number(item: Range) -> float:
            return _plain(self.value(item, point[None])[0])

        def settled(value: Any) -> Any:
            if isinstance(value, Choice):
                return [value.options[at] for at in np.flatnonzero(point[self.choices[value]])]
            if isinstance(value, Condition):
                return value.text(lambda item: str(number(item)))
            return number(value) if isinstance(value, Range) else value

        given, timeline = self.goal.measures[index], self.goal.widest.timeline
        measure = {key: settled(value) for key, value in given.items() if key != "split"}
        if index in self._triggers:
            first, last, sign = self._triggers[index]
            starts, lifts = self._level(first, point[None]), self._level(last, point[None])
            if starts is not None and lifts is not None and sign * lifts[0] >= sign * starts[0]:
                # It holds while `when` does, so this `until` would mislead.
                del measure["until"]
        place = self.goal.widest.document.place()
        start, end = (timeline.day(measure.get(key) or 0, place) for key in ("start", "end"))
        if "start" in measure and measure.get("end") is not None and end < start:
            measure["end"] = measure["start"]
        if measure.get("repeat") is not None:
            # The search has run a period that is longer than `repeat` without a break.
            repeat = as_number(measure["repeat"])
            length = end - start if measure.get("end") is not None else as_number(measure.get("lasting") or 0)
            if length > repeat:
                measure.pop("end", None)
                measure["lasting"] = _plain(repeat)
        for key in TIMES:
            if timeline.start and isinstance(given.get(key), Range) and isinstance(measure.get(key), int):
                day = measure[key]
                measure[key] = str(timeline.dates(day))[:10] if abs(day) < 1e5 else day
        if index not in self.splits:
            yield measure
            return
        split, supply = self.splits[index], as_number(measure["doses"])
        for name, share in zip(split.names, split.shares(point[None])[0], strict=True):
            if share > 0:
                yield measure | {"doses": _plain(supply * share), given["split"]: [name]}


def levels(item: Range) -> float:
    """How many values a range has."""
    if item.step:
        return math.floor((item.upper - item.lower) / item.step + 1e-9) + 1
    return math.inf if item.upper > item.lower else 1


def variable_for(item: Range, values: Floats) -> Floats:
    """The inverse of `Space.value`, for a range without steps."""
    if _spans_decades(item):
        return np.log(values / item.lower) / math.log(item.upper / item.lower)
    return (values - item.lower) / (item.upper - item.lower)


def _spans_decades(item: Range) -> bool:
    return item.key not in (*TIMES, "lasting") and 0 < 30 * item.lower < item.upper


def _plain(value: float) -> float:
    rounded = float(f"{value:.11g}") if abs(value) > 1e-13 else 0.0
    return int(rounded) if rounded.is_integer() else rounded
