"""What an ensemble's runs say together."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from epiweave.arrays import Floats, Mask
from epiweave.results.frames import long_table
from epiweave.results.record import Record

LEVELS = (0.5, 0.05, 0.95)
"""The median, and the ends of the range that holds 90% of the runs."""


@dataclass(frozen=True)
class Outcomes:
    """Arrays are by (scenario, region and total), after the axis of `LEVELS` where they have three."""

    runs: int
    by_chance: bool
    ranges: dict[str, Floats]
    """For `peak`, `peak_day`, `infections`, `deaths`, `averted` and `arrival_day`, which is infinite for never."""
    mean_averted: Floats
    """The mean of the paired differences, and the ends of its 95% confidence interval."""
    reached: Floats
    """The share of runs in which someone is infected there at an output time."""
    extinct: Floats
    """The share of runs with nobody infected at the end."""
    lasting: Mask
    """By run too: all but those that are extinct after at most `few` new infections."""
    few: Floats
    """By region and total."""
    rising: Floats
    """The share of runs that peak on the last day."""

    @cached_property
    def early(self) -> Floats:
        """The share of runs that die out early."""
        return (~self.lasting).mean(axis=0)


def spread_of(by_run: Floats) -> Floats:
    """At `LEVELS`. Each is some run's own value, so that counts stay whole and "never" has its place in the order."""
    return np.quantile(by_run, LEVELS, axis=0, method="inverted_cdf")


def outcomes_of(record: Record) -> Outcomes:
    summary = record.summary.transpose("run", "scenario", "region")
    runs = summary.sizes["run"]
    values = {
        name: summary[name].to_numpy() for name in ("peak", "peak_day", "infections", "deaths", "averted")
    }
    values["arrival_day"] = np.nan_to_num(summary["arrival_day"].to_numpy(), nan=np.inf, posinf=np.inf)
    ranges = {name: spread_of(each) for name, each in values.items()}
    population = record.places["population"].to_numpy()
    # Outbreaks that fail stay of order 1 and those that take off are of order N, so the root lies between.
    few = np.maximum(10, np.round(np.sqrt(np.append(population, population.sum()))))
    extinct = summary["infected_at_end"].to_numpy() == 0
    return Outcomes(
        runs=runs,
        by_chance=record.about.settings["method"] != "ode",
        ranges=ranges,
        mean_averted=mean_and_interval(values["averted"]),
        reached=np.isfinite(values["arrival_day"]).mean(axis=0),
        extinct=extinct.mean(axis=0),
        lasting=~extinct | (values["infections"] > few),
        few=few,
        rising=(values["peak_day"] == float(record.course["day"][-1])).mean(axis=0),
    )


def mean_and_interval(values: Floats) -> Floats:
    """The mean over the first axis, and the ends of its 95% confidence interval, which one run does not have."""
    runs, mean, margin = len(values), values.mean(axis=0), np.nan
    if runs > 1:
        from scipy.special import stdtrit

        margin = stdtrit(runs - 1, 0.975) * values.std(axis=0, ddof=1) / math.sqrt(runs)
    return np.array([mean, mean - margin, mean + margin])


def outcome_table(record: Record) -> pd.DataFrame:
    found = outcomes_of(record)
    columns = {"chance_reached": found.reached}
    if found.by_chance:
        columns |= {"chance_extinct": found.extinct, "chance_extinct_early": found.early}
    for name, values in (*found.ranges.items(), ("mean_averted", found.mean_averted)):
        columns |= zip((name, f"{name}_lower", f"{name}_upper"), values, strict=True)
    axes = ("scenario", "region")
    for name in record.about.outcomes:
        values = spread_of(record.summary[name].transpose("run", *axes).to_numpy())
        clashes = columns.keys() & {name, f"{name}_lower", f"{name}_upper"}
        label = f"outcomes.{name}" if clashes else name
        columns |= zip((label, f"{label}_lower", f"{label}_upper"), values, strict=True)
    data = {name: (axes, values) for name, values in columns.items()}
    return long_table(xr.Dataset(data, {axis: record.summary[axis] for axis in axes}), axes, list(columns))
