"""From solved runs to a labelled record."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from epiweave.engine.kernels.workspace import Figure
from epiweave.engine.replay import Replay
from epiweave.model.evaluation import evaluate
from epiweave.results.describing import day_coordinates, describe, describe_places, labels
from epiweave.results.outputs import on_regions, values_over_time
from epiweave.results.record import TOTAL, Record
from epiweave.results.reproduction import basic_number
from epiweave.results.runs import Run, series_names
from epiweave.study.definition import Definition
from epiweave.study.geography import Floats, Mask


def assemble(definition: Definition, runs: Mapping[str, Run], warnings: Sequence[str]) -> Record:
    stiff = [name for name, run in runs.items() if run.solution.stiff]
    settings = {"method": "ode", "solver": "Tsit5" + f", and BDF for {', '.join(stiff)}" * bool(stiff)}
    scenarios, with_total = labels(list(runs)), labels([*definition.regions.names, TOTAL])
    totals = {"scenario": scenarios, **day_coordinates(definition), "region": with_total}
    axes = ("scenario", "day", "region")

    by_cell, by_region = zip(*(_variables(run) for run in runs.values()), strict=True)
    series = xr.Dataset(
        {name: ((*axes, "group"), np.stack([run[name] for run in by_cell])) for name in by_cell[0]},
        {**totals, "region": with_total[:-1], "group": labels(definition.groups.names or [""])},
    )
    outputs = xr.Dataset(
        {name: (axes, np.stack([run[name] for run in by_region])) for name in by_region[0]}, totals
    )
    course = xr.Dataset(
        {"prevalence": (axes, np.array([run.solution.prevalence for run in runs.values()]))}, totals
    )
    if any(run.plan.triggers for run in runs.values()):
        course["triggered"] = (axes, np.stack([_triggered(run) for run in runs.values()]))

    figures = np.stack([run.solution.summary[..., 0] for run in runs.values()], axis=1)
    summary = summary_dataset(figures, ("scenario", "region"), {"scenario": scenarios, "region": with_total})
    summary["R0"] = ("scenario", [basic_number(run.plan) for run in runs.values()])
    return Record(
        describe(definition, list(runs), settings, warnings),
        series if definition.groups.names else series.squeeze("group", drop=True),
        summary,
        course,
        describe_places(definition),
        outputs=outputs if by_region[0] else xr.Dataset(),
    )


def summary_dataset(figures: Floats, axes: tuple[str, ...], coordinates: Mapping[str, Any]) -> xr.Dataset:
    """`figures` is by `Figure` and then `axes`. The baseline is the first scenario."""
    summary = xr.Dataset({figure.name.lower(): (axes, figures[figure]) for figure in Figure}, coordinates)
    summary["averted"] = (summary.infections.isel(scenario=0, drop=True) - summary.infections).transpose(
        *axes
    )
    return summary


def _variables(run: Run) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Every series by (time, region, group), and the named outputs by (time, region and total)."""
    definition = run.plan.definition
    shape = (len(definition.timeline.times), *definition.groups.shares.shape, 1)
    series = {
        name: values.reshape(shape)
        for name, values in zip(series_names(definition), run.solution.series, strict=True)
    }
    totals = {}
    if formulas := definition.model.outputs:
        values = values_over_time(Replay(run.plan, run.solution.switched), list(formulas.values()), series)
        series |= {
            name: np.broadcast_to(evaluate(formula, values), shape) for name, formula in formulas.items()
        }
        totals = {name: on_regions(definition, formula, values)[..., 0] for name, formula in formulas.items()}
    return {name: values[..., 0] for name, values in series.items()}, totals


def _triggered(run: Run) -> Mask:
    definition = run.plan.definition
    times = definition.timeline.times
    held = np.zeros((len(times), len(definition.regions.names)), dtype=bool)
    triggers = [measure for measure in run.plan.measures if measure.when is not None]
    for measure, switched in zip(
        triggers, () if run.solution.switched is None else run.solution.switched, strict=True
    ):
        days = np.floor(times - measure.written.lag + 1e-9).astype(int)
        in_window = (days >= 0) & (times < measure.stop)
        held |= switched[np.maximum(days, 0)] & in_window[:, None] & measure.cells.any(axis=1)
    return np.column_stack([held, held.any(axis=1)])
