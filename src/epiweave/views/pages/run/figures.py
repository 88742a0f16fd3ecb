"""Tables that compare scenarios, and their cells: one run's value, or the median of many with their range."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from epiweave.arrays import Floats
from epiweave.results.ensemble_statistics import spread_of
from epiweave.results.record import TOTAL
from epiweave.views.html import Cell, Table, figures_table
from epiweave.views.pages.run.scope import RunsScope, Scope
from epiweave.views.wording import percent, sentences, when

_MOST_SIDE_BY_SIDE = 40


def compared(
    scope: Scope,
    regions: Sequence[str],
    scenarios: Sequence[str],
    columns: Sequence[str],
    cells_of: Callable[[str, str], Iterable[Cell]],
    title: str = "",
    note: str = "",
) -> Table:
    """A row for each scenario, under each region. `cells_of` takes a scenario and a region."""
    by_region = len(scope.all_scenarios) == 1 and regions[0] != TOTAL
    rows: list[Sequence[Cell] | str] = []
    for region in regions:
        rows += [region] * (region != TOTAL and not by_region)
        for scenario in scenarios:
            look = scope.looks.get(scenario)
            name = Cell(region) if by_region else Cell(scenario, colour=look.colour if look else None)
            rows.append([name, *cells_of(scenario, region)])
    return Table(["Region" if by_region else "Scenario", *columns], rows, title, note)


def side_by_side(scope: Scope) -> Table:
    """A row for each of many regions: the reference's infections, and the share that each scenario averts."""
    shown, write = scope.regions_by_infections[:_MOST_SIDE_BY_SIDE], scope.people
    others = [name for name in scope.scenarios if name != scope.reference]
    infections = dict(zip(scope.all_scenarios, scope.outcome("infections"), strict=True))
    rows = []
    for region in shown:
        before = infections[scope.reference][at := scope.position[region]]
        shares = [
            round(1 - infections[name][at] / before, 5) if write(before) != "0" else np.nan for name in others
        ]
        rows.append([region, write(before), *map(percent, shares)])
    note = sentences(
        "Below 0, a scenario adds infections." * any("−" in text for row in rows for text in row[2:]),
        "Figures are from the means over the runs." * (isinstance(scope, RunsScope) and scope.count > 1),
        f"These {len(shown)} of {len(scope.all_regions):,} regions have the most infections."
        * (len(shown) < len(scope.all_regions)),
    )
    title = "Infections" + ", and the share that each scenario averts" * bool(others)
    return figures_table(["Region", scope.reference, *others], rows, title=title, note=note)


def ranged(values: Floats, write: Callable[[float], str]) -> Cell:
    """`values` are the middle and the two ends."""
    middle, lower, upper = map(write, values.tolist())
    varies = not np.isnan(values).any() and lower != upper
    return Cell(middle, f"{lower} to {upper.removeprefix('day ')}" * varies, numeric=True)


def ranged_days(scope: Scope, days: Floats) -> Cell:
    """Only the middle is told in years too."""

    def write(day: float) -> str:
        return "never" if np.isinf(day) else when(day, scope.about.start)

    cell = ranged(days, write)
    return Cell(scope.when(days[0]), cell.remark, numeric=True) if np.isfinite(days[0]) else cell


class Figures:
    """For those summed from the series, which an ensemble may keep for its first runs only."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def cell(self, by_run: ArrayLike, write: Callable[[float], str]) -> Cell:
        return ranged(spread_of(np.ravel(by_run)), write)

    def count(self, by_run: ArrayLike) -> Cell:
        return self.cell(by_run, self._scope.people)

    def day(self, by_run: ArrayLike) -> Cell:
        return ranged_days(self._scope, spread_of(np.ravel(by_run)))

    @property
    def key(self) -> str:
        scope = self._scope
        if not isinstance(scope, RunsScope) or scope.count == 1:
            return ""
        used = scope.from_runs(scope.runs.series.sizes["run"])
        return f"Figures are medians of {used}, with the range that holds the middle 90%."
