"""What a comparison has beyond the fixed figures: costs, the doses given, and the study's own outcomes."""

import numpy as np

from epiweave.model.model import DOSES
from epiweave.results.breakdowns import campaign_outputs, doses_given
from epiweave.results.ensemble_statistics import spread_of
from epiweave.study.plain.measures import UNLIKE_UNITS, unlike_units
from epiweave.views.html import Cell
from epiweave.views.pages.run.figures import Figures, ranged
from epiweave.views.pages.run.scope import RunsScope, Scope
from epiweave.views.wording import MISSING, joined, large, number, percent, sentences


def averted_cell(scope: Scope, scenario: str, region: int) -> Cell:
    """One run's with its share, or the mean of many with their middle 90%."""
    if scenario == scope.reference:
        return Cell(MISSING, numeric=True)
    summary = scope.runs.summary.isel(region=region)
    values = np.ravel(summary["averted"].sel(scenario=scenario).values)
    if len(values) > 1:
        return ranged(np.append(values.mean(), spread_of(values)[1:]), scope.people)
    before, text = float(summary["infections"].sel(scenario=scope.reference).sum()), scope.people(values[0])
    share = percent(values[0] / before) if "0" not in (text, scope.people(before)) else ""
    return Cell(text, share, numeric=True)


def has_costs(scope: Scope) -> bool:
    """A result from before 0.2.0 has none."""
    return "cost" in scope.runs.summary and bool(scope.runs.summary["cost"].values.any())


def cost_cell(scope: Scope, scenario: str) -> Cell:
    """With its unit, unless `cost_key` gives one for all."""
    costs = scope.runs.summary["cost"].sel(scenario=scenario).values
    cell, units = Figures(scope).cell(costs, large), scope.about.cost_units
    if len({*units.values()}) == 1 or not np.nan_to_num(costs).any():
        return cell
    unit = units[scenario].replace(" at full strength", "").replace(" plus ", " + ")
    return Cell(cell.text, sentences(cell.remark, unit), numeric=True)


def cost_key(scope: Scope) -> str:
    if not has_costs(scope):
        return ""
    units, costs = list(dict.fromkeys(scope.about.cost_units.values())), scope.runs.summary["cost"].values
    return sentences(
        f"Cost is in {joined(units)}." if len(units) == 1 else "Costs in different units cannot be compared.",
        UNLIKE_UNITS * any(map(unlike_units, units)),
        "A person-day is one person under a measure for a day." * ("person-days" in "".join(units)),
        "At full strength, a cut by half counts half." * ("full strength" in "".join(units)),
        "A measure whose strength varies has a cost only if given a `cost:`." * bool(np.isnan(costs).any()),
    )


class Extras:
    def __init__(self, scope: Scope) -> None:
        self._scope, record = scope, scope.runs
        self._has_doses = DOSES in campaign_outputs(record)
        arrays = [doses_given(record)] if self._has_doses else []
        arrays += [record.summary[name] for name in record.about.outcomes]
        self._values = [array.transpose("scenario", "region", ...).values for array in arrays]
        self._writers = [scope.people] * self._has_doses + [number] * len(record.about.outcomes)
        self.columns = ["Doses"] * self._has_doses + list(record.about.outcomes)
        """A list, since an outcome may be called what a fixed column is."""

    @property
    def printed_columns(self) -> list[str]:
        return [DOSES] * self._has_doses + list(self._scope.about.outcomes)

    def cells(self, scenario: str, region: str) -> list[Cell]:
        scope, figures = self._scope, Figures(self._scope)
        at = scope.all_scenarios.index(scenario), scope.position.get(region, -1)
        return [
            figures.cell(each[at], write) for each, write in zip(self._values, self._writers, strict=True)
        ]

    def key(self) -> str:
        scope, kept = self._scope, ""
        if isinstance(scope, RunsScope) and (used := scope.runs.series.sizes["run"]) < scope.count:
            kept = f"Doses are those of {scope.from_runs(used)}." * self._has_doses
        return sentences(kept, *(f"“{name}” is {meaning}." for name, meaning in scope.about.outcomes.items()))
