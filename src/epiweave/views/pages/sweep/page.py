"""The page of one sweep or several."""

from collections.abc import Sequence

from epiweave.simulation.describing import describe
from epiweave.simulation.sweep.runner import Swept
from epiweave.views.charts.chart import Chart
from epiweave.views.html import Block, Items, Section, Warnings, figures_table, page
from epiweave.views.pages.run import assumptions
from epiweave.views.pages.sweep.charts import MOST_REGIONS, contours, curves, outcomes
from epiweave.views.pages.sweep.digest import cautions, digest, extent, heading
from epiweave.views.pages.sweep.finding import finding
from epiweave.views.pages.sweep.scope import SweepScope, usual_outcomes
from epiweave.views.wording import clipped, counted, sentences

MOST_MAPS, MOST_TOLD = 8, 3


def sweep_page(sweeps: Sequence[Swept]) -> str:
    definition = sweeps[0].definition
    scenarios = definition.chosen({name for swept in sweeps for name in swept.request.scenarios})
    about = describe(definition, scenarios, {"method": "ode"})
    measures = [f"{name}: {note.sentence}" for name, notes in about.scenarios.items() for note in notes]
    rests_on: list[Block] = [
        *[clipped(about.description, 5000)] * bool(about.description),
        Warnings(assumptions.few(about.warnings)),
        "These are the study's own numbers. A sweep replaces those that it varies.",
        *[Items(assumptions.few(measures), "Measures")] * bool(measures),
        *assumptions.input_tables(about),
    ]
    sections = [
        *(Section(heading(swept), _blocks(swept, alone=len(sweeps) == 1)) for swept in sweeps),
        Section("Model", assumptions.model_tables(about)),
        Section("Assumptions", rests_on),
    ]
    lead = finding(sweeps[0])
    if len(sweeps) > 1:
        rest = f"The other {counted(len(sweeps) - MOST_TOLD, 'sweep')} can be found below."
        lead = sentences(
            *(finding(swept, briefly=True) for swept in sweeps[:MOST_TOLD]), rest * (len(sweeps) > MOST_TOLD)
        )
    runs = sum(swept.request.grid.size * len(swept.request.scenarios) for swept in sweeps)
    return page(
        about.title, lead, sections, subtitle=f"{counted(runs, 'run')} of {definition.timeline.days:,g} days"
    )


def _blocks(swept: Swept, alone: bool) -> list[Block]:
    table = digest(swept, most_rows=40)
    note = "All regions together. sweep.csv has each region." * (len(swept.definition.regions.names) > 1)
    own = swept.definition.outcomes
    meanings = [f"{name} is {own[name].sentence}." for name in usual_outcomes(swept) if name in own]
    return [
        sentences(extent(swept), *meanings),
        *[finding(swept)] * (not alone),
        Warnings(assumptions.few([*swept.warnings, *cautions(swept)])),
        *_charts(swept),
        figures_table(table.columns, table.rows[:200], table.names, note=note),
    ]


def _charts(swept: Swept) -> list[Chart]:
    scope, names = SweepScope(swept), usual_outcomes(swept)
    if len(scope.free) > 1:
        maps = [contours(SweepScope(swept, name)) for name in names[:MOST_MAPS]]
        return [*maps, outcomes(scope), curves(scope)]
    charts = [curves(scope), *(outcomes(scope) for _ in scope.free)]
    regions = swept.definition.regions.names
    if scope.free and len(swept.request.scenarios) > 1 and 1 < len(regions) <= MOST_REGIONS:
        charts += [
            outcomes(SweepScope(swept, name, regions=regions)) for name in names[:MOST_MAPS] if name != "R0"
        ]
    return charts
