"""Running a study's scenarios once each, and what is worth a warning in the outcome."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from epiweave import limits
from epiweave.engine.batch import Keep, Solution
from epiweave.engine.ode import Solver
from epiweave.study.arrays.build import build_plan
from epiweave.study.arrays.plan import Plan
from epiweave.study.definition import Definition
from epiweave.study.geography import Floats


@dataclass(frozen=True, eq=False)
class Run:
    plan: Plan
    solution: Solution


@contextmanager
def attempt(what: str, run: Run, warnings: list[str]) -> Iterator[None]:
    """A part of a run's analysis. If it fails, that is a warning, and the run's result is kept."""
    try:
        yield
    except Exception as error:
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        warnings.append(f'In the scenario "{run.plan.scenario}", {what} could not be computed: {cause}')


def series_names(definition: Definition) -> tuple[str, ...]:
    return (*definition.compartments, *(flow.name for flow in definition.model.flows))


class Runner:
    """Keeps each scenario's plan and working memory, so that running it again costs only the solving."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self._keep = Keep(series_names(definition), tallies=True)
        self._solvers: dict[str, Solver] = {}
        variables = len(self._keep.series) + len(definition.model.outputs) + 4
        # The series, their labelled copy, and the table made from that.
        self._scenario_bytes = (
            3 * 8 * variables * len(definition.timeline.times) * definition.groups.shares.size
        )

    def run(self, scenarios: Sequence[str]) -> dict[str, Run]:
        fix = "Use a longer `step`, fewer regions or groups, or run fewer scenarios at a time."
        limits.within_memory(
            self._scenario_bytes * len(scenarios), "These results", fix, self.definition.document.place()
        )
        runs = {}
        for name in scenarios:
            solver = self._solvers.get(name) or Solver(build_plan(self.definition, name), self._keep)
            if self._scenario_bytes * len(self.definition.scenarios) < 500_000_000:
                self._solvers[name] = solver
            runs[name] = Run(solver.plan, solver.solve_one())
        return runs


def run_warnings(runs: Mapping[str, Run]) -> list[str]:
    found: list[str] = []
    for run in runs.values():
        if run.plan.measures:
            found += shortfalls(run.plan, run.solution.tallies[:, :, 0])
            found += _idle_triggers(run)
    return found


def shortfalls(plan: Plan, tallies: Floats) -> Iterator[str]:
    """`tallies` is by (measure, 2), as in `Solution`."""
    for measure, (reached, meant) in zip(plan.measures, tallies.tolist(), strict=True):
        if measure.amount in ("count", "doses") and meant - reached > 1e-6 * meant:
            if measure.amount == "doses":
                slip = (
                    f"{meant - reached:,.0f} of {meant:,.0f} doses went unused, as {measure.target} ran out."
                )
            else:
                slip = f"{meant:,.10g} people were to be moved, but {measure.target} had only {reached:,.6g}."
            yield measure.place.says(f'in the scenario "{plan.scenario}", {slip}')


def _idle_triggers(run: Run) -> Iterator[str]:
    triggers = [measure for measure in run.plan.measures if measure.when is not None]
    for measure, switched in zip(
        triggers, () if run.solution.switched is None else run.solution.switched, strict=True
    ):
        if not switched[:, measure.cells.any(axis=1)].any():
            yield measure.place.says(f'in the scenario "{run.plan.scenario}", the trigger never fired.')
