"""What a run found, in a sentence and in tables."""

from collections.abc import Sequence

import numpy as np

from epiweave.results.record import TOTAL
from epiweave.views.html import Block, Cell, Folded
from epiweave.views.pages.run.ending import Ending
from epiweave.views.pages.run.extras import Extras, cost_cell, cost_key, has_costs
from epiweave.views.pages.run.figures import compared, side_by_side
from epiweave.views.pages.run.populations import meaning_of_r, people_only, vectors_counted
from epiweave.views.pages.run.scope import MOST_REGIONS, MOST_SCENARIOS, Scope
from epiweave.views.pages.run.verdict import Verdict
from epiweave.views.wording import MISSING, counted, percent, reproduction, sentences

MOST_ROWS = 1_500
OPEN_ROWS = 24
_LEVEL = 1e-4  # a curve that ends within this share of its peak has a plateau
_SHARP = 0.92  # between rows that are this alike, a smooth peak is missed by at most 1%
MOST_EXTRAS = 2
"""More doses and outcomes than fit beside the fixed figures get a table of their own."""


class RunAnswer:
    """Each array is by (scenario, region), where the last region is the total."""

    def __init__(self, scope: Scope, judged: bool = True) -> None:
        self._scope, self._judged = scope, judged
        self._row = {name: index for index, name in enumerate(scope.all_scenarios)}
        self._peak, self._peak_day, self._infections, self._deaths, self._averted = (
            scope.outcome(name) for name in ("peak", "peak_day", "infections", "deaths", "averted")
        )
        self._r0 = scope.record.summary["R0"].values
        self._has_r0 = not np.isnan(self._r0).all()
        self._count, self._when, self._extras = scope.people, scope.when, Extras(scope)
        self.ending = Ending(scope)
        self._rising = self.ending.rising
        self._curves = scope.record.course["prevalence"].isel(region=-1).transpose("scenario", "day").values

    def lead(self) -> str:
        scope = self._scope
        row = self._row[scope.reference]
        deaths = f" and {self._count(self._deaths[row, -1])} deaths" if scope.about.dead else ""
        toll = f"{self._count(self._infections[row, -1])} infections{deaths} by {self._when(scope.days[-1])}"
        opening = f"{scope.opening}, there are {toll}, and the number infected {self._course(row)}."
        verdict = Verdict(scope, self.ending)
        return sentences(opening, verdict.told(self._course) if self._judged else verdict.unjudged())

    def cautions(self) -> list[str]:
        return [*vectors_counted(self._scope.about), *self.ending.cautions()]

    def tables(self) -> list[Block]:
        scope = self._scope
        several = len(scope.all_regions) > 1
        key = sentences(
            "The peak is the most people infected at one time. Infections are new ones over the whole run.",
            people_only(scope.about),
            f"Averted is how many fewer they are than under {scope.reference}." if len(self._row) > 1 else "",
            cost_key(scope),
            "R0 is under the measures in force on the first day." if self._has_r0 else "",
            meaning_of_r(scope.about) * self._has_r0,
            scope.scenarios_left_out.replace("series.csv has all", "the rest are below"),
        )
        title = "All regions together" if several else ""
        blocks = self._tables([TOTAL], scope.scenarios, title, key, self._extras.key())
        if len(self._row) > MOST_SCENARIOS:
            everything = self._tables([TOTAL], [scope.reference, *scope.scenarios_by_merit])
            blocks.append(Folded(f"All {len(self._row):,} scenarios, fewest infections first", everything))
        return blocks

    def regional_tables(self) -> list[Block]:
        scope = self._scope
        count, each = len(scope.all_regions), len(scope.scenarios)
        if count == 1:
            return []
        if count <= MOST_REGIONS and count * each <= 2 * OPEN_ROWS:
            return self._tables(scope.all_regions, scope.scenarios)
        ranked = scope.regions_by_infections[: MOST_ROWS // each]
        first = MOST_REGIONS * (each == 1)
        note = f"Those with the most infections come first. summary.csv has all {count:,} regions."
        blocks: list[Block] = (
            self._tables(ranked[:first], scope.scenarios, note=note) if first else [side_by_side(scope)]
        )
        if rest := ranked[first:]:
            title = f"The {'other' if len(ranked) == count else 'next'} {counted(len(rest), 'region')}"
            title = title if first else f"Every figure for {counted(len(rest), 'region')}"
            blocks.append(Folded(title, self._tables(rest, scope.scenarios, note=note * (not first))))
        return blocks

    def _course(self, row: int) -> str:
        peak, day = self._count(self._peak[row, -1]), self._peak_day[row, -1]
        if self._peak[row, -1] == 0:
            return "stays at 0"
        if day == self._scope.days[-1]:
            return (
                f"{'is still rising' if self._rising[row, -1] else 'has levelled off'} at the end, at {peak}"
            )
        again = ", but is rising again at the end" if self._rising[row, -1] else ""
        if day == self._scope.days[0]:
            return f"never exceeds the {peak} it starts at{again}"
        curve = self._curves[row]
        if curve[-1] > (1 - _LEVEL) * self._peak[row, -1] and not again:
            return f"levels off at {peak}"
        top = int(curve.argmax())
        if (rows := self._scope.sparse_outputs) and curve[max(top - 1, 0) : top + 2].min() < _SHARP * curve[
            top
        ]:
            return f"is highest, {rows}, at {peak} on {self._when(day)}{again}"
        return f"peaks at {peak} on {self._when(day)}{again}"

    def _tables(
        self, regions: Sequence[str], scenarios: Sequence[str], title: str = "", note: str = "", key: str = ""
    ) -> list[Block]:
        """`key` explains the extra columns."""
        scope, extras = self._scope, self._extras
        columns = list(self._cells(0, scope.position.get(regions[0], -1)))

        def fixed(scenario: str, region: str) -> list[Cell]:
            return list(self._cells(self._row[scenario], scope.position.get(region, -1)).values())

        def both(scenario: str, region: str) -> list[Cell]:
            return fixed(scenario, region) + extras.cells(scenario, region)

        if len(extras.columns) <= MOST_EXTRAS:
            return [
                compared(
                    scope, regions, scenarios, columns + extras.columns, both, title, sentences(note, key)
                )
            ]
        return [
            compared(scope, regions, scenarios, columns, fixed, title, note),
            compared(scope, regions, scenarios, extras.columns, extras.cells, note=key),
        ]

    def _cells(self, row: int, column: int) -> dict[str, Cell]:
        scope, at = self._scope, (row, column)
        day, remark = self._peak_day[at], ""
        if self._rising[at]:
            remark = "still rising" if day == scope.days[-1] else "rising again at the end"
        elif day in (scope.days[0], scope.days[-1]):
            remark = "the start" if day == scope.days[0] else "the last day"
        cells = {
            "Peak": Cell(self._count(self._peak[at]), numeric=True),
            f"Peak {scope.moment}": (
                Cell(self._when(day), remark, numeric=True) if self._peak[at] else Cell(MISSING, numeric=True)
            ),
            "Infections": Cell(self._count(self._infections[at]), numeric=True),
        }
        if scope.about.dead:
            cells["Deaths"] = Cell(self._count(self._deaths[at]), numeric=True)
        if len(self._row) > 1:
            share, amount = self._share(*at), self._count(self._averted[at])
            known = scope.all_scenarios[row] != scope.reference
            share = 0 if amount == "0" else share
            cells["Averted"] = Cell(amount if known else MISSING, numeric=True)
            shown = known and np.isfinite(share)
            cells["Share averted"] = (
                Cell(percent(share), bar=share, numeric=True) if shown else Cell("", numeric=True)
            )
        if column == -1 and has_costs(scope):
            cells["Cost"] = cost_cell(scope, scope.all_scenarios[row])
        if column == -1 and self._has_r0:
            cells["R0"] = Cell(reproduction(float(self._r0[row])), numeric=True)
        return cells

    def _share(self, row: int, column: int) -> float:
        before = self._infections[self._row[self._scope.reference], column]
        return float(self._averted[row, column] / before) if self._count(before) != "0" else np.nan
