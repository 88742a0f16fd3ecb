"""The outcome of `Study.optimize`."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic

from epiweave.api.calls import StudyT
from epiweave.api.saving import saving
from epiweave.errors import InputError, suggestion
from epiweave.planning.optimize import tables
from epiweave.planning.optimize.solution import SolvedPlan
from epiweave.study.definition import Definition
from epiweave.study.file.document import plain
from epiweave.study.file.portable import write_portable
from epiweave.study.questions.optimize import PLAN
from epiweave.tables.writing import write_csv
from epiweave.views.charts.chart import Chart
from epiweave.views.pages.optimize import answer
from epiweave.views.pages.optimize.charts import plan_charts
from epiweave.views.pages.optimize.page import plan_page

if TYPE_CHECKING:
    import pandas as pd


class Optimum(Generic[StudyT]):
    """The best plan found, or the nearest to the limits. `str` gives it in words."""

    def __init__(self, finding: SolvedPlan, make_study: Callable[[Definition], StudyT]) -> None:
        self._finding, self._make_study = finding, make_study

    @property
    def measures(self) -> list[dict[str, Any]]:
        """As a study file has them."""
        return plain(self._finding.planned.document.data["scenarios"][PLAN])  # type: ignore[no-any-return]

    @property
    def study(self) -> StudyT:
        """The study of `plan.yaml`, with the answer as its scenario `plan`."""
        return self._make_study(self._finding.written)

    @property
    def within_limits(self) -> bool:
        """Whether `keep` and the budget both hold."""
        return self._finding.allowed

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to read it with care."""
        return tuple(answer.cautions(self._finding))

    def summary(self) -> "pd.DataFrame":
        """The table of `plan.csv`: the baseline and the plan."""
        return tables.summary_table(self._finding)

    def tradeoff(self) -> "pd.DataFrame":
        """The table of `tradeoff.csv`: the best plan found at each cost."""
        return tables.tradeoff_table(self._finding)

    def timing(self) -> "pd.DataFrame":
        """The table of `timing.csv`: the plan begun up to two weeks early or late."""
        return tables.timing_table(self._finding)

    def plot(self, name: str = "curves") -> Chart:
        """`curves`, `limit`, `map`, `tradeoff` or `timing`."""
        charts = plan_charts(self._finding)
        if name not in charts:
            raise InputError(f'this plan has no chart "{name}".', fix=suggestion(str(name), charts))
        return charts[name](self._finding)

    def report(self) -> str:
        """The text of `report.html`."""
        return plan_page(self._finding)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write `plan.yaml` with the files that it reads, the three tables and `report.html`: all, or none."""
        document = self._finding.planned.document
        with saving(folder, self.report if report else None) as draft:
            write_portable(document, document.data, "plan.yaml", draft)
            write_csv(self.summary(), draft("plan.csv"))
            write_csv(self.tradeoff(), draft("tradeoff.csv"))
            write_csv(self.timing(), draft("timing.csv"))

    def __str__(self) -> str:
        return answer.plan_answer(self._finding)

    def __repr__(self) -> str:
        return f"<Optimum: {self}>"
