"""`Study.backtest`, and its outcome."""

import os
from collections.abc import Sequence
from typing import Any

import pandas as pd

from epiweave.api.calls import OnProgress, warn, whole
from epiweave.api.forecast import FILES, check_horizons
from epiweave.api.saving import protect_inputs, saving
from epiweave.exchange.hubverse.table import as_dates, hub_table
from epiweave.forecasting.backtest import Origins, run_origins
from epiweave.forecasting.doubts import series_doubts
from epiweave.forecasting.evaluation import scored, summarised
from epiweave.forecasting.forecast import forecastable
from epiweave.forecasting.history import read_histories
from epiweave.forecasting.origins import Span, origin_days
from epiweave.forecasting.quantiles import QuantileForecast
from epiweave.forecasting.weeks import week_phase
from epiweave.inference.estimation import read_series
from epiweave.study.definition import Definition
from epiweave.study.questions.fit import read_fit
from epiweave.tables.options import one_of
from epiweave.tables.writing import write_csv
from epiweave.views.charts.chart import Chart
from epiweave.views.pages.backtest import BacktestView

_LEAST_WINDOW = 14


class Backtest:
    """Forecasts from each past week, scored against what was then reported."""

    def __init__(
        self, job: Origins, made: Sequence[QuantileForecast], first_horizon: int, warnings: Sequence[str]
    ) -> None:
        self._job, self._made, self._first_horizon = job, made, first_horizon
        scores = scored(job, made)
        self._warnings = (
            *warnings,
            *(
                f'"{one.observed.name}" is not scored, as no week that was forecast is reported in full. Check the '
                "day on which its weeks end."
                for one in forecastable(job.definition, job.series)
                if one.observed.name not in {*scores["target"]}
            ),
        )
        reference = scores.pop("origin").to_numpy() - 1 + 7 * (1 - first_horizon)
        scores.insert(0, "reference_date", as_dates(job.definition.timeline, reference))
        self._scores = scores.assign(horizon=scores["horizon"] - 1 + first_horizon)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to read it with care."""
        return self._warnings

    def table(self) -> pd.DataFrame:
        """The table of `forecast.csv`, with every origin."""
        return hub_table(self._job.definition, self._made, self._first_horizon)

    def scores(self, by: str | None = "horizon") -> pd.DataFrame:
        """Mean scores by `horizon`, `location` or `reference_date`, and over `all`. With None, each forecast's."""
        if by is None:
            return self._scores.copy()
        one_of("by", by, ("horizon", "location", "reference_date"))
        return summarised(self._scores, by)

    @property
    def _view(self) -> BacktestView:
        return BacktestView(self._job, self._made, self._scores)

    def plot(self, name: str = "forecasts", *, of: str | None = None) -> Chart:
        """Past `forecasts` beside the counts, or the `scores` over time, `of` a series."""
        return self._view.chart(name, of)

    def report(self) -> str:
        """The text of `report.html`."""
        return self._view.page(self.warnings)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write `forecast.csv`, `scores.csv`, `all-scores.csv` and `report.html`."""
        protect_inputs(self._job.definition.document, folder, FILES)
        with saving(folder, self.report if report else None) as draft:
            write_csv(self.table(), draft("forecast.csv"))
            write_csv(self.scores(), draft("scores.csv"))
            write_csv(self._scores.astype({"coverage_50": int, "coverage_90": int}), draft("all-scores.csv"))

    def __repr__(self) -> str:
        return f"<Backtest of {self._job.definition.title!r}: {len(self._job.days)} origins>"


def backtest(
    definition: Definition,
    weeks: int,
    history: int,
    week_ends: str | None,
    first_horizon: int,
    seed: int,
    threads: int | None,
    cluster: Any,
    progress: OnProgress,
    *,
    origins: Span,
    window: int | None,
    mechanistic: bool,
) -> Backtest:
    check_horizons(weeks, first_horizon, seed)
    whole("history", history, 1)
    window = None if window is None else whole("window", window, _LEAST_WINDOW)
    series, older = read_series(definition), () if mechanistic else read_histories(definition)
    targets = forecastable(definition, series)
    phase = week_phase(definition.timeline, targets, week_ends)
    days = origin_days(definition, targets, phase, history, origins, moving=window is not None)
    job = Origins(definition, tuple(series), phase, days, weeks, seed, older, window, mechanistic)
    made, troubles = run_origins(job, threads=threads, cluster=cluster, progress=progress)
    cautions = [f"{one.label}: {warning}" for one in series for warning in one.warnings]
    cautions += [
        *(said for one in older for said in one.warnings),
        *series_doubts(definition, series),
        *troubles,
    ]
    if job.first_day(days[-1]) and not any(
        one.reference.kind == "initial" for one in read_fit(definition).unknowns
    ):
        cautions.append(
            "Each window starts from the study's `initial`, and none of that is fitted. Add it to `fit`, as in "
            "initial.I: {between: [1, 100000], per: region}."
        )
    result = Backtest(job, made, first_horizon, cautions)
    warn(result.warnings)
    return result
