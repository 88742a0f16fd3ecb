"""Answering `sensitivity`: how much of each outcome's spread each number explains."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiweave import limits
from epiweave.analysis.reproduction import basic_numbers
from epiweave.arrays import Floats
from epiweave.engine.batch import Keep, Patches, figure_names
from epiweave.engine.ode.solver import Solver
from epiweave.errors import InputError, suggestion
from epiweave.planning.effort import RunCounter, chunk_size
from epiweave.planning.sensitivity.indices import (
    partial_rank_correlations,
    saltelli_design,
    sobol_indices,
)
from epiweave.results.frames import SUMMARY_COLUMNS
from epiweave.simulation.compiling import compile_scenario
from epiweave.study.definition import BASELINE, Definition
from epiweave.study.parameters.distributions import Distribution
from epiweave.study.parameters.references import ParameterReference, opened
from epiweave.study.parameters.uncertainty import read_uncertainty
from epiweave.study.questions.periods import overlapping
from epiweave.study.questions.sensitivity import read_sensitivity

INDICES = ("first_order", "total", "prcc")
_WIDE = 0.2  # an interval of a total index that earns a warning


@dataclass(frozen=True, eq=False)
class Influences:
    definition: Definition
    inputs: dict[str, Distribution]
    region: str
    samples: int
    seed: int
    table: pd.DataFrame
    """Within each scenario and outcome, the number with the greatest total index comes first."""
    spreads: dict[tuple[str, str], Floats]
    """By scenario and outcome, its 5%, 50% and 95% points."""
    warnings: list[str]
    cut_short: bool
    """Whether over one run in twenty is still rising on the last day."""


def find_influences(
    definition: Definition,
    scenarios: Sequence[str],
    outcomes: Sequence[str] | None,
    region: str,
    samples: int,
    seed: int,
    threads: int | None,
    progress: Callable[[float], None] | None,
) -> Influences:
    inputs, counter, rng = _inputs(definition), RunCounter(progress), np.random.default_rng(seed)
    references, wanted = list(inputs), _outcomes(definition, outcomes, region)
    places = [*definition.regions.names, "total"]
    if region not in places:
        raise InputError(f'there is no region "{region}".', fix=suggestion(region, places))
    runs = samples * (len(references) + 2)
    limits.at_most(runs, limits.SETS, "runs", fix="Use fewer samples.")
    size = 8 * runs * 3 * (len(references) + len(wanted) * len(scenarios))
    limits.within_memory(size, "This analysis", "Use fewer samples.")
    design = saltelli_design(len(references), samples, rng).reshape(runs, -1)
    table = np.column_stack(
        [law.quantile(column) for law, column in zip(inputs.values(), design.T, strict=True)]
    )

    counter.stage(0.98, runs * len(scenarios))
    found: dict[tuple[str, str], Floats] = {}
    cut_short = 0.0
    for scenario in scenarios:
        figures = _solve(
            definition, scenario, references, table, places.index(region), "R0" in wanted, counter, threads
        )
        if scenario == BASELINE:
            unchecked = figures["infections"]
        figures["averted"] = unchecked - figures["infections"]
        cut_short = max(cut_short, float(np.mean(figures["peak_day"] == definition.timeline.days)))
        found |= {(scenario, name): figures[name] for name in wanted}
    noise = {key: unchecked if key[1] == "averted" else values for key, values in found.items()}
    # An outcome that moves no more than the solver's error would have indices of that error.
    varying = {
        key: values
        for key, values in found.items()
        if np.ptp(values) > 100 * definition.tolerance * np.abs(noise[key]).max()
    }
    if not varying:
        cause = f"over these ranges there is no change in {', '.join(wanted)}, or it is not defined."
        raise InputError(
            cause, definition.document.place("sensitivity"), "Vary other numbers, or widen the ranges."
        )

    outputs = np.array(list(varying.values())).reshape(len(varying), -1, samples).swapaxes(0, 1)
    sobol = sobol_indices(outputs)
    prcc = partial_rank_correlations(table[: 2 * samples], np.hstack([outputs[0], outputs[1]]))
    frame = _table(list(varying), region, references, np.concatenate([sobol, prcc[:, None]], axis=1))
    spreads = {key: np.quantile(values[: 2 * samples], [0.05, 0.5, 0.95]) for key, values in varying.items()}
    warnings = [
        f"{name} does not vary in any scenario, or is not always defined, so it has no indices."
        for name in outcomes or ()
        if name not in {outcome for _, outcome in varying}
    ]
    warnings += _cautions(scenarios, references, frame)
    varying_by = dict(zip(references, table.T, strict=True))
    warnings += dict.fromkeys(
        measure.place.says(
            "this measure would repeat before it has ended in some runs, and holds without a break there."
        )
        for scenario in scenarios
        for measure in overlapping(definition, scenario, varying_by)
    )
    if cut_short > 0.05:
        warnings.append(
            f"up to {cut_short:.0%} of a scenario's runs are still rising on the last day. Raise `days`."
        )
    counter.finish()
    laws = {reference.name: law for reference, law in inputs.items()}
    return Influences(definition, laws, region, samples, seed, frame, spreads, warnings, cut_short > 0.05)


def _inputs(definition: Definition) -> dict[ParameterReference, Distribution]:
    """Without a section, the study's distributions serve. A fit's draws do not, as they are not independent."""
    if inputs := read_sensitivity(definition):
        return inputs
    uncertainty = read_uncertainty(definition)
    if not uncertainty.distributions:
        fix = "Add one, as in sensitivity: {beta: {between: [0.2, 0.5]}}."
        raise InputError("this study has no `sensitivity` section.", definition.document.place(), fix)
    return dict(zip(uncertainty.references, uncertainty.distributions, strict=False))


def _outcomes(definition: Definition, asked: Sequence[str] | None, region: str) -> list[str]:
    known = [*SUMMARY_COLUMNS, *definition.outcomes]
    for name in asked or ():
        if name not in known:
            raise InputError(f'"{name}" is not an outcome.', fix=suggestion(str(name), known))
        if name == "R0" and region != "total":
            raise InputError("R0 belongs to the whole study, not to a region.", fix="Leave out the region.")
    return list(dict.fromkeys(asked or (name for name in known if name != "R0" or region == "total")))


def _solve(
    definition: Definition,
    scenario: str,
    references: list[ParameterReference],
    table: Floats,
    place: int,
    with_r0: bool,
    counter: RunCounter,
    threads: int | None,
) -> dict[str, Floats]:
    compiled = compile_scenario(opened(definition, references), scenario)
    patches, size = Patches.for_references(compiled, references), chunk_size(compiled, 0)
    solver, parts, numbers = Solver(compiled, Keep(), patches), [], []
    for first in range(0, len(table), size):
        rows = table[first : first + size]
        solution = solver.solve(rows, threads=threads, progress=counter.add)
        for index, error in solution.failures.items():
            pairs = zip(references, rows[index], strict=True)
            values = ", ".join(f"{reference.name} = {value:.4g}" for reference, value in pairs)
            cause = f"with {values}: {getattr(error, 'cause', error)}"
            raise InputError(cause, definition.document.place("sensitivity"), "Narrow the ranges.")
        parts.append(solution.summary[:, place].copy())
        for at in range(0, len(rows) * with_r0, 256):
            numbers.append(basic_numbers(compiled, patches, rows[at : at + 256]))
            counter.add(0)
    figures = dict(zip(figure_names(definition), np.hstack(parts), strict=True))
    return figures | ({"R0": np.concatenate(numbers)} if with_r0 else {})


def _table(
    keys: list[tuple[str, str]], region: str, references: list[ParameterReference], indices: Floats
) -> pd.DataFrame:
    """`indices` is by (estimate, lower or upper; index; output; input)."""
    columns = [f"{name}{end}" for name in INDICES for end in ("", "_lower", "_upper")]
    rows = [
        [scenario, region, outcome, references[own].name, *indices[:, :, output, own].T.ravel()]
        for output, (scenario, outcome) in enumerate(keys)
        for own in np.argsort(-indices[0, 1, output], kind="stable")
    ]
    return pd.DataFrame(rows, columns=["scenario", "region", "outcome", "parameter", *columns])


def _cautions(
    scenarios: Sequence[str], references: list[ParameterReference], frame: pd.DataFrame
) -> list[str]:
    found = [
        f'"{reference.name}" belongs to a scenario that was not run, so it has no effect.'
        for reference in references
        if reference.scenario not in (None, *scenarios)
    ]
    if wide := list(dict.fromkeys(frame.outcome[frame.total_upper - frame.total_lower > _WIDE])):
        found.append(f"the intervals are wide for {', '.join(wide)}. More samples would narrow them.")
    return found
