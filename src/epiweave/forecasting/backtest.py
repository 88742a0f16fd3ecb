"""Forecasts made afresh at each past week's end, from only what was known then."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np

from epiweave.engine.jobs.blocks import Arrays, in_blocks
from epiweave.errors import listing
from epiweave.forecasting.doubts import beyond_experience
from epiweave.forecasting.forecast import Task, forecastable, make_forecasts
from epiweave.forecasting.hindsight import as_of
from epiweave.forecasting.history import History
from epiweave.forecasting.quantiles import QuantileForecast
from epiweave.inference.estimation import Progress
from epiweave.inference.observations import SLACK, Observations
from epiweave.study.definition import Definition
from epiweave.study.questions.fit import read_fit

REPORTING_DAYS = 5
"""An origin sees a file's revisions up to so many days after its last week."""
_TROUBLES = (
    "The fit did not converge at {}. Those forecasts are scored all the same.",
    "No forecast was made at {}, as there were no counts to fit then.",
    "The forecasts at {} ran far outside all the counts before them. They are scored all the same.",
)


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
    history: tuple[History, ...] = ()
    window: int | None = None
    mechanistic: bool = False
    listener: _Listener = field(default_factory=_Listener)

    def known_at(self, origin: int) -> list[Observations]:
        return [one.known_by(origin, REPORTING_DAYS) for one in self.series]

    def first_day(self, origin: int) -> int:
        return max(origin - self.window, 0) if self.window else 0

    def __call__(self, block: int, threads: int | None) -> Arrays:
        origin, hear, known = self.days[block], self.listener.hear, self.known_at(self.days[block])
        first, timeline = self.first_day(origin), self.definition.timeline
        if not any((one.rows.start > first - SLACK).any() for one in forecastable(self.definition, known)):
            return {"converged": np.array(True)}
        timeline = replace(timeline, days=max(timeline.days, origin))
        definition = as_of(replace(self.definition, timeline=timeline), origin)
        task = Task(definition, known, self.history, origin, self.weeks, self.mechanistic, first, blind=True)
        tracker = Progress(None if hear is None else lambda share: hear(block, share))
        scenario = read_fit(definition).scenario
        found = make_forecasts(
            task, [scenario], method="optimum", seed=self.seed, threads=threads, tracker=tracker
        )
        names, made = [one.observed.name for one in self.series], found.made[scenario]
        arrays: Arrays = {
            "converged": np.array(found.estimate.optimum.converged),
            "beyond": np.array(
                any(beyond_experience(definition, one, found.reports[one.series]) for one in made)
            ),
        }
        for forecast in made:
            index = names.index(forecast.series)
            arrays |= {f"places{index}": forecast.places, f"quantiles{index}": forecast.quantiles}
        return arrays


def run_origins(
    job: Origins, *, threads: int | None, cluster: Any, progress: Callable[[float], None] | None
) -> tuple[list[QuantileForecast], list[str]]:
    """The forecasts, and warnings."""
    if progress:
        job = replace(job, listener=_Listener(lambda block, share: progress((block + share) / len(job.days))))
    made, troubles = [], {sentence: list[str]() for sentence in _TROUBLES}
    done = in_blocks(job, len(job.days), threads=threads, cluster=cluster, progress=progress)
    for origin, arrays in zip(job.days, done, strict=True):
        found = not arrays["converged"], "beyond" not in arrays, arrays.get("beyond", False)
        for sentence in compress(_TROUBLES, found):
            troubles[sentence].append(job.definition.timeline.label(origin - 1))
        made += [
            QuantileForecast(one.observed.name, origin, arrays[f"places{index}"], arrays[f"quantiles{index}"])
            for index, one in enumerate(job.series)
            if f"places{index}" in arrays
        ]
    return made, [sentence.format(listing(dates, 4)) for sentence, dates in troubles.items() if dates]
