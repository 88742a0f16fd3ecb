"""Forecasts made afresh at each past week's end, from only what was known then, and set beside what followed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from epiweave.engine.jobs.blocks import Arrays, in_blocks
from epiweave.errors import InputError
from epiweave.forecasting.hindsight import as_of
from epiweave.forecasting.mechanistic import QuantileForecast, quantile_forecasts, weekly_estimate
from epiweave.forecasting.scores import covered, flat_baseline, weighted_interval_score
from epiweave.forecasting.weeks import closing, last_edge, whole_weeks
from epiweave.inference.estimation import Progress
from epiweave.inference.observations import SLACK, Observations, place_names
from epiweave.study.definition import Definition

_SCORES = ["wis", "baseline_wis", "coverage_50", "coverage_90"]


class _Listener:
    """Hears an origin's progress here. It is left behind when the job goes to a cluster."""

    def __init__(self, hear: Callable[[int, float], None] | None = None) -> None:
        self.hear = hear

    def __reduce__(self) -> tuple[Any, ...]:
        return _Listener, ()

    def __repr__(self) -> str:
        return "listener"


@dataclass(frozen=True, eq=False)
class Origins:
    definition: Definition
    series: tuple[Observations, ...]
    phase: int
    days: tuple[int, ...]
    weeks: int
    seed: int
    listener: _Listener = field(default_factory=_Listener)

    def __call__(self, block: int, threads: int | None) -> Arrays:
        origin, hear = self.days[block], self.listener.hear
        tracker = Progress(None if hear is None else lambda share: hear(block, share))
        known = [one.known_by(origin) for one in self.series]
        found = weekly_estimate(
            as_of(self.definition, origin), known, method="optimum", seed=self.seed, threads=threads,
            tracker=tracker,
        )  # fmt: skip
        (made,) = quantile_forecasts(found, [found.problem.scenario], origin, self.weeks, blind=True).values()
        names = [one.observed.name for one in self.series]
        arrays: Arrays = {"converged": np.array(found.optimum.converged)}
        for forecast in made:
            index = names.index(forecast.series)
            arrays |= {f"places{index}": forecast.places, f"quantiles{index}": forecast.quantiles}
        return arrays


def origin_days(
    definition: Definition, series: Sequence[Observations], phase: int, history: int
) -> tuple[int, ...]:
    """Week ends within the run, with `history` weeks of counts before them and a whole week after."""
    first = min(float(one.rows.start[one.rows.start > -SLACK].min()) for one in series)
    last = max(float(closing(one).max()) for one in series)
    earliest = last_edge(math.floor(first) + 7 * history + 6, phase)
    latest = min(last_edge(last, phase) - 7, math.floor(definition.timeline.days))
    if not (days := tuple(range(earliest, latest + 1, 7))):
        weeks = (min(last, definition.timeline.days) - first) // 7
        cause = f"a backtest needs {history} weeks of counts and a whole week after them, and the run has {weeks:.0f}."
        raise InputError(cause, series[0].observed.place, "Lower --history (history=), or check `days`.")
    return days


def run_origins(
    job: Origins, *, threads: int | None, cluster: Any, progress: Callable[[float], None] | None
) -> tuple[list[QuantileForecast], list[int]]:
    """The forecasts, and the origins whose fit did not converge."""
    if progress:
        job = replace(job, listener=_Listener(lambda block, share: progress((block + share) / len(job.days))))
    made, unsettled = [], []
    done = in_blocks(job, len(job.days), threads=threads, cluster=cluster, progress=progress)
    for origin, arrays in zip(job.days, done, strict=True):
        unsettled += [origin] * (not arrays["converged"])
        made += [
            QuantileForecast(one.observed.name, origin, arrays[f"places{index}"], arrays[f"quantiles{index}"])
            for index, one in enumerate(job.series)
            if f"places{index}" in arrays
        ]
    return made, unsettled


def scored(job: Origins, made: Sequence[QuantileForecast]) -> pd.DataFrame:
    """A row for each forecast whose week was reported in full. Counts are as reported, backlogs and all."""
    truths = {one.observed.name: whole_weeks(one, job.phase) for one in job.series}
    names, rows = place_names(job.definition), []
    for forecast in made:
        for place, quantiles in zip(forecast.places, forecast.quantiles, strict=True):
            truth = truths[forecast.series].take(truths[forecast.series].place == place)
            horizons = np.round((truth.end - forecast.origin) / 7).astype(int)
            past = truth.take((horizons <= 0) & (truth.end > 0))
            ahead = (horizons > 0) & (horizons <= job.weeks)
            if not len(past):
                continue
            weeks, counts = horizons[ahead] - 1, truth.value[ahead]
            baseline = flat_baseline(past.end, past.value, forecast.origin, job.weeks)
            figures = zip(
                weeks + 1,
                counts,
                weighted_interval_score(quantiles[weeks], counts),
                weighted_interval_score(baseline[weeks], counts),
                covered(quantiles[weeks], counts, 0.5),
                covered(quantiles[weeks], counts, 0.9),
                strict=True,
            )
            rows += [(forecast.origin, forecast.series, names[place], *row) for row in figures]
    if not rows:
        cause = "no week was reported in full, so nothing can be scored."
        raise InputError(cause, job.series[0].observed.place, "Check the day on which weeks end.")
    return pd.DataFrame(rows, columns=["origin", "target", "location", "horizon", "observed", *_SCORES])


def summarised(scores: pd.DataFrame, by: str) -> pd.DataFrame:
    """Mean scores for each target and each value of `by`, and then for `all` of those."""
    parts = []
    for _, own in scores.groupby("target", sort=False):
        for rows in (own.sort_values(by, kind="stable"), own.assign(**{by: "all"})):
            groups = rows.groupby(["target", by], sort=False)
            means = groups[_SCORES].mean()
            means.insert(0, "forecasts", groups.size())
            baseline = means["baseline_wis"]
            means.insert(3, "relative_wis", means["wis"] / baseline.where(baseline > 0))
            parts.append(means.reset_index())
    return pd.concat(parts, ignore_index=True)
