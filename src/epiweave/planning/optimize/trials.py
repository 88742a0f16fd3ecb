"""Batches of runs of one scenario, reduced to the figures that a plan is judged by."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from epiweave.arrays import Floats
from epiweave.engine.batch import Keep, Patches, figure_names
from epiweave.engine.kernels.workspace import Figure
from epiweave.engine.named_outputs import compartments_read, values_over_time
from epiweave.engine.ode.solver import Solver
from epiweave.engine.replay import Replay
from epiweave.model.expression import names_in
from epiweave.planning.effort import RunCounter, chunk_size
from epiweave.planning.optimize.constraints import Limit, followed
from epiweave.simulation.compiling import compile_scenario
from epiweave.study.definition import Definition
from epiweave.study.parameters.references import ParameterReference, opened
from epiweave.study.questions.optimize import own_key

Figures = dict[str, Floats]
"""The run is the last axis. The summary's figures, the study's outcomes by `own_key`, and `tallies` by (measure, 2).
With a limit, its greatest `excess`, and the `worst` value of what it first watches. With curves, `prevalence` by time
and `by_region` by (infections or deaths, region); with a limit too, `excesses` by time and `bounds` by (bound, watched
or limit, time)."""


@dataclass(frozen=True)
class TrialSetup:
    """What all the runs for one question share."""

    limit: Limit | None
    counter: RunCounter
    threads: int | None


class Trials:
    """A table has a column for each of the `references`, then the runs of columns in `slots` (see `Encoding`)."""

    def __init__(
        self,
        setup: TrialSetup,
        definition: Definition,
        scenario: str,
        references: Sequence[ParameterReference] = (),
        slots: Sequence[tuple[Hashable, int]] = (),
        *,
        curves: bool = False,
    ) -> None:
        self._setup, self._curves = setup, curves
        self.compiled = compiled = compile_scenario(opened(definition, references), scenario)
        drawn = Patches.for_references(compiled, references)
        own = [compiled.slots[key] + offset for key, length in slots for offset in range(length)]
        self._patches = Patches(
            np.append(drawn.slots, own).astype(np.int32),
            np.append(drawn.columns, len(references) + np.arange(len(own))).astype(np.int32),
            np.append(drawn.factors, np.ones(len(own))),
        )
        self._formulas = [setup.limit.condition] if setup.limit else []
        named = {name for formula in self._formulas for name in names_in(formula)}
        self._flows = [name for name in definition.flow_names if name in named]
        series = [*compartments_read(definition, self._formulas), *self._flows]
        self._series = tuple(dict.fromkeys([*series, *definition.model.prevalent * curves]))
        varied = {reference.key or reference.kind for reference in references if reference.kind != "initial"}
        varied |= {
            measure.target for measure in compiled.measures if measure.action not in ("move", "vaccinate")
        }
        read = {name for formula in self._formulas for name in followed(definition, formula)}
        # What `for_R0` gives follows more than its formula names.
        solved = any(quantity.targets for name, quantity in definition.parameters.items() if name in read)
        self._replayed = bool(varied & read) or (solved and bool(references))
        self._fixed: dict[str, Floats] | None = None
        self._solver = Solver(compiled, Keep(self._series, tallies=True), self._patches)
        self.chunk = chunk_size(compiled, len(self._series), self._replayed)
        self.failure: Exception | None = None
        """The error of a run that failed. Such a run's figures are NaN."""

    def run(self, table: Floats) -> Figures:
        return joined([self._run(table[at : at + self.chunk]) for at in range(0, len(table), self.chunk)])

    def run_surely(self, table: Floats) -> Figures:
        figures = self.run(table)
        if self.failure:
            raise self.failure
        return figures

    def _run(self, table: Floats) -> Figures:
        setup, definition, limit = self._setup, self.compiled.definition, self._setup.limit
        solution = self._solver.solve(table, threads=setup.threads, progress=setup.counter.add)
        self.failure = next(iter(solution.failures.values()), self.failure)
        keys = [own_key(name) if name in definition.outcomes else name for name in figure_names(definition)]
        figures = dict(zip(keys, solution.summary[:, -1].copy(), strict=True))
        figures["tallies"] = solution.tallies
        shape = (len(definition.timeline.times), *definition.groups.shares.shape, len(table))
        series = {name: rows.reshape(shape) for name, rows in zip(self._series, solution.series, strict=True)}
        if self._curves:
            infected = [series[name] for name in definition.model.prevalent]
            figures["prevalence"] = np.sum(infected, axis=(0, 2, 3))
            figures["by_region"] = solution.summary[[Figure.INFECTIONS, Figure.DEATHS], :-1]
        if limit is None:
            return figures
        for name in self._flows:
            series[name] = _over_rows(series[name], round(limit.row_days / definition.timeline.step))
        values = self._with_parameters(series, table)
        first = limit.bounds[0]
        figures["excess"] = limit.excess(values, shape)
        worst = (np.max if first.upper else np.min)(limit.total(first.watched, values, shape), axis=0)
        figures["worst"] = np.broadcast_to(worst, len(table))
        if self._curves:
            formulas = [side for bound in limit.bounds for side in (bound.watched, bound.limit)]
            sides = [limit.total(side, values, shape) for side in formulas]
            size = (shape[0], len(table))
            figures["bounds"] = np.reshape([np.broadcast_to(side, size) for side in sides], (-1, 2, *size))
            figures["excesses"] = limit.excess(values, shape, by_time=True)
        return figures

    def _with_parameters(self, series: dict[str, Floats], table: Floats) -> dict[str, Floats]:
        if self._replayed:
            return values_over_time(Replay(self.compiled, None, self._patches, table), self._formulas, series)
        definition = self.compiled.definition
        if self._fixed is None:
            self._fixed = values_over_time(Replay(self.compiled), self._formulas, series)
        values = self._fixed | series
        if "N" in values:
            absent = definition.model.dead + definition.model.environment
            living = (series[name] for name in definition.compartments if name not in absent)
            values["N"] = sum(living, np.zeros(1))
        return values


def _over_rows(moved: Floats, rows: int) -> Floats:
    """At each time, the people moved in the next so many rows. The last whole stretch stands for the times after it."""
    sums = moved[:-1]
    if (rows := min(rows, len(sums))) > 1:
        so_far = np.concatenate([np.zeros_like(sums[:1]), sums.cumsum(axis=0)])
        sums = so_far[rows:] - so_far[:-rows]
    return np.concatenate([sums, sums[-1:].repeat(rows, axis=0)])


def joined(parts: Sequence[Figures], axis: int = -1) -> Figures:
    return {name: np.concatenate([part[name] for part in parts], axis=axis) for name in parts[0]}
