"""The first page of a comparison: its one chart and its one table."""

from collections.abc import Sequence

import numpy as np

from epiweave.views.html import Block, Brief, Cell, Table
from epiweave.views.pages.run.extras import averted_cell, cost_cell, cost_key, has_costs
from epiweave.views.pages.run.figures import Figures
from epiweave.views.pages.run.scope import RunsScope, Scope
from epiweave.views.wording import capital, clipped, number, sentences

_MOST_OUTCOMES, _LONGEST = 3, 260
_NO_FORECAST = (
    "These figures follow from the model and its numbers. They compare scenarios, and are not a forecast."
)


def brief(scope: Scope, chart: Block, cautions: Sequence[str]) -> Brief:
    return Brief(chart, _table(scope), [*map(capital, cautions), _NO_FORECAST])


def _table(scope: Scope) -> Table:
    about, write, compares = scope.about, Figures(scope), len(scope.all_scenarios) > 1
    many = isinstance(scope, RunsScope) and scope.count > 1
    own = list(about.outcomes)[:_MOST_OUTCOMES]
    costed = has_costs(scope)

    def row(scenario: str) -> list[Cell]:
        totals = scope.runs.summary.sel(scenario=scenario).isel(region=-1)
        peak, day = write.count(totals["peak"].values), float(np.median(totals["peak_day"].values))
        if not many and totals["peak"].values.any():
            peak = Cell(
                peak.text, "on the last day" if day == scope.days[-1] else scope.when(day), numeric=True
            )
        return [
            Cell(scenario, colour=scope.looks[scenario].colour),
            peak,
            write.count(totals["infections"].values),
            *([averted_cell(scope, scenario, -1)] if compares else []),
            *([cost_cell(scope, scenario)] if costed else []),
            *([write.count(totals["deaths"].values)] if about.dead else []),
            *(write.cell(totals[name].values, number) for name in own),
        ]

    columns = ["Scenario", "Peak", "Infections", *["Averted"] * compares, *["Cost"] * costed]
    columns += [*["Deaths"] * bool(about.dead), *own]
    note = sentences(
        "The peak is the most people infected at one time.",
        f"Averted is how many fewer infections there are than under {scope.reference}." * compares,
        f"Figures are medians{', but averted is a mean,' * compares} with the middle 90% of the runs." * many,
        *(f"“{name}” is {about.outcomes[name]}." for name in own),
        cost_key(scope),
        f"In every scenario: {clipped(about.always, _LONGEST)}." * bool(about.always),
        scope.scenarios_left_out.replace("series.csv has all", "the rest are further down"),
    )
    rows = []
    for scenario in scope.scenarios:
        said = clipped(capital(about.instructions.get(scenario, "")), _LONGEST)
        rows += [row(scenario), *[[Cell(said)]] * bool(said)]
    return Table(columns, rows, note=note)
