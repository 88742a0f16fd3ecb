"""From an ensemble's gathered runs to a labelled record."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from epiweave.results.assembly import summary_dataset
from epiweave.results.describing import day_coordinates, describe, describe_places, labels
from epiweave.results.ensembles.gathering import Gathered
from epiweave.results.record import TOTAL, Record
from epiweave.results.reproduction import basic_number, basic_numbers
from epiweave.results.runs import series_names
from epiweave.study.definition import Definition

QUANTILES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)


def label(definition: Definition, gathered: Gathered, warnings: Sequence[str]) -> Record:
    """As for one run, with these differences.

    `series`, `outputs` and `summary` have the axis `run`, and `summary` also has `infected_at_end`. `course` is
    the mean over the runs. `spread` has `prevalence` and `new_infections` (a day) by (scenario, quantile, day,
    region), and for an uncertain study `draws` by (run, number).
    """
    job = gathered.job
    with_total = labels([*definition.regions.names, TOTAL])
    totals = {"scenario": labels(job.scenarios), **day_coordinates(definition), "region": with_total}
    axes, kept = ("scenario", "run", "day", "region"), {**totals, "run": np.arange(job.kept)}

    by_cell = dict(zip(series_names(definition), np.moveaxis(gathered.whole("series"), 2, 0), strict=True))
    outputs = xr.Dataset()
    if names := definition.model.outputs:
        by_cell |= zip(names, np.moveaxis(gathered.whole("outputs"), 2, 0), strict=True)
        by_region = zip(names, np.moveaxis(gathered.whole("totals"), 2, 0), strict=True)
        outputs = xr.Dataset({name: (axes, values) for name, values in by_region}, kept)
    series = xr.Dataset(
        {
            name: ((*axes, "group"), values.reshape(*values.shape[:3], *definition.groups.shares.shape))
            for name, values in by_cell.items()
        },
        {**kept, "region": with_total[:-1], "group": labels(definition.groups.names or [""])},
    )

    by_run = ("scenario", "run", "region")
    every_run = {"scenario": totals["scenario"], "run": np.arange(job.runs), "region": with_total}
    summary = summary_dataset(np.moveaxis(gathered.whole("figures"), 2, 0), by_run, every_run)
    summary["infected_at_end"] = (by_run, gathered.whole("at_end"))
    summary["R0"] = (
        by_run[:2],
        [
            basic_numbers(plan, patches, job.table) if job.knobs else np.full(job.runs, basic_number(plan))
            for plan, patches in zip(job.plans, job.patches, strict=True)
        ],
    )
    return Record(
        describe(definition, job.scenarios, _settings(gathered), warnings),
        series if definition.groups.names else series.squeeze("group", drop=True),
        summary,
        xr.Dataset({"prevalence": (("scenario", "day", "region"), gathered.mean_prevalence)}, totals),
        describe_places(definition),
        outputs=outputs,
        spread=_spread(gathered, totals),
    )


def _spread(gathered: Gathered, totals: dict[str, Any]) -> xr.Dataset:
    job, axes = gathered.job, ("scenario", "quantile", "day", "region")
    parts = [np.quantile(gathered.whole(kind), QUANTILES, axis=1) for kind in ("regions", "total")]
    prevalence, infections = np.concatenate(parts, axis=-1).transpose(2, 1, 0, 3, 4)
    lengths = np.diff(job.definition.timeline.times, append=np.nan)[:, None]
    spread = xr.Dataset(
        {"prevalence": (axes, prevalence), "new_infections": (axes, infections / lengths)},
        {**totals, "quantile": list(QUANTILES)},
    )
    if job.knobs:
        drawn = {"run": np.arange(job.runs), "number": labels([knob.name for knob in job.knobs])}
        spread["draws"] = xr.DataArray(job.table, drawn, ("run", "number"))
    return spread


def _settings(gathered: Gathered) -> dict[str, Any]:
    job = gathered.job
    settings: dict[str, Any] = {"method": job.method, "runs": job.runs, "seed": job.seed}
    if job.leap_step is not None:
        settings["leap_step"] = job.leap_step
    return settings | {
        "runs_with_series": job.kept,
        "runs_in_regional_bands": gathered.region_band_runs,
        "runs_in_total_bands": gathered.total_band_runs,
    }
