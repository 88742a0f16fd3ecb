"""The series of `history`, as weeks and places."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiweave.errors import InputError
from epiweave.forecasting.panel import Panel, weekly_panel
from epiweave.inference.rows import Rows
from epiweave.study.definition import Definition
from epiweave.study.file.yaml_text import Keys
from epiweave.study.places.steps import day_numbers
from epiweave.study.places.table_file import label_of, read_options
from epiweave.study.questions.history import HistorySection, read_history
from epiweave.tables.series.counts import open_counts
from epiweave.tables.series.findings import some
from epiweave.tables.series.revisions import unnamed_releases
from epiweave.tables.values.dates import Times


@dataclass(frozen=True, eq=False)
class History:
    label: str
    rows: Rows
    current: bool
    warnings: tuple[str, ...]

    def panel(self, until: float) -> Panel:
        """Of the counts that had ended by that day. Weeks end on the day on which most of them do."""
        rows = self.rows.take(self.rows.end + self.current <= until)
        ends = np.bincount(np.round(rows.end + self.current).astype(int) % 7, minlength=7)
        phase = int(ends.argmax() if 2 * ends.max() > len(rows) else until % 7)
        return weekly_panel(rows, phase, current=self.current)

    def note(self, until: float) -> str:
        known = np.isfinite(self.panel(until).values)
        extent = (
            f"{some(int(known.any(axis=1).sum()), 'week')} of {some(int(known.any(axis=0).sum()), 'place')}"
        )
        return f"{self.label}: {extent} to learn from."


def read_histories(definition: Definition) -> tuple[History, ...]:
    return tuple(_read(definition, section, keys) for keys, section in read_history(definition).items())


def _read(definition: Definition, section: HistorySection, keys: Keys) -> History:
    place = definition.document.place(*keys)
    file = open_counts(
        definition.document.locate(section.file, *keys, "file"),
        counts=section.counts,
        date=section.date,
        region=section.region,
        value=section.value,
        where=section.where,
        sheet=section.sheet,
        negatives="drop",
        dated=section.dated,
        absent=section.absent,
        options=read_options(section),
        label=label_of(section, keys),
        whole=False,
    )
    if section.counts != "rows" and (column := unnamed_releases(file.entries)):
        cause = f'{file.entries.table.label} has several versions of a count, dated in "{column}".'
        raise InputError(cause, place, "Choose one version with `where`.")
    counts = file.counts()
    frame = counts.frame
    start = day_numbers(Times(frame["start"].to_numpy()), definition.timeline, place)
    places = pd.factorize(frame["region"])[0].astype(np.int32)
    rows = Rows(places, start, start + frame["span"].to_numpy(), frame["value"].to_numpy())
    warnings = tuple(f"{counts.label}: {found.sentence}" for found in counts.findings if found.grave)
    history = History(counts.label, rows.take(rows.order), section.counts == "current", warnings)
    if len(history.panel(np.ceil(rows.end.max()) + 1).ends) < 2:
        raise InputError(f"{counts.label} has no run of whole weeks.", place, "Give daily or weekly values.")
    return history
