"""`Study.forecast`, and its outcome."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Generic, get_args

import pandas as pd

from epiweave import limits
from epiweave.api.calls import Names, OnProgress, StudyT, warn, whole
from epiweave.api.fit import Fit
from epiweave.api.saving import protect_inputs, saving
from epiweave.errors import InputError, suggestion
from epiweave.exchange.hubverse import hub_table
from epiweave.forecasting.mechanistic import (
    QuantileForecast,
    forecast_doubts,
    origin_of,
    quantile_forecasts,
    weekly_estimate,
)
from epiweave.forecasting.weeks import week_phase
from epiweave.inference.estimation import Method, Progress, read_series
from epiweave.inference.observations import Observations
from epiweave.study.definition import Definition
from epiweave.study.questions.fit import read_fit
from epiweave.tables.options import one_of
from epiweave.tables.writing import write_csv
from epiweave.views.charts.chart import Chart
from epiweave.views.pages.forecast import ForecastView

FILES = ("forecast.csv", "scenarios.csv", "scores.csv", "all-scores.csv", "report.html")


class Forecast(Generic[StudyT]):
    """Quantiles of the weekly counts to come, under one scenario or several."""

    def __init__(
        self,
        fit: Fit[StudyT],
        series: Sequence[Observations],
        made: Mapping[str, Sequence[QuantileForecast]],
        first_horizon: int,
        warnings: Sequence[str],
    ) -> None:
        self._fit, self._series, self._made, self._first_horizon = fit, series, made, first_horizon
        self._definition, self._warnings = fit._estimate.problem.written, tuple(warnings)

    @property
    def fit(self) -> Fit[StudyT]:
        """The fit to weekly counts on which it rests."""
        return self._fit

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to read it with care."""
        return self._warnings

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The first is that of `forecast.csv`."""
        return tuple(self._made)

    def table(self, scenario: str | None = None) -> pd.DataFrame:
        """The table of `forecast.csv`, or the same under another scenario."""
        if scenario is not None and scenario not in self._made:
            raise InputError(
                f'no forecast was made under "{scenario}".', fix=suggestion(scenario, self._made)
            )
        return hub_table(self._definition, self._made[scenario or self.scenarios[0]], self._first_horizon)

    @property
    def _view(self) -> ForecastView:
        return ForecastView(self._definition, self._series, self._made)

    def plot(self, name: str = "forecast", *, of: str | None = None) -> Chart:
        """`forecast`, or `scenarios` side by side, `of` a series."""
        return self._view.chart(name, of)

    def report(self) -> str:
        """The text of `report.html`."""
        fit = self._fit
        evidence = [fit.plot(of=one.observed.name) for one in fit._estimate.problem.series]
        return self._view.page(self.warnings, fit.notes, [*evidence, fit.plot("rt")])

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write `forecast.csv`, `report.html` and, for several scenarios, `scenarios.csv`."""
        protect_inputs(self._definition.document, folder, FILES)
        with saving(folder, self.report if report else None, optional=["scenarios.csv"]) as draft:
            write_csv(self.table(), draft("forecast.csv"))
            if len(self._made) > 1:
                tables = pd.concat({name: self.table(name) for name in self._made}, names=["scenario_id"])
                write_csv(tables.reset_index("scenario_id"), draft("scenarios.csv"))

    def __repr__(self) -> str:
        return f"<Forecast of {self._definition.title!r}: {', '.join(self._made)}>"


def forecast(
    definition: Definition,
    make_study: Callable[[Definition], StudyT],
    weeks: int,
    scenarios: Names,
    week_ends: str | None,
    first_horizon: int,
    method: Method,
    seed: int,
    threads: int | None,
    progress: OnProgress,
) -> Forecast[StudyT]:
    one_of("method", method, get_args(Method))
    check_horizons(weeks, first_horizon, seed)
    tracker = Progress(progress)
    named = [scenarios] if isinstance(scenarios, str) else list(scenarios or ())
    definition.chosen(named)
    chosen = list(dict.fromkeys(named or [read_fit(definition).scenario, *definition.scenarios]))
    series = read_series(definition)
    phase = week_phase(definition.timeline, series, week_ends)
    found = weekly_estimate(definition, series, method=method, seed=seed, threads=threads, tracker=tracker)
    made, fitted = quantile_forecasts(found, chosen, origin_of(found, phase), weeks), Fit(found, make_study)
    tracker.finish()
    cautions = [*fitted.warnings, *forecast_doubts(found, series, chosen)]
    warn(cautions)
    return Forecast(fitted, series, made, first_horizon, cautions)


def check_horizons(weeks: int, first_horizon: int, seed: int) -> None:
    whole("weeks", weeks, 1, limits.FORECAST_WEEKS)
    whole("first_horizon", first_horizon, 0, 1)
    whole("seed", seed, 0)
