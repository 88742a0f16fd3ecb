"""`keep`: by how much a run's totals pass its limits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiweave.arrays import Floats
from epiweave.errors import InputError
from epiweave.model.aggregation import on_totals
from epiweave.model.evaluation import evaluate
from epiweave.model.expression import Call, Expression, Name, Number, call, names_in, rewrite
from epiweave.study.definition import Definition
from epiweave.study.questions.optimize import PLAN


@dataclass(frozen=True)
class Bound:
    """One inequality, as the side that counts people and the side that limits it."""

    watched: Expression
    limit: Expression
    upper: bool


class Limit:
    def __init__(self, definition: Definition, condition: Expression, row_days: float) -> None:
        self.condition = condition
        self.row_days = row_days
        """A flow counts the people moved in so many days: the study's own `step`."""
        self._counts = definition.model.counts | {*definition.flow_names}
        self.bounds = list(self._bounds(condition))
        self._check_parameters(definition)

    def _bounds(self, condition: Any, negated: bool = False) -> Iterator[Bound]:
        if condition.op in ("and", "or", "not"):
            for part in condition.args:
                yield from self._bounds(part, negated != (condition.op == "not"))
            return
        left, right = condition.args
        if self.counts_people(left):
            yield Bound(left, right, (condition.op[0] == "<") != negated)
        else:
            yield Bound(right, left, (condition.op[0] == ">") != negated)

    def counts_people(self, formula: Expression) -> bool:
        return not (self._counts - {"population", "N"}).isdisjoint(names_in(formula))

    def _check_parameters(self, definition: Definition) -> None:
        measures, place = definition.scenarios[PLAN], definition.document.place("optimize", "keep")
        lone = rewrite(
            on_totals(self.condition, self._counts),
            lambda node: Number(0) if isinstance(node, Call) and node.op == "total" else None,
        )
        for name in followed(definition, lone):
            own = definition.parameters.get(name)
            narrowed = any(m.target == name and (m.written.regions or m.written.groups) for m in measures)
            split = name == "population" and definition.population.size > 1
            if narrowed or split or (own and (own.differs_along(0) or own.differs_along(1))):
                cause = f'`keep` is tested on the totals, and "{name}" differs by region or group.'
                raise InputError(cause, place, "Write the limit for all of them together as one number.")
        triggered = {measure.target for measure in measures if measure.when is not None}
        for name in triggered & followed(definition, self.condition) & set(definition.parameters):
            raise InputError(f'`keep` cannot follow "{name}", which a trigger changes.', place)

    def total(self, formula: Expression, values: Mapping[str, Floats], shape: tuple[int, ...]) -> Floats:
        """It broadcasts to (time, set), and the values to `shape`, which is (time, region, group, set)."""

        def one_value(node: Expression) -> Expression | None:
            if isinstance(node, Name):
                return call("first", node)
            return node if isinstance(node, Call) and node.op == "total" else None

        def summed(part: Floats) -> Floats:
            if shape[1:3] == (1, 1):
                return part[:, 0, 0]
            return np.broadcast_to(part, (len(part), *shape[1:3], part.shape[-1])).sum(axis=(1, 2))

        totalled = rewrite(on_totals(formula, self._counts), one_value)
        found: Floats = np.atleast_2d(
            evaluate(totalled, values, total=summed, first=lambda part: part[:, 0, 0])
        )
        steady = (found[0] == found[-1]).all() and (found == found[0]).all()
        return found[:1] if steady else found

    def excess(
        self, values: Mapping[str, Floats], shape: tuple[int, ...], *, by_time: bool = False
    ) -> Floats:
        """From −1 to 1: negative where the condition holds, and nearer 0 the closer the call.

        By (time, set), or else each set's greatest.
        """

        def of(node: Any, by_time: bool) -> Floats:
            if node.op == "not":
                return -of(node.args[0], True)
            if node.op in ("and", "or"):
                parts = (of(part, by_time or node.op == "or") for part in node.args)
                return (np.maximum if node.op == "and" else np.minimum)(*parts)
            low, high = (
                self.total(side, values, shape) for side in node.args[:: 1 if "<" in node.op else -1]
            )
            if not by_time and 1 in (len(low), len(high)):
                # Against a steady limit only the extreme matters, which saves as much time as the solving takes.
                low, high = low.max(axis=0, keepdims=True), high.min(axis=0, keepdims=True)
            # Against a limit of 0, the sum of the two sides alone would make every miss look alike.
            size = np.abs(low) + np.abs(high) + (low * high == 0)
            return np.where(low == high, -1.0 if "=" in node.op else 1e-300, (low - high) / size)

        with np.errstate(all="ignore"):
            found = of(self.condition, by_time)
        found = np.broadcast_to(found, (shape[0], shape[-1])) if by_time else found.max(axis=0)
        return np.nan_to_num(found, nan=1.0)


def followed(definition: Definition, formula: Expression) -> set[str]:
    """The names in a formula, with all that its parameters follow in turn."""
    return definition.followed(names_in(formula), definition.scenarios[PLAN])
