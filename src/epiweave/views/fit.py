"""The charts and the page of a fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiweave.errors import InputError, suggestion
from epiweave.inference.diagnosis import converged
from epiweave.inference.estimates import noise_table
from epiweave.inference.estimation import Estimate
from epiweave.views.chart import Chart
from epiweave.views.lines import Line, line_chart
from epiweave.views.page import Block, Code, Folded, Items, Section, Table, Warnings, page
from epiweave.views.theme import INK, PALETTE, Axis, Style, time_axis
from epiweave.views.wording import counted, joined, number, percent, sentences, when

MOST_PANELS = 27
MOST_LISTED = 300
LOOKS = {"reported": Style(INK), "model": Style(PALETTE[0])}


def largest(sizes: "pd.Series[float]") -> tuple[list[str], str]:
    """The places that get a panel, in their own order, and a sentence if some do not."""
    shown = set(sizes.nlargest(MOST_PANELS).index)
    note = f"These are the {MOST_PANELS} largest of {len(sizes):,} regions." * (len(sizes) > MOST_PANELS)
    return [name for name in sizes.index if name in shown], note


def panel(name: str) -> str:
    return "" if name == "all" else name


def cleaning(notes: Sequence[str]) -> list[Block]:
    more = [f"And {len(notes) - MOST_LISTED:,} more."] * (len(notes) > MOST_LISTED)
    items = Items([*notes[:MOST_LISTED], *more])
    return [Folded(counted(len(notes), "note"), [items])] if len(notes) > 12 else [items] * bool(notes)


@dataclass(frozen=True)
class FitView:
    estimate: Estimate
    estimates: pd.DataFrame
    residuals: Callable[[], pd.DataFrame]
    rt: Callable[[], pd.DataFrame]

    @property
    def _start(self) -> str | None:
        start = self.estimate.problem.written.timeline.start
        return start.isoformat() if start else None

    def _subjects(self) -> dict[str, list[str]]:
        problem = self.estimate.problem
        series = [one.observed.name for one in problem.series]
        changing = [grid.name for grid in problem.grids if grid.unknown.every]
        return {"fit": series, "residuals": series, "rt": ["Rt"]} | (
            {"parameter": changing} if changing else {}
        )

    def chart(self, name: str, of: str | None = None) -> Chart:
        subjects = self._subjects()
        if name not in subjects:
            raise InputError(f'this fit has no chart "{name}".', fix=suggestion(name, subjects))
        if of is not None and of not in subjects[name]:
            raise InputError(f'there is no "{name}" chart of "{of}".', fix=suggestion(of, subjects[name]))
        draw = {"fit": self._fit, "residuals": self._residuals, "rt": self._rt, "parameter": self._parameter}
        return draw[name](of or subjects[name][0])

    def _panels(self, series: str) -> tuple[list[tuple[str, pd.DataFrame]], str]:
        table = self.residuals()
        by_region = table[table["series"] == series].groupby("region", sort=False)
        shown, note = largest(by_region["observed"].sum())
        return [(panel(name), by_region.get_group(name)) for name in shown], note

    def _fit(self, series: str) -> Chart:
        panels, note = self._panels(series)
        spans = np.concatenate([rows["span"] for _, rows in panels])
        usual, lines = float(np.median(spans)), []
        for name, rows in panels:
            x, scale = _middles(rows), usual / rows["span"] if usual else 1
            bands = [
                (rows[f"{kind}lower"] * scale, rows[f"{kind}upper"] * scale) for kind in ("", "expected_")
            ]
            lines.append(Line("model", x, rows["expected"] * scale, name, bands))
            lines.append(Line("reported", x, rows["observed"] * scale, name, dots=True))
        unit = {0.0: "People", 1.0: "A day", 7.0: "A week"}.get(usual, f"In {usual:g} days")
        note = sentences(
            "The darker band holds the model's own curve 90% of the time, and the lighter one a reported count.",
            "Counts that cover more or fewer days are scaled to match." * bool(np.ptp(spans) > 0),
            note,
        )
        title = f"The model beside the data: {series}"
        return line_chart(lines, title=title, x=time_axis(self._start), y=Axis(unit), note=note, looks=LOOKS)

    def _residuals(self, series: str) -> Chart:
        panels, note = self._panels(series)
        return line_chart(
            [Line("reported", _middles(rows), rows["residual"], name, dots=True) for name, rows in panels],
            title=f"Residuals: {series}",
            x=time_axis(self._start),
            y=Axis("Standard deviations"),
            note=sentences(
                "Reported minus expected. In a good fit most lie within ±2, with no pattern.", note
            ),
            looks=LOOKS,
            levels={"": 0},
        )

    def _shown(self, table: pd.DataFrame) -> tuple[list[tuple[str, pd.DataFrame]], str]:
        regions = self.estimate.problem.written.regions
        if table["region"].isna().all():
            return [("", table)], ""
        shown, note = largest(pd.Series(regions.population, regions.names))
        return [(panel(name), table[table["region"] == name]) for name in shown], note

    def _rt(self, _: str) -> Chart:
        panels, note = self._shown(self.rt())
        return line_chart(
            [
                Line("model", rows["day"], rows["Rt"], name, [(rows["lower"], rows["upper"])])
                for name, rows in panels
            ],
            title="The reproduction number, Rt",
            x=time_axis(self._start),
            y=Axis("Rt"),
            note=sentences(
                "The people whom one case would infect, with a 90% band. Above 1, infection grows.", note
            ),
            looks=LOOKS,
            levels={"": 1},
            shared_y=True,
        )

    def _parameter(self, parameter: str) -> Chart:
        panels, note = self._shown(self.estimates[self.estimates["parameter"] == parameter])
        lines = []
        for name, rows in panels:
            x = np.append(rows["day"], self.estimate.problem.last_day).repeat(2)[1:-1]
            value, lower, upper = (
                rows[column].to_numpy().repeat(2) for column in ("estimate", "lower", "upper")
            )
            lines.append(Line("model", x, value, name, [(lower, upper)]))
        note = sentences("With a 90% band. The latest values rest on the fewest counts.", note)
        x_axis, title = time_axis(self._start), f"{parameter} over time"
        return line_chart(
            lines, title=title, x=x_axis, y=Axis(parameter), note=note, looks=LOOKS, shared_y=True
        )

    def page(self, warnings: Sequence[str], notes: Sequence[str]) -> str:
        problem = self.estimate.problem
        charts = {
            name: [self.chart(name, of) for of in subjects] for name, subjects in self._subjects().items()
        }
        noise = noise_table(self.estimate)
        spread = Table(
            ["Series", "Quantity", "Estimate"],
            noise.to_numpy().tolist(),
            "Noise",
            "A negative binomial count's variance is mean × (1 + clumping) + dispersion × mean².",
        )
        sections = [
            Section("Estimates", [Warnings(warnings), *self._tables()]),
            Section("Data and model", charts["fit"]),
            Section("Transmission", [*charts["rt"], *charts.get("parameter", [])]),
            Section("Residuals", [*charts["residuals"], *[spread] * bool(len(noise))]),
            Section("What was done to the counts", cleaning(notes)),
            Section("Study", [Folded("The study that was fitted", [Code(problem.written.document.text())])]),
        ]
        first = min(float(one.rows.start.min()) for one in problem.series)
        last = max(float(np.maximum(one.rows.start, one.rows.end - 1).max()) for one in problem.series)
        extent = f"{when(first, self._start)} to {when(last, self._start)}"
        subtitle = f"Fit · {extent} · scenario {problem.scenario} · seed {self.estimate.seed}"
        return page(problem.written.title, self._lead(len(warnings)), sections, subtitle=subtitle)

    def _lead(self, doubts: int) -> str:
        problem, table, chains = self.estimate.problem, self.residuals(), self.estimate.chains
        single = self.estimates[self.estimates["region"].isna() & self.estimates["day"].isna()]
        values = [
            f"{name} is {number(best)} ({number(lower)} to {number(upper)})"
            for name, best, lower, upper in single[["parameter", "estimate", "lower", "upper"]].to_numpy()[:3]
        ]
        held = float(table["observed"].between(table["lower"], table["upper"]).mean())
        return sentences(
            "This fit did not converge." * (not converged(self.estimate)),
            f"Fitted {counted(problem.knob_count, 'number')} to {counted(len(table), 'count')}"
            + f": {joined(values)}" * bool(values)
            + f". The model's 90% band holds {percent(held)} of the counts.",
            f"R-hat is at most {chains.r_hat.max():.3f}, and the effective sample size at least "
            f"{chains.effective.min():,.0f}."
            if chains
            else "",
            f"Read the {counted(doubts, 'caution')} below." * bool(doubts),
        )

    def _tables(self) -> list[Block]:
        source = "the posterior" if self.estimate.chains else "the curvature at the best fit"
        blocks: list[Block] = []
        for changing, rows in self.estimates.groupby(self.estimates["day"].notna()):
            shown = rows.head(MOST_LISTED).assign(
                day=[when(day, self._start) for day in rows["day"][:MOST_LISTED]]
            )
            shown = shown.drop(
                columns=["day"] * (not changing) + ["region"] * bool(rows["region"].isna().all())
            )
            note = sentences(
                f"90% intervals, from {source}.", "estimates.csv has the rest." * (len(rows) > MOST_LISTED)
            )
            headers = {"day": "From", "r_hat": "R-hat", "ess": "Effective size"}
            columns = [headers.get(name, name.capitalize()) for name in shown.columns]
            table = Table(columns, shown.astype(object).fillna("all").to_numpy().tolist(), note=note)
            title = "Values that change over time" if changing else "Constant values"
            blocks.append(Folded(title, [table]) if len(rows) > 12 else table)
        return blocks


def _middles(rows: pd.DataFrame) -> "pd.Series[float]":
    return rows["day"] + (rows["span"] - 1).clip(lower=0) / 2
