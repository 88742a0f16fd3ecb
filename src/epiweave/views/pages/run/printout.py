"""The comparison of scenarios that `run` prints."""

import math
import textwrap
from collections.abc import Callable, Iterable

import numpy as np

from epiweave.results.record import TOTAL, Record
from epiweave.views.html import Cell
from epiweave.views.pages.run import strains
from epiweave.views.pages.run.answer import RunAnswer
from epiweave.views.pages.run.ensemble.answer import EnsembleAnswer
from epiweave.views.pages.run.extras import Extras, cost_cell, cost_key, has_costs
from epiweave.views.pages.run.populations import meaning_of_r, people_only
from epiweave.views.pages.run.scope import Scope
from epiweave.views.printout import Printout, Table, filled
from epiweave.views.wording import sentences

MOST_REGIONS = 8


def ensemble_printout(record: Record) -> Printout:
    answer = EnsembleAnswer(record)
    scope, regions = answer.scope, answer.scope.all_regions
    shown = [name for name in regions if name in scope.regions_by_infections[:MOST_REGIONS]]
    shown += [TOTAL] * (len(regions) > 1)
    places = [(scenario, region) for scenario in scope.all_scenarios for region in shown]
    yield f"{record.about.title}\n{answer.how()}\n\n{filled(answer.lead())}"

    def table(titles: list[str], cells_of: Callable[[str, str], Iterable[Cell]]) -> Printout:
        rows = [
            [name * (region == shown[0]), region, *_texts(cells_of(name, region))] for name, region in places
        ]
        yield from ("", Table(["scenario", "region", *titles], rows, 2)) if titles else ()

    def fixed(cells_of: Callable[[str, str], dict[str, Cell]]) -> Printout:
        titles = list(cells_of(*places[-1]))
        return table(
            [title.lower() for title in titles],
            lambda *at: (dict.fromkeys(titles, Cell("")) | cells_of(*at)).values(),
        )

    yield from fixed(answer.sizes)
    yield from table(answer.extras.printed_columns, answer.extras.cells)
    yield from fixed(answer.chances)
    yield from _by_strain(scope)
    notes = [answer.sizes_key(), answer.extras.key(), answer.chances_key()]
    notes += [*answer.cautions(), answer.what_is_kept()]
    if len(regions) > MOST_REGIONS:
        notes.append(
            f"These {MOST_REGIONS} of {len(regions):,} regions have the most infections; summary.csv has all."
        )
    yield ""
    yield from (textwrap.fill(note, 110) for note in notes if note)


def run_printout(record: Record) -> Printout:
    about, summary, course = record.about, record.summary, record.course
    regions = [str(name) for name in summary.region.to_numpy()]
    shown = np.sort(np.argsort(-summary.peak.to_numpy()[0, :-1], kind="stable")[:MOST_REGIONS]).tolist()
    shown = [*shown, len(regions) - 1] if len(regions) > 2 else shown
    days = course.day.to_numpy()
    figures = {
        name: summary[name].to_numpy() for name in ("peak", "peak_day", "infections", "deaths", "averted")
    }
    scope = Scope(record)
    rows, still_rising, extras, answer = [], False, Extras(scope), RunAnswer(scope)
    costed = has_costs(scope)
    for index, scenario in enumerate(about.scenarios):
        for region in shown:
            peak, day, infections, deaths, averted = (
                float(values[index, region]) for values in figures.values()
            )
            when = f"{day:g}"
            if about.start:
                when = str(course.date.to_numpy()[np.searchsorted(days, day)].astype("datetime64[D]"))
            rising = bool(day == days[-1] and answer.ending.rising[index, region])
            still_rising |= rising
            whole = regions[region] == TOTAL or len(regions) == 2
            r0 = float(summary.R0[index]) if whole else math.nan
            row = [scenario * (region == shown[0]), regions[region], _people(peak), "*" * rising + when]
            row += [
                _people(infections),
                *[_people(deaths)] * bool(about.dead),
                _people(averted) if index else "",
            ]
            row += _texts([cost_cell(scope, scenario) if whole else Cell("")]) if costed else []
            row.append("" if math.isnan(r0) else f"{r0:.2f}")
            rows.append(row + _texts(extras.cells(scenario, regions[region])))
    peak_time = "peak date" if about.start else "peak day"
    yield f"{about.title}\n\n{filled(answer.lead())}\n"
    outcomes = ["peak", peak_time, "infections", *["deaths"] * bool(about.dead), "averted"]
    outcomes += [*["cost"] * costed, "R0"]
    yield Table(["scenario", "region", *outcomes, *extras.printed_columns], rows, 2)
    if still_rising:
        yield ("\n* Still rising on the last day, so the true peak is later and higher.")
    if len(regions) - 1 > MOST_REGIONS:
        yield (
            f"\nThese are the {MOST_REGIONS} highest peaks of {len(regions) - 1:,} regions; summary.csv has all."
        )
    yield from _by_strain(scope)
    if note := sentences(cost_key(scope), people_only(about), meaning_of_r(about)):
        yield "\n" + textwrap.fill(note, 110)
    yield from (textwrap.fill(caution, 110) for caution in answer.cautions())


def _by_strain(scope: Scope) -> Printout:
    if scope.about.strains:
        found = strains.cells(scope)
        titles = [title if title == "R0" else title.lower() for title in next(iter(found.values()))]
        rows = [
            [strain * (scenario == scope.scenarios[0]), scenario, *_texts(cells.values())]
            for (strain, scenario), cells in found.items()
        ]
        yield ""
        yield Table(["strain", "scenario", *titles], rows, 2)


def _texts(cells: Iterable[Cell]) -> list[str]:
    return [cell.text + f" ({cell.remark})" * bool(cell.remark) for cell in cells]


def _people(count: float) -> str:
    return f"{round(count):,}" if abs(count) >= 10 or abs(count) < 0.05 else f"{count:.1f}"
