"""An ensemble over time: the median of its runs, within bands."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from epiweave.arrays import Floats
from epiweave.model.model import COVERED
from epiweave.results.breakdowns import people_in
from epiweave.results.record import TOTAL
from epiweave.views.charts.chart import Chart
from epiweave.views.charts.lines import Line
from epiweave.views.charts.theme import Axis
from epiweave.views.pages.run import coverage, strains
from epiweave.views.pages.run.curves import MOST_PANELS, held_whole, limit_on, over_time, title_end
from epiweave.views.pages.run.scope import RunsScope
from epiweave.views.wording import sentences

LEVELS = [0.5, 0.05, 0.95, 0.25, 0.75]
MOST_OVERLAID = 2
"""More scenarios' bands than this hide one another."""

Panels = dict[str, tuple[str, Callable[[str], Floats]]]
"""For each heading: the region whose measures are shaded, and a scenario's values by (level, day)."""


def total(scope: RunsScope) -> Chart:
    return _variable(scope, {"": TOTAL}, ", all regions together" * (len(scope.all_regions) > 1))


def medians(scope: RunsScope) -> Chart:
    """The total in one panel, however many the scenarios."""
    spread = scope.runs.spread["prevalence"].sel(region=TOTAL, quantile=0.5)
    lines = [Line(name, scope.days, spread.sel(scenario=name).values) for name in scope.scenarios]
    used = scope.from_runs(scope.about.settings["runs_in_total_bands"])
    note = f"Each day's median of {used}, which is no single run's course. Their bands are under Curves."
    title = "People infected at one time" + ", all regions together" * (len(scope.all_regions) > 1)
    levels = limit_on(scope, None, {"": TOTAL})
    return over_time(
        scope, lines, {"": TOTAL}, title=title, y=Axis("People infected"), note=note, levels=levels
    )


def curves(scope: RunsScope) -> Chart:
    regions = {scope.panel(region): region for region in scope.regions}
    return _variable(scope, regions, ", by region" * (len(regions) > 1), scope.regions_left_out)


def incidence(scope: RunsScope) -> Chart:
    return _stored(scope, "new_infections", scope.asked_panels, "New infections a day", "People a day")


def compartments(scope: RunsScope) -> Chart:
    unit = "People or units" if scope.about.environment else "People"
    return _panel_for_each(scope, scope.about.compartments, "Compartments", unit, held_whole(scope))


def outputs(scope: RunsScope) -> Chart:
    return _panel_for_each(scope, list(scope.about.outputs), "Named outputs", "Value")


def groups(scope: RunsScope) -> Chart:
    about, regions = scope.about, scope.asked_panels
    infected = people_in(about, about.infected)
    names = [scope.variable] if scope.variable else infected
    summed = TOTAL in regions.values() and len(scope.all_regions) > 1
    scope.require_adds_up(scope.variable, regions=summed, groups=False)
    panels = {
        ", ".join(filter(None, (group, heading))): (region, _of_series(scope, names, region, group))
        for heading, region in regions.items()
        for group in about.groups
    }
    title = f"{scope.variable or 'People infected at one time'} by group"
    return _chart(scope, panels, title, scope.unit(scope.variable), scope.runs.series.sizes["run"])


def by_strain(scope: RunsScope) -> Chart:
    about = scope.about
    panels = {
        heading: (region, _of_series(scope, people_in(about, about.strains[index].compartments), region))
        for heading, (index, region) in strains.panels(scope).items()
    }
    title, used = strains.TITLE + title_end(scope, named=False), scope.runs.series.sizes["run"]
    return _chart(scope, panels, title, "People infected", used, strains.left_out(about))


def covered(scope: RunsScope) -> Chart:
    living = people_in(scope.about, scope.about.compartments)

    def of_cell(group: str | None, region: str) -> Callable[[str], Floats]:
        return lambda scenario: np.quantile(
            coverage.share(
                *(_by_run(scope, names, scenario, region, group) for names in ([COVERED], living))
            ),
            LEVELS,
            axis=0,
        )

    panels = {heading: (at[1], of_cell(*at)) for heading, at in coverage.panels(scope).items()}
    used = scope.runs.series.sizes["run"]
    return _chart(scope, panels, coverage.title(scope), coverage.AXIS, used, coverage.MEANING)


def _variable(scope: RunsScope, regions: dict[str, str], where: str, note: str = "") -> Chart:
    name = scope.variable
    limit = limit_on(scope, name, regions)
    if name is None:
        title = f"People infected at one time{where}"
        return _stored(scope, "prevalence", regions, title, "People infected", note, limit)
    panels = {heading: (region, _of_series(scope, [name], region)) for heading, region in regions.items()}
    return _chart(scope, panels, name + where, scope.unit(name), scope.runs.series.sizes["run"], note, limit)


def _panel_for_each(scope: RunsScope, names: Sequence[str], title: str, unit: str, note: str = "") -> Chart:
    panels = {
        ", ".join(filter(None, (name + " (not people)" * (name in scope.about.environment), heading))): (
            region,
            _of_series(scope, [name], region),
        )
        for name in names
        for heading, region in scope.asked_panels.items()
    }
    where = ", all regions together" * (len(scope.all_regions) > 1 and not scope.asked_regions)
    return _chart(scope, panels, title + where, unit, scope.runs.series.sizes["run"], note)


def _stored(
    scope: RunsScope,
    name: str,
    regions: dict[str, str],
    title: str,
    unit: str,
    note: str = "",
    levels: Mapping[str, float] = {},
) -> Chart:
    def of_region(region: str) -> Callable[[str], Floats]:
        return lambda scenario: (
            scope.runs.spread[name].sel(scenario=scenario, region=region, quantile=LEVELS).values
        )

    panels = {heading: (region, of_region(region)) for heading, region in regions.items()}
    used = scope.about.settings[
        f"runs_in_{'total' if set(regions.values()) == {TOTAL} else 'regional'}_bands"
    ]
    return _chart(scope, panels, title, unit, used, note, levels)


def _of_series(
    scope: RunsScope, names: Sequence[str], region: str, group: str | None = None
) -> Callable[[str], Floats]:
    """Each run is summed before the quantiles are taken, since quantiles do not add up."""
    return lambda scenario: np.quantile(_by_run(scope, names, scenario, region, group), LEVELS, axis=0)


def _by_run(scope: RunsScope, names: Sequence[str], scenario: str, region: str, group: str | None) -> Floats:
    def of(name: str) -> Floats:
        if group is None and name in scope.runs.outputs:
            return scope.runs.outputs[name].sel(scenario=scenario, region=region).values
        chosen = {"region": region} if region != TOTAL else {}
        array = scope.runs.series[name].sel(
            {"scenario": scenario, **chosen, **({"group": group} if group else {})}
        )
        values: Floats = array.values.reshape(*array.shape[:2], -1).sum(axis=2)
        return values / np.diff(scope.days, append=np.nan) if scope.is_flow(name) else values

    return sum(map(of, names), np.zeros((1, len(scope.days))))


def _chart(
    scope: RunsScope,
    panels: Panels,
    title: str,
    unit: str | Axis,
    used: int,
    note: str = "",
    levels: Mapping[str, float] = {},
) -> Chart:
    """Many scenarios get a panel each for their bands. Where the panels are taken, they get no bands."""
    shown, scenarios = dict(list(panels.items())[:MOST_PANELS]), scope.scenarios
    crowded = len(scenarios) > MOST_OVERLAID and used > 1
    apart = crowded and len(shown) == 1
    depth = 0 if used == 1 or (crowded and not apart) else 2 if apart or len(scenarios) == 1 else 1
    lines: list[Line] = []
    regions = {}
    for scenario in scenarios:
        for heading, (region, values) in shown.items():
            median, *ends = values(scenario)
            panel = ", ".join(filter(None, (scenario, heading))) if apart else heading
            if apart and scenario != scenarios[0]:
                lines.append(replace(lines[0], panel=panel, bands=()))
            bands = list(zip(ends[::2], ends[1::2], strict=True))[:depth]
            lines.append(Line(scenario, scope.days, median, panel, bands))
            regions[panel] = region
    held = (
        "; bands would hide one another",
        "; the band holds the middle 90%",
        "; the bands hold the middle 50% and 90%",
    )
    key = f"Each day's median of {scope.from_runs(used)}, which is no single run's course{held[depth]}."
    note = sentences(
        key if used > 1 else f"This is {scope.from_runs(1)}." * (scope.count > 1),
        f"Each panel repeats the median of {scenarios[0]}." * apart,
        f"This shows the first {len(shown)} of {len(panels):,} panels." * (len(shown) < len(panels)),
        note,
    )
    y = Axis(unit) if isinstance(unit, str) else unit
    return over_time(scope, lines, regions, title=title, y=y, note=note, levels=levels, shared_y=apart)
