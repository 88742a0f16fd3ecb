"""The outcome of `Study.rank`."""

import os
from numbers import Real
from typing import TYPE_CHECKING

from epiweave.api.calls import OnProgress, warn, whole
from epiweave.api.saving import saving
from epiweave.errors import InputError, suggestion
from epiweave.planning.rank import Closures, rank_closures
from epiweave.study.definition import Definition
from epiweave.tables.writing import write_csv
from epiweave.views.charts.chart import Chart
from epiweave.views.pages.rank.answer import rank_answer
from epiweave.views.pages.rank.page import KINDS, rank_chart, rank_page

if TYPE_CHECKING:
    import pandas as pd


class Ranking:
    """Regions and links, by what closing each alone would do. `str` gives the finding in words."""

    def __init__(self, closures: Closures) -> None:
        self._closures = closures

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to read it with care."""
        return tuple(self._closures.warnings)

    def summary(self) -> "pd.DataFrame":
        """The table of `rank.csv`."""
        return self._closures.table.copy()

    def plot(self, name: str = "regions") -> Chart:
        """`regions` or `links`."""
        if name not in KINDS:
            raise InputError(f'a ranking has no chart "{name}".', fix=suggestion(str(name), KINDS))
        return rank_chart(self._closures, name)

    def report(self) -> str:
        """The text of `report.html`."""
        return rank_page(self._closures)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write `rank.csv` and `report.html`: both, or neither."""
        with saving(folder, self.report if report else None) as draft:
            write_csv(self.summary(), draft("rank.csv"))

    def __str__(self) -> str:
        return rank_answer(self._closures)

    def __repr__(self) -> str:
        return f"<Ranking: {self}>"


def rank(
    definition: Definition, links: int, leak: float, threads: int | None, progress: OnProgress
) -> Ranking:
    if isinstance(leak, bool) or not isinstance(leak, Real) or not 0 <= leak < 1:
        cause = f"`leak` is the share of travel that still crosses, from 0 to under 1, not {leak!r}."
        raise InputError(cause, fix="Write a share as a decimal: 0.1 for 10%.")
    ranking = Ranking(rank_closures(definition, whole("links", links, 0), float(leak), threads, progress))
    warn(ranking.warnings)
    return ranking
