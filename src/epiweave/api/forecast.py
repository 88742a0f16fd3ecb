"""`Study.forecast`, and its outcome."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, get_args

import pandas as pd

from epiweave import limits
from epiweave.api.calls import Names, OnProgress, StudyT, warn, whole
from epiweave.api.fit import Fit
from epiweave.api.saving import protect_inputs, saving
from epiweave.errors import InputError, Place, suggestion
from epiweave.exchange.hubverse.calendar import last_weekday
from epiweave.exchange.hubverse.submission import Submission, plan_submission
from epiweave.exchange.hubverse.table import hub_table
from epiweave.exchange.hubverse.tasks import read_hub
from epiweave.forecasting.doubts import forecast_doubts
from epiweave.forecasting.forecast import Task, forecastable, make_forecasts, origin_of
from epiweave.forecasting.history import read_histories
from epiweave.forecasting.quantiles import QuantileForecast
from epiweave.forecasting.weeks import week_phase
from epiweave.inference.estimation import Method, Progress, read_series
from epiweave.inference.expectation import WEEKDAYS
from epiweave.inference.observations import Observations
from epiweave.study.definition import Definition
from epiweave.study.questions.fit import read_fit
from epiweave.study.timeline import as_date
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
        notes: Sequence[str] = (),
        submission: Submission | None = None,
    ) -> None:
        self._notes, self._submission = tuple(notes), submission
        self._submitted = submission.table(next(iter(made.values()))) if submission else None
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
    def hub_file(self) -> str | None:
        """The name under which `save` writes the hub's file, if a `hub` was given."""
        return self._submission.name if self._submission else None

    @property
    def _view(self) -> ForecastView:
        return ForecastView(self._definition, self._series, self._made)

    def plot(self, name: str = "forecast", *, of: str | None = None) -> Chart:
        """`forecast`, its `parts`, or `scenarios` side by side, `of` a series."""
        return self._view.chart(name, of)

    def report(self) -> str:
        """The text of `report.html`."""
        fit = self._fit
        evidence = [fit.plot(of=one.observed.name) for one in fit._estimate.problem.series]
        return self._view.page(self.warnings, [*fit.notes, *self._notes], [*evidence, fit.plot("rt")])

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write `forecast.csv`, `report.html`, any hub's file and, for several scenarios, `scenarios.csv`."""
        protect_inputs(self._definition.document, folder, FILES)
        with saving(folder, self.report if report else None, optional=["scenarios.csv"]) as draft:
            write_csv(self.table(), draft("forecast.csv"))
            if self._submission and self._submitted is not None:
                self._submission.write(self._submitted, draft(self._submission.name))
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
    *,
    mechanistic: bool,
    hub: str | os.PathLike[str] | None,
    model: str | None,
    round: Any,
    national: str | None,
) -> Forecast[StudyT]:
    one_of("method", method, get_args(Method))
    check_horizons(weeks, first_horizon, seed)
    tracker = Progress(progress)
    named = [scenarios] if isinstance(scenarios, str) else list(scenarios or ())
    definition.chosen(named)
    chosen = list(dict.fromkeys(named or [read_fit(definition).scenario, *definition.scenarios]))
    if (hub is None) != (model is None) or (hub is None and (round or national)):
        fix = "Give both: --hub tasks.json --model TEAM-NAME (hub=, model=)."
        raise InputError("a hub's file needs the hub's tasks and the model's name.", fix=fix)
    tasks, place = None if hub is None else read_hub(hub), Place(str(hub))
    if tasks and definition.timeline.start is None:
        raise InputError(
            "a hub needs dates, and the study has none.", definition.document.place(), "Add `start:`."
        )
    if tasks and (weekday := last_weekday(tasks, place)) is not None:
        if week_ends is not None and str(week_ends).casefold() != WEEKDAYS[weekday].casefold():
            raise InputError(f"this hub's weeks end on {WEEKDAYS[weekday]}.", place, "Leave out --week-ends.")
        week_ends = WEEKDAYS[weekday]
    series, history = read_series(definition), () if mechanistic else read_histories(definition)
    targets = forecastable(definition, series)
    origin, submission = (
        origin_of(definition, targets, week_phase(definition.timeline, targets, week_ends)),
        None,
    )
    if tasks:
        wanted = None if round is None else as_date(round, Place(keys=("round",)))
        submission = plan_submission(
            tasks, place, definition, targets, origin, model=str(model), wanted=wanted, national=national
        )
        weeks = whole("the hub's weeks ahead", max(weeks, submission.weeks), 1, limits.FORECAST_WEEKS)
    task = Task(definition, series, history, origin, weeks, mechanistic)
    found = make_forecasts(task, chosen, method=method, seed=seed, threads=threads, tracker=tracker)
    fitted = Fit(found.estimate, make_study)
    tracker.finish()
    cautions = [*fitted.warnings, *(said for one in history for said in one.warnings)]
    cautions += [*forecast_doubts(found, series), *(submission.warnings if submission else ())]
    warn(cautions)
    notes = [one.note(origin) for one in history]
    return Forecast(fitted, series, found.made, first_horizon, cautions, notes, submission)


def check_horizons(weeks: int, first_horizon: int, seed: int) -> None:
    whole("weeks", weeks, 1, limits.FORECAST_WEEKS)
    whole("first_horizon", first_horizon, 0, 1)
    whole("seed", seed, 0)
