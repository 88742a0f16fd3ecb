"""What follows a study's last day, which may change the order of its scenarios."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from epiweave import limits
from epiweave.arrays import Floats
from epiweave.engine.batch import Keep, Patches
from epiweave.engine.ode.solver import Solver
from epiweave.errors import InputError
from epiweave.results.record import LATER
from epiweave.simulation.compiling import compile_scenario
from epiweave.study.definition import Definition
from epiweave.study.parameters.references import ParameterReference

_MOST_DRAWS = 16
_MOST_WORK = 1e8
"""Pools and links, times days and runs: about a second. A larger study is not run on."""


def horizon(days: float) -> float:
    """How far a run of so many days is taken on."""
    return min(max(4 * days, days + 730), limits.DAYS)


def run_on(
    definition: Definition,
    scenarios: Sequence[str],
    references: Sequence[ParameterReference] = (),
    draws: Floats | None = None,
) -> xr.Dataset:
    """By scenario, the infections and deaths from the last day to a later one, under the ODE. With draws, their mean.

    Empty where there is nothing to compare, or it cannot be done.
    """
    model, days, mobility = definition.model, definition.timeline.days, definition.mobility
    end, table = horizon(days), draws[:_MOST_DRAWS] if references and draws is not None else np.zeros((1, 0))
    regions, groups = definition.groups.shares.shape
    size = groups * (
        regions * (len(model.compartments) + len(model.flows)) + (len(mobility.origin) if mobility else 0)
    )
    if len(scenarios) < 2 or end <= days or size * end * len(scenarios) * math.sqrt(len(table)) > _MOST_WORK:
        return xr.Dataset()
    longer = replace(definition, timeline=replace(definition.timeline, days=end, step=days))
    names, found = tuple(flow.name for flow in model.flows), []
    counted = np.array([[model.infects_people(flow), model.kills(flow)] for flow in model.flows], dtype=float)
    try:
        for scenario in scenarios:
            compiled = compile_scenario(longer, scenario)
            solver = Solver(
                compiled, Keep(names, summary=False), Patches.for_references(compiled, references)
            )
            solution = solver.solve(table, threads=1)
            if solution.failures:
                return xr.Dataset()
            found.append(solution.series[:, 1:-1].sum(axis=(1, 2)).mean(axis=1) @ counted.reshape(-1, 2))
    except InputError:
        return xr.Dataset()
    infections, deaths = np.transpose(found)
    later = {"infections": ("scenario", infections), "deaths": ("scenario", deaths), "day": ((), float(end))}
    return xr.Dataset({LATER + name: values for name, values in later.items()})
