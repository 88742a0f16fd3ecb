"""What an ensemble found, in sentences and in tables."""

from collections.abc import Callable, Sequence

import numpy as np

from epiweave.results.ensemble_statistics import outcomes_of
from epiweave.results.record import TOTAL, Record
from epiweave.views.html import Block, Cell, Folded, Table
from epiweave.views.pages.run.ending import Ending
from epiweave.views.pages.run.extras import Extras, averted_cell, cost_cell, cost_key, has_costs
from epiweave.views.pages.run.figures import compared, ranged, ranged_days, side_by_side
from epiweave.views.pages.run.populations import people_only, vectors_counted
from epiweave.views.pages.run.scope import RunsScope
from epiweave.views.pages.run.verdict import Verdict
from epiweave.views.wording import counted, people, percent, quoted, sentences

OPEN_ROWS, MOST_ROWS = 36, 600
FEW_RUNS = 100
MANY_EARLY = 0.05
_METHODS = {"ode": "of the ODE", "leap": "by leap", "exact": "event by event"}


class EnsembleAnswer:
    def __init__(self, record: Record) -> None:
        self.scope = scope = RunsScope(record)
        self._found = outcomes_of(record)
        self._row = {name: index for index, name in enumerate(scope.all_scenarios)}
        self._count, self.extras = scope.people, Extras(scope)
        self._many, self._ending = scope.count > 1, Ending(scope)

    def how(self) -> str:
        settings = self.scope.about.settings
        return f"{counted(self.scope.count, 'run')} {_METHODS[settings['method']]}, seed {settings['seed']}"

    def lead(self) -> str:
        scope, found, at = self.scope, self._found, (self._row[self.scope.reference], -1)

        def told(name: str, noun: str) -> str:
            cell = ranged(found.ranges[name][:, *at], self._count)
            return f"{cell.text} {noun}" + f" (90% of runs: {cell.remark})" * bool(cell.remark)

        deaths = f" and {told('deaths', 'deaths')}" if scope.about.dead else ""
        rows = f" {scope.sparse_outputs}" * bool(scope.sparse_outputs)
        toll = (
            f"{scope.opening}, {'the median is' if self._many else 'this run has'} {told('infections', 'infections')}"
            f"{deaths} by {scope.when(scope.days[-1])}. The {'median ' * self._many}"
            f"peak{' so far' * bool(found.rising[at] > MANY_EARLY)}{rows} is {told('peak', 'people infected')}."
        )
        return sentences(toll, self._early(), Verdict(scope, self._ending).told())

    def _early(self) -> str:
        """Where many runs die out, the median of all says little about those that do not."""
        found, at = self._found, (self._row[self.scope.reference], -1)
        if not (found.by_chance and self._many and found.early[at]):
            return ""
        early = f"The outbreak dies out early in {percent(found.early[at])} of the runs."
        if not MANY_EARLY <= found.early[at] < 1:
            return early
        lasting = self.scope.runs.summary.sel(scenario=self.scope.reference, region=TOTAL)
        infections, peak = (
            self._count(np.quantile(lasting[name].values[found.lasting[:, *at]], 0.5, method="inverted_cdf"))
            for name in ("infections", "peak")
        )
        return f"{early} In the others, the medians are {infections} infections and a peak of {peak}."

    def cautions(self) -> list[str]:
        found, rising = vectors_counted(self.scope.about), self._found.rising[:, -1]
        found += self._ending.cautions()
        unsaid = np.where(self._ending.rising[:, -1], 0, rising)
        if unsaid.max() > 0.05:
            names = quoted([name for name, row in self._row.items() if unsaid[row] > 0.05])
            found.append(
                f"Under {names}, up to {percent(unsaid.max())} of the runs peak on the last day. A higher peak may "
                f"come later{', and infections counted as averted may only be delayed' * (len(self._row) > 1)}."
            )
        if self.scope.count < FEW_RUNS:
            found.append(
                f"With {self.scope.count} runs, chances and ranges are rough. {FEW_RUNS} or more give steadier ones."
                if self._many
                else "This is one run, and another may differ widely. Give --runs (runs=) for chances and ranges."
            )
        return found

    def what_is_kept(self) -> str:
        kept = self.scope.about.settings["runs_with_series"]
        if kept == self.scope.count:
            return ""
        return f"summary.csv has every run. series.csv has {self.scope.from_runs(kept)}."

    def sizes(self, scenario: str, region: str) -> dict[str, Cell]:
        scope, ranges, at = self.scope, self._found.ranges, self._at(scenario, region)
        cells = {
            "Peak": ranged(ranges["peak"][:, *at], self._count),
            f"Peak {scope.moment}": ranged_days(scope, ranges["peak_day"][:, *at]),
            "Infections": ranged(ranges["infections"][:, *at], self._count),
        }
        if scope.about.dead:
            cells["Deaths"] = ranged(ranges["deaths"][:, *at], self._count)
        return cells

    def sizes_key(self) -> str:
        medians = "Figures are medians, with the range that holds the middle 90% of the runs."
        return sentences(medians * self._many, people_only(self.scope.about))

    def chances(self, scenario: str, region: str) -> dict[str, Cell]:
        found, at, cells = self._found, self._at(scenario, region), {}
        if found.by_chance:
            cells["Dies out early"] = Cell(percent(found.early[at]), numeric=True)
            cells["Extinct at the end"] = Cell(percent(found.extinct[at]), numeric=True)
        if len(self.scope.all_regions) > 1:
            cells["Reached"] = Cell(percent(found.reached[at]), numeric=True)
            cells["Arrival"] = ranged_days(self.scope, found.ranges["arrival_day"][:, *at])
        if len(self._row) > 1:
            cells["Mean averted" if self._many else "Averted"] = averted_cell(self.scope, scenario, at[1])
        if has_costs(self.scope) and (region == TOTAL or len(self.scope.all_regions) == 1):
            cells["Cost"] = cost_cell(self.scope, scenario)
        return cells

    def chances_key(self) -> str:
        found, several = self._found, len(self.scope.all_regions) > 1
        return sentences(
            (
                "Extinct means that nobody is infected on the last day, and early that there were also at most "
                f"{people(found.few[-1])} new infections{' in all' * several} (the root of the population, or 10)."
            )
            * found.by_chance,
            "Both include the runs that never reach a region." * (found.by_chance and several),
            "Arrival is the first output time at which someone there is infected." * several,
            (
                f"Averted sets each run against the run of {self.scope.reference} with the same chance and draws; "
                "its range holds the middle 90% of those differences."
            )
            * (len(self._row) > 1 and self._many),
            cost_key(self.scope),
        )

    def tables(self) -> list[Block]:
        title = "All regions together" * (len(self.scope.all_regions) > 1)
        return self._tables([TOTAL], self.scope.all_scenarios, title, keyed=True)

    def regional_tables(self) -> list[Block]:
        scope, each = self.scope, len(self.scope.scenarios)
        if len(scope.all_regions) == 1:
            return []
        if len(scope.all_regions) * each <= OPEN_ROWS:
            return self._tables(scope.all_regions, scope.scenarios)
        ranked = scope.regions_by_infections[: MOST_ROWS // each]
        most = f" of {len(scope.all_regions):,}, with the most infections" * (
            len(ranked) < len(scope.all_regions)
        )
        title = f"Every figure for {counted(len(ranked), 'region')}{most}"
        return [side_by_side(scope), Folded(title, self._tables(ranked, scope.scenarios))]

    def _tables(
        self, regions: Sequence[str], scenarios: Sequence[str], title: str = "", keyed: bool = False
    ) -> list[Block]:
        scope, extras = self.scope, self.extras

        def table(cells_of: Callable[[str, str], dict[str, Cell]], title: str, key: str) -> Table:
            columns = list(cells_of(scenarios[0], regions[0]))
            return compared(
                scope, regions, scenarios, columns, lambda *at: cells_of(*at).values(), title, key
            )

        tables = [
            table(self.sizes, title, self.sizes_key() * keyed),
            compared(scope, regions, scenarios, extras.columns, extras.cells, note=extras.key() * keyed),
            table(self.chances, "", self.chances_key() * keyed),
        ]
        return [table for table in tables if table.columns[1:]]

    def _at(self, scenario: str, region: str) -> tuple[int, int]:
        return self._row[scenario], self.scope.position.get(region, -1)
