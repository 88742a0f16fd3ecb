"""Everything that one `run` produced."""

from dataclasses import dataclass, field

import xarray as xr

from epiweave.results.about import About

TOTAL = "total"
LATER = "later."
INDICATORS = ("growth_rate", "doubling_time", "herd_immunity", "threshold", "final_size", "never_infected")
"""The figures of `analysis` that have one value for each scenario."""


@dataclass(frozen=True)
class Record:
    """Each dataset is a group of `result.nc`. `day` has a `date` coordinate where the study has a start."""

    about: About
    series: xr.Dataset
    """Each compartment, flow and named output, by (scenario, day, region[, group])."""
    summary: xr.Dataset
    """`peak`, `peak_day`, `infections`, `deaths`, `averted`, `waves` and `arrival_day` by (scenario, region),
    and `R0` by scenario. `region` ends with `total`. The attribute `outcomes` names any of the study's own.
    From 0.2.0 there is also `cost` by scenario, and where the scenarios were run on to `later.day`, the further
    `later.infections` and `later.deaths`."""
    course: xr.Dataset
    """`prevalence` by (scenario, day, region), where `region` ends with `total`. Where a scenario has
    triggers, `triggered` by the same axes says whether any of them was in force."""
    outputs: xr.Dataset = field(default_factory=xr.Dataset, kw_only=True)
    """Each named output by the axes of `course`. One such as `I / N` cannot be summed from `series`."""
    analysis: xr.Dataset = field(default_factory=xr.Dataset, kw_only=True)
    """Reproduction numbers over time, growth, thresholds, equilibria and waves. With several strains, also
    `strain_R0` by (scenario, strain) and `strain_Rt` by (scenario, strain, day, region)."""
    spread: xr.Dataset = field(default_factory=xr.Dataset, kw_only=True)
    """For many runs, the quantiles over them."""
    places: xr.Dataset
    """`population` by region, with `latitude` and `longitude` where known; `origin`, `destination` (positions
    in `region`) and `weight` by link, before any measure. The attribute `shapes`, where present, is a GeoJSON
    FeatureCollection whose features have the property `region`."""
