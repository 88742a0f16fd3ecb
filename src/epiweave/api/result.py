"""The outcome of `Study.run`."""

import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epiweave.files import written_together

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from epiweave.results.record import Record
    from epiweave.views.chart import Chart


class Result:
    """The numbers are all computed by `run`. They get their labels when first asked for."""

    def __init__(self, labelled: Callable[[], "Record"]) -> None:
        self._labelled = labelled

    @cached_property
    def _record(self) -> "Record":
        record = self._labelled()
        del self._labelled
        return record

    @property
    def data(self) -> "xr.Dataset":
        """Each compartment, flow and named output, by scenario, day, region and group."""
        return self._record.series

    @property
    def study_text(self) -> str:
        return self._record.about.study

    @property
    def settings(self) -> dict[str, Any]:
        """How it was run, with the version of epiweave."""
        return {"version": self._record.about.version, **self._record.about.settings}

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._record.about.warnings)

    def series(self) -> "pd.DataFrame":
        """The table of `series.csv`."""
        from epiweave.results.frames import series_table

        return series_table(self._record.series)

    def summary(self) -> "pd.DataFrame":
        """The table of `summary.csv`."""
        from epiweave.results.frames import summary_table

        return summary_table(self._record.summary)

    def plot(self, name: str = "curves", **choices: Any) -> "Chart":
        """One of the report's charts."""
        from epiweave.views.registry import chart

        return chart(self._record, name, **choices)

    def report(self) -> str:
        """The text of `report.html`."""
        from epiweave.views.report import report

        return report(self._record)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write `series.csv`, `summary.csv`, `result.nc` and `report.html`: all of them, or none."""
        from epiweave.results.storage import save_record
        from epiweave.tables.writing import write_csv

        with written_together(Path(folder)) as draft:
            write_csv(self.series(), draft("series.csv"))
            write_csv(self.summary(), draft("summary.csv"))
            save_record(self._record, draft("result.nc"))
            if report:
                draft("report.html").write_text(self.report(), encoding="utf-8")

    def __reduce__(self) -> tuple[Any, ...]:
        return _of_record, (self._record,)

    def __repr__(self) -> str:
        return f"<Result of {self._record.about.title!r}: {', '.join(self._record.about.scenarios)}>"


def _of_record(record: "Record") -> Result:
    return Result(lambda: record)


def open_result(path: str | os.PathLike[str]) -> Result:
    """Read a `result.nc`, or the folder that holds one."""
    from epiweave.results.storage import open_record

    return _of_record(open_record(Path(path, "result.nc") if Path(path).is_dir() else Path(path)))
