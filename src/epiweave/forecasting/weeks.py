"""Calendar weeks on a study's days, and the counts that were reported for them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiweave.arrays import Floats, Mask
from epiweave.errors import InputError, suggestion
from epiweave.inference.expectation import WEEKDAYS, weekdays
from epiweave.inference.observations import SLACK, Observations, Rows
from epiweave.study.timeline import Timeline

SATURDAY = 5
_WEEKLY_SHARE = 0.7  # counts are weekly if more than this share of them end on the same day of the week


def week_phase(timeline: Timeline, series: Sequence[Observations], week_ends: str | None) -> int:
    """The first day, from 0 to 6, on which a week begins.

    Weeks end on Saturday, unless the counts are weekly themselves, or most such weeks would split a report.
    Without dates, they are counted from day 0.
    """
    first = timeline.start.weekday() if timeline.start else 0
    if week_ends is not None:
        names = [name.casefold() for name in WEEKDAYS]
        if str(week_ends).casefold() not in names:
            raise InputError(
                f'"{week_ends}" is not a day of the week.', fix=suggestion(str(week_ends), WEEKDAYS)
            )
        if timeline.start is None:
            raise InputError("the study has no dates, so its days have no names.", fix="Add `start:`.")
        return (names.index(week_ends.casefold()) + 1 - first) % 7
    for one in series:
        ends = np.bincount((weekdays(timeline, closing(one)) - first) % 7, minlength=7)
        if len(one.rows) > 1 and ends.max() > _WEEKLY_SHARE * len(one.rows):
            return int(ends.argmax())
    usual = (SATURDAY + 1 - first) % 7 if timeline.start else 0
    # Where Monday's report holds the weekend, no week that ends on Saturday is ever whole.
    phases = [(usual - earlier) % 7 for earlier in range(7)]
    whole = [sum(len(whole_weeks(one, phase)) for one in series) for phase in phases]
    return usual if 2 * whole[0] >= max(whole) else phases[int(np.argmax(whole))]


def closing(observations: Observations) -> Floats:
    """When each count is known: a current one at the end of its day."""
    return (
        np.floor(observations.rows.end + SLACK) + 1
        if observations.observed.current
        else observations.rows.end
    )


def last_edge(day: float, phase: int) -> int:
    """The start of the week that `day` is in."""
    return phase + 7 * math.floor((day - phase) / 7 + SLACK)


def _on_edge(days: Floats, phase: int) -> Mask:
    return np.abs((days - phase + 3.5) % 7 - 3.5) < SLACK


def by_week(observations: Observations, phase: int) -> Observations:
    """Counts that follow one another within a week are summed. Current counts stay as they are."""
    if observations.observed.current:
        return observations
    return replace(observations, rows=summed_by_week(observations.rows, phase))


def summed_by_week(rows: Rows, phase: int) -> Rows:
    first, last = (np.floor((edge - phase) / 7) for edge in (rows.start + SLACK, rows.end - SLACK))
    return rows.joined(rows.follows & (last == np.roll(first, 1)))


def at_week_ends(rows: Rows, phase: int) -> Rows:
    """The current counts of each week's last day, as that week's."""
    rows = rows.take(_on_edge(rows.end + 1, phase))
    return replace(rows, start=rows.end - 6, end=rows.end + 1)


def whole_weeks(observations: Observations, phase: int) -> Rows:
    """The count of each week that was reported in full, at least 0, over all groups. `end` is the week's end."""
    observations = observations.ungrouped()
    if observations.observed.current:
        return at_week_ends(observations.rows, phase)
    rows = by_week(observations, phase).rows
    rows = rows.take((np.abs(rows.end - rows.start - 7) < SLACK) & _on_edge(rows.end, phase))
    return replace(rows, value=np.maximum(rows.value, 0))
