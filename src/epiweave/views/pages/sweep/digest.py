"""A sweep in a few rows and a sentence, for the terminal and the page."""

import numpy as np

from epiweave.arrays import Floats
from epiweave.simulation.sweep.runner import Swept
from epiweave.views.pages.sweep.scope import usual_outcomes
from epiweave.views.printout import Table
from epiweave.views.wording import MISSING, counted, joined, number, quoted


def heading(swept: Swept) -> str:
    return swept.request.title or f"Varying {joined(swept.request.grid.names)}"


def extent(swept: Swept) -> str:
    parts = []
    for varied in swept.request.grid.varied:
        low, high = (swept.label(varied, value) for value in (varied.values.min(), varied.values.max()))
        spread = f"takes {len(varied.values):,} values from {low} to {high}"
        parts.append(f"{varied.name} {spread if len(varied.values) > 1 else f'is {low}'}")
    scenarios = counted(len(swept.request.scenarios), "scenario")
    return f"{joined(parts, 12)}: {counted(swept.request.grid.size, 'point')}, in {scenarios}."


def digest(swept: Swept, most_rows: int) -> Table:
    """A row for each run, or where those are too many, each outcome's lowest and highest."""
    request, names = swept.request, usual_outcomes(swept)
    scenarios = {name: request.scenarios.index(name) for name in request.featured}
    if request.grid.size * len(scenarios) > most_rows:
        rows = [
            [name, scenario, *_extremes(swept, name, position)]
            for name in names
            for scenario, position in scenarios.items()
        ]
        return Table(["outcome", "scenario", "lowest", "at", "highest", "at"], rows, 2)
    rows = [
        [
            *map(swept.label, request.grid.varied, values),
            scenario,
            *(shown(swept, name, totals(swept, name, position)[point]) for name in names),
        ]
        for point, values in enumerate(request.grid.table(np.arange(request.grid.size, dtype=np.int32)))
        for scenario, position in scenarios.items()
    ]
    return Table([*request.grid.names, "scenario", *names], rows, len(request.grid.names) + 1)


def cautions(swept: Swept) -> list[str]:
    """A run that ends before its peak understates its figures, which bends every curve drawn through them."""
    if swept.request.outcomes == ("R0",):
        return []
    last, positions = (
        swept.definition.timeline.days,
        map(swept.request.scenarios.index, swept.request.featured),
    )
    rising = sum(int((totals(swept, "peak_day", position) == last).sum()) for position in positions)
    runs = swept.request.grid.size * len(swept.request.featured)
    some = len(swept.request.featured) < len(swept.request.scenarios)
    under = f" under {quoted(swept.request.featured, 3)}" * some
    caution = (
        f"In {rising:,} of {runs:,} runs{under} the number infected is highest on the last day, so the peak and "
        "the totals there are only those so far. More `days` would show the rest."
    )
    return [caution] * bool(rising)


def totals(swept: Swept, name: str, scenario: int) -> Floats:
    if name == "averted":
        return totals(swept, "infections", 0) - totals(swept, "infections", scenario)
    swept.store.release()
    return swept.outcome(name)[scenario, -1]  # type: ignore[no-any-return]


def _extremes(swept: Swept, name: str, scenario: int) -> list[str]:
    values = totals(swept, name, scenario)
    if np.isnan(values).all():
        return [MISSING] * 4
    points = (int(np.nanargmin(values)), int(np.nanargmax(values)))
    return [text for point in points for text in (shown(swept, name, values[point]), swept.where(point))]


def shown(swept: Swept, name: str, value: float) -> str:
    """A millionth of a person is the solver's rounding. A study's own outcome can be in any unit."""
    return number(float(value) if name in swept.definition.outcomes else round(float(value), 6))
