"""The charts and the page of a backtest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiweave.forecasting.backtest import REPORTING_DAYS, Origins
from epiweave.forecasting.evaluation import PARTS, summarised
from epiweave.forecasting.quantiles import QuantileForecast
from epiweave.views.charts.chart import Chart
from epiweave.views.charts.lines import Line, line_chart
from epiweave.views.charts.theme import NEUTRAL, Axis, Style, time_axis
from epiweave.views.html import Cell, Folded, Section, Table, Warnings, page
from epiweave.views.pages.fit.charts import start_of, subject
from epiweave.views.pages.fit.page import MOST_LISTED
from epiweave.views.pages.forecast import FORECAST_LOOKS, count_axis, fan, panels_of, reported_weeks
from epiweave.views.wording import counted, number, percent, sentences, when

FEW_ORIGINS = 8
LEVEL_WITHIN = 0.02
TOO_NARROW = 0.8
"""The share of counts below which 90% ranges are called too narrow."""


def finding(scores: pd.DataFrame) -> str:
    """One series' scores in plain words. Their error is the weighted interval score."""
    target, errors = scores["target"].iloc[0], ["wis", "baseline_wis"]
    origins, horizons = (scores.groupby(key)[errors].mean() for key in ("reference_date", "horizon"))
    overall, held = _against(*scores[errors].mean()), float(scores["coverage_90"].mean())
    nearest, furthest = (_against(*horizons.iloc[at]) for at in (0, -1))
    wins = int((origins["wis"] < origins["baseline_wis"]).sum())
    than = "as" if overall.endswith("much") else "than"
    return sentences(
        f"Forecasts of {target} had {overall} error {than} simply carrying the last week's count forward"
        + f", and beat it on {wins} of {len(origins)} dates" * (len(origins) > 1)
        + ".",
        f"They had {nearest} error for the nearest week, and {furthest} for the furthest."
        * (nearest != furthest),
        f"Their 90% ranges held {percent(held)} of the counts{', so they were too narrow' * (held < TOO_NARROW)}.",
        f"With only {counted(len(origins), 'date')} tried, this may be chance."
        * (len(origins) < FEW_ORIGINS),
    )


def _against(error: float, baseline: float) -> str:
    if abs(error - baseline) <= LEVEL_WITHIN * baseline:
        return "about as much"
    if baseline == 0:
        return "more"
    if error >= 2 * baseline:
        return f"{number(error / baseline)} times as much"
    return f"{percent(abs(error / baseline - 1))} {'less' if error < baseline else 'more'}"


@dataclass(frozen=True)
class BacktestView:
    job: Origins
    made: Sequence[QuantileForecast]
    scores: pd.DataFrame

    def chart(self, name: str, of: str | None = None) -> Chart:
        targets = list(self.scores["target"].unique())
        target = subject({"forecasts": targets, "scores": targets}, name, of)
        return self._forecasts(target) if name == "forecasts" else self._scores(target)

    def _forecasts(self, target: str) -> Chart:
        made = [outlook for outlook in self.made if outlook.series == target]
        observed = next(one for one in self.job.series if one.observed.name == target)
        (titles, note), weeks = (
            panels_of(self.job.definition, made[-1]),
            reported_weeks(self.job.definition, observed, made[-1]),
        )
        apart = int(min(np.diff(self.job.days), default=7)) // 7
        lines, every = [], -(-self.job.weeks // apart)
        for index, title in titles.items():
            place = int(made[-1].places[index])
            lines += [
                fan("forecast", outlook, outlook.places.tolist().index(place), title)
                for outlook in made[::every]
                if place in outlook.places
            ]
            past = weeks[place].take(
                (weeks[place].end > self.job.first_day(made[0].origin))
                & (weeks[place].end <= made[-1].origin + 7 * self.job.weeks)
            )
            lines.append(Line("reported", past.end - 1, past.value, title, dots=True))
        spacing = f"One origin in {every} is drawn, so that none overlap." * (every > 1)
        return line_chart(
            lines,
            title=f"Past forecasts beside what followed: {target}",
            x=time_axis(start_of(self.job.definition)),
            y=count_axis(observed),
            note=sentences("Medians, with 50% and 90% bands.", spacing, note),
            looks=FORECAST_LOOKS,
        )

    def _scores(self, target: str) -> Chart:
        own, start = self.scores[self.scores["target"] == target], start_of(self.job.definition)
        means = own.groupby("reference_date")[["wis", "baseline_wis"]].mean()
        days = (pd.DatetimeIndex(means.index) - pd.Timestamp(start)).days if start else means.index
        return line_chart(
            [Line("forecast", days, means["wis"]), Line("flat baseline", days, means["baseline_wis"])],
            title=f"The score at each origin: {target}",
            x=time_axis(start),
            y=Axis("Weighted interval score", log=True),
            note="The mean over regions and horizons. Lower is better.",
            looks=FORECAST_LOOKS | {"flat baseline": Style(NEUTRAL)},
        )

    def lead(self) -> str:
        return sentences(*(finding(own) for _, own in list(self.scores.groupby("target", sort=False))[:3]))

    def page(self, warnings: Sequence[str]) -> str:
        job, start = self.job, start_of(self.job.definition)
        by_horizon, targets = summarised(self.scores, "horizon"), self.scores["target"].unique()
        note = sentences(
            "The weighted interval score is in the counts' unit, and lower is better. On logs, small regions and "
            "quiet weeks count as much as large ones. The baseline is the last week's count, widened by past weekly "
            "changes. Each forecast used only the counts dated up to its origin,",
            f"as they were known {REPORTING_DAYS} days later."
            if all(one.versions for one in job.series)
            else "and a file without `as_of` has them as they are now: revisions made since then flatter it.",
            f"The model was fitted to the last {job.window} days." * bool(job.window),
        )
        regions = Folded("By region", [_table(summarised(self.scores, "location"), "Region")])
        sections = [
            Section("Scores", [_table(by_horizon, "Horizon", note), Warnings(warnings), regions]),
            Section("Where the error lies", [_parts(by_horizon)]),
            Section("Forecasts", [self._forecasts(target) for target in targets]),
            Section("Over time", [self._scores(target) for target in targets]),
        ]
        extent = f"{when(job.days[0] - 1, start)} to {when(job.days[-1] - 1, start)}"
        subtitle = (
            f"Backtest · {counted(len(job.days), 'origin')}, {extent} · {counted(job.weeks, 'week')} ahead"
            + " · the model alone" * job.mechanistic
        )
        return page(job.definition.title, self.lead(), sections, subtitle=subtitle)


def _table(means: pd.DataFrame, heading: str, note: str = "") -> Table:
    shown = [
        "forecasts",
        "wis",
        "baseline_wis",
        "relative_wis",
        "relative_log_wis",
        "coverage_50",
        "coverage_90",
    ]
    means = means[[*means.columns[:2], *shown]]
    rows = [
        [target, str(label), *figures, *(Cell(percent(share), numeric=True) for share in (half, most))]
        for target, label, *figures, half, most in means.head(MOST_LISTED).to_numpy().tolist()
    ]
    columns = [
        "Series",
        heading,
        "Forecasts",
        "Score",
        "Baseline",
        "Ratio",
        "On logs",
        "Within 50%",
        "Within 90%",
    ]
    return Table(columns, rows, note=note)


def _parts(means: pd.DataFrame) -> Table:
    shares = means[PARTS].div(means["wis"].where(means["wis"] > 0), axis=0).to_numpy()
    rows = [
        [target, str(horizon), *(Cell(percent(share), numeric=True) for share in own)]
        for target, horizon, own in zip(means["target"], means["horizon"], shares[:MOST_LISTED], strict=False)
    ]
    columns = ["Series", "Horizon", "Wide ranges", "Too high", "Too low"]
    return Table(
        columns, rows, note="Shares of the score: its dispersion, overprediction and underprediction."
    )
