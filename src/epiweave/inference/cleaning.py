"""Cleaning observations for a fit: corrections and backlogs are set aside, with a sentence for each."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from epiweave.arrays import Mask
from epiweave.errors import InputError, listing
from epiweave.inference.falls import falling_dates
from epiweave.inference.observations import SLACK, Observations, Rows
from epiweave.study.definition import Definition
from epiweave.tables.cells.grid import Texts
from epiweave.tables.series.account import GRAVE_LOSS
from epiweave.tables.series.anomalies import Anomalies
from epiweave.tables.series.findings import amount, some
from epiweave.tables.values.dates import Times

SUDDEN_FALL = "the counts fall suddenly"
_SETTLED = 0.8  # of its final count
_TAIL, _RECENT = 0.05, 21  # of the largest count; days


def cleaned(definition: Definition, observations: Observations, days: float) -> Observations:
    """The counts that lie within the first `days`. Every decision rests on `observations.rows` alone."""
    rows, section = observations.rows, observations.observed.section
    flags = _flags(rows, observations.observed.current)
    # A survey's positives follow the number tested, and a count that is not all in yet falls and rises.
    flags[(rows.completeness < _SETTLED) | bool(section.out_of)] = ""
    if section.backlogs == "keep":
        flags[flags == "backlog"] = ""
    # The zeros before a backlog and the backlog itself are each wrong, but their sum is sound.
    continues = (flags == "backlog") & np.roll(flags == "backlog", 1) & rows.follows
    several = np.append(continues[1:], False)[~continues]
    rows, flags = rows.joined(continues), flags[~continues]
    inside = (rows.start > -SLACK) & (rows.end < days + SLACK)
    lone = ~several & (flags != "") & (rows.value >= 0)
    negative = (rows.value < 0) & (section.noise != "normal" or not observations.observed.current)
    notes = [
        _sentence(
            definition, replace(observations, rows=rows), row, flags[row], several[row], section.negatives
        )
        for row in np.flatnonzero(inside & (several | lone | negative)).tolist()
    ]
    if outside := int((~inside).sum()):
        notes.insert(0, f"Left out {some(outside, 'count')} outside the run.")
    kept: Mask = inside & ~lone & ~(negative & (section.negatives == "drop"))
    warnings = observations.warnings
    lost, whole = rows.value[inside & lone & (flags == "backlog")].sum(), np.abs(rows.value[inside]).sum()
    if lost > GRAVE_LOSS * whole:
        warnings += (
            f"{lost / whole:.1%} of the sum is left out: {amount(lost)} in likely backlogs. "
            "If they are true counts, add `backlogs: keep`.",
        )
    rows = replace(rows, value=np.where(negative, 0, rows.value)).take(kept)
    if len(rows) and rows.end.max() > observations.rows.end.max() - SLACK:
        said, doubted = _of_the_last_dates(definition, observations, rows)
        notes, warnings = notes + said, (*warnings, *doubted)
    return replace(observations, rows=rows, notes=(*observations.notes, *notes), warnings=warnings)


def _of_the_last_dates(
    definition: Definition, observations: Observations, rows: Rows
) -> tuple[list[str], list[str]]:
    """Notes and warnings on how complete the end of the file is."""
    section, last = observations.observed.section, rows.end > rows.end.max() - SLACK
    if (rows.completeness != 1).any():
        share, doubt = float(rows.completeness[last].mean()), rows.doubt[last].mean()
        ends = " to ".join(f"{share * np.exp(z * doubt):.0%}" for z in (-1.645, 1.645))
        return [
            f"Going by earlier revisions, the last counts hold about {share:.0%} ({ends}) of their final values."
        ], []
    # Normal noise swamps the small counts of an epidemic's tail.
    if section.out_of or (
        section.noise == "normal"
        and rows.value[rows.end > rows.end.max() - 14].max() < _TAIL * rows.value.max()
    ):
        return [], []
    dates, share = falling_dates(rows) if section.incomplete is None else (0, 1.0)
    if not dates:
        return [], [] if section.incomplete == 0 else _falling_lines(
            definition, replace(observations, rows=rows)
        )
    first = definition.timeline.label(rows.start[rows.end >= np.unique(rows.end)[-dates]].min())
    sentence = (
        f"From {first} {SUDDEN_FALL}, to {share:.0%} of their trend, so they may be incomplete, and Rt and "
        f"forecasts too low. If so, add `incomplete: {dates}`, or `as_of` for a file with revisions. If they are "
        "final, add `incomplete: 0`."
    )
    return [], [sentence]


def _falling_lines(definition: Definition, observations: Observations) -> list[str]:
    """A place that reports late hides in the others' sum, and ends before the dates that `incomplete` cuts."""
    rows, names = observations.rows, []
    edges = np.searchsorted(rows.line, np.arange(rows.line.max() + 2))
    for first, stop in pairwise(edges.tolist()) if len(edges) > 2 else ():
        own = rows.take(np.arange(first, stop, dtype=np.int32))
        if own.end[-1] > rows.end.max() - _RECENT and falling_dates(own, 1 + np.log10(len(edges) - 1))[0]:
            names.append(observations.line_name(definition, first))
    sentence = (
        f"The last counts of {listing(names, 4)} fall far under their trend, so they may be incomplete, and Rt and "
        "forecasts there too low. If so, remove them, or add `as_of` for a file with revisions."
    )
    return [sentence] * bool(names)


def check_overlap(definition: Definition, observations: Observations) -> None:
    rows, timeline = observations.rows, definition.timeline
    if not ((rows.start > -SLACK) & (rows.end < timeline.days + SLACK)).any():
        cause = (
            f"the counts in {observations.label} run from {timeline.label(rows.start.min())} to "
            f"{timeline.label(rows.end.max())}, and none lies within the run, from {timeline.label(0)} to "
            f"{timeline.label(timeline.days)}."
        )
        raise InputError(cause, observations.observed.place, "Check `start` and `days`.")


def _flags(rows: Rows, current: bool) -> Texts:
    times, time = np.unique(rows.end, return_inverse=True)
    places, place = np.unique(rows.line, return_inverse=True)
    values, spans = np.full((len(times), len(places)), np.nan), np.ones((len(times), len(places)))
    values[time, place], spans[time, place] = rows.value, rows.end - rows.start
    anomalies = Anomalies(values, Times(times), [str(name) for name in places], [])
    if current:
        anomalies.dips_in_level()
    else:
        anomalies.typos(None, "")
        anomalies.backlogs(spans)
    return anomalies.flags[time, place]


def _sentence(
    definition: Definition, observations: Observations, row: int, flag: str, several: bool, negatives: str
) -> str:
    rows = observations.rows
    start, last, count = rows.start[row], max(rows.start[row], rows.end[row] - 1), amount(rows.value[row])
    dates = " to ".join(dict.fromkeys(definition.timeline.short_label(day) for day in (start, last)))
    if rows.value[row] < 0:
        done = f"a negative correction of {count} is {'left out' if negatives == 'drop' else 'set to zero'}"
    elif several:
        done = f"a backlog after reports of zero; only the sum, {count}, is fitted"
    elif flag == "backlog":
        done = f"{count} at once, likely a backlog, is left out (`backlogs: keep` keeps it)"
    else:
        done = f"a count of {count}, likely part of a typo, is left out"
    return ", ".join(filter(None, [observations.line_name(definition, row), f"{dates}: {done}."]))
