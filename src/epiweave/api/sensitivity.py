"""The outcome of `Study.sensitivity`."""

import os
from typing import TYPE_CHECKING

from epiweave.api.saving import saving
from epiweave.errors import InputError, listing, suggestion
from epiweave.planning.sensitivity.design import Influences
from epiweave.tables.writing import write_csv
from epiweave.views.charts.chart import Chart
from epiweave.views.pages.sensitivity import prcc_chart, sensitivity_lead, sensitivity_page, sobol_chart

if TYPE_CHECKING:
    import pandas as pd

_CHARTS = {"sobol": sobol_chart, "prcc": prcc_chart}


class Sensitivity:
    """How much each number matters to each outcome. `str` gives the finding in words."""

    def __init__(self, influences: Influences) -> None:
        self._influences = influences

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to read it with care."""
        return tuple(self._influences.warnings)

    def summary(self) -> "pd.DataFrame":
        """The table of `sensitivity.csv`."""
        return self._influences.table.copy()

    def plot(self, name: str = "sobol", *, outcome: str | None = None, scenario: str | None = None) -> Chart:
        """`sobol` or `prcc`, as a ranked chart: by default for the first outcome and scenario that have indices."""
        if name not in _CHARTS:
            raise InputError(f'there is no chart "{name}".', fix=suggestion(str(name), _CHARTS))
        for key in self._influences.spreads:
            if scenario in (None, key[0]) and outcome in (None, key[1]):
                return _CHARTS[name](self._influences, *key)
        known = listing([f"{name} in {run}" for run, name in self._influences.spreads])
        raise InputError("there are no indices for that outcome and scenario.", fix=f"There are for {known}.")

    def report(self) -> str:
        """The text of `report.html`."""
        return sensitivity_page(self._influences)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write `sensitivity.csv` and `report.html`: both, or neither."""
        with saving(folder, self.report if report else None) as draft:
            write_csv(self.summary(), draft("sensitivity.csv"))

    def __str__(self) -> str:
        return sensitivity_lead(self._influences)

    def __repr__(self) -> str:
        return f"<Sensitivity: {self}>"
