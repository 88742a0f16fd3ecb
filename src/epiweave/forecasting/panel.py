"""A series as a table of weeks and places: what the statistical forecasts learn from."""

from dataclasses import dataclass, replace

import numpy as np

from epiweave.arrays import Floats, Indices
from epiweave.forecasting.weeks import at_week_ends, summed_by_week
from epiweave.inference.rows import SLACK, Rows

YEAR = 365.25
LONGEST_GAP = 3
"""Weeks without a sound count that are bridged."""
_LEAST_DAYS = 5  # of a week, for it to be scaled up to a whole one


@dataclass(frozen=True, eq=False)
class Panel:
    """Consecutive weeks. Arrays are by (week, place), and a count that is not known is NaN."""

    ends: Floats
    """The day after each week's last."""
    places: Indices
    values: Floats
    """As they are expected to stand once they are final."""
    doubt: Floats
    """The standard deviation of the log of that."""

    def until(self, day: float) -> "Panel":
        kept = self.ends < day + SLACK
        return replace(self, ends=self.ends[kept], values=self.values[kept], doubt=self.doubt[kept])

    def with_total(self, place: int, weights: Floats) -> "Panel":
        """A last column, the weighted sum of the others. A small one that is missing counts as it last stood."""
        parts = self.values * weights
        known = np.isfinite(parts)
        latest = np.maximum.accumulate(known * np.arange(len(parts))[:, None], axis=0)
        sizes = np.take_along_axis(parts, latest, axis=0)
        held = np.nansum(parts, axis=1)
        total = np.where(held >= 0.9 * sizes.sum(axis=1), sizes.sum(axis=1), np.nan)
        total[~known.any(axis=1)] = np.nan
        doubt = np.nansum(parts * self.doubt, axis=1) / np.maximum(held, SLACK)
        return Panel(
            self.ends,
            np.append(self.places, place).astype(np.int32),
            np.column_stack([self.values, total]),
            np.column_stack([self.doubt, doubt / 2]),
        )


def weekly_panel(rows: Rows, phase: int, *, current: bool) -> Panel:
    """Of the weeks that begin on the day `phase`, and every seventh day before and after it."""
    places = np.unique(rows.place)
    rows = at_week_ends(rows, phase) if current else summed_by_week(rows, phase)
    week = np.floor((rows.start - phase) / 7 + SLACK).astype(int)
    within = rows.end < phase + 7 * (week + 1) + SLACK
    rows, week = rows.take(within), week[within]
    first = week.min() if len(week) else 0
    ends = phase + 7.0 * np.arange(first + 1, week.max(initial=first - 1) + 2)
    sums, spans, doubt = np.zeros((3, len(ends), len(places)))
    cells = (week - first, np.searchsorted(places, rows.place))
    np.add.at(sums, cells, rows.value.clip(0) / rows.completeness)
    np.add.at(spans, cells, rows.end - rows.start)
    np.maximum.at(doubt, cells, rows.doubt)
    values = np.where(spans > _LEAST_DAYS - SLACK, 7 * sums / spans.clip(1), np.nan)
    panel = Panel(ends, places, values, doubt)
    return panel.until(ends[np.isfinite(values).any(axis=1)].max(initial=-np.inf))


def bridged(values: Floats, longest: int) -> Floats:
    """Gaps of up to so many weeks are filled in along a straight line, on the scale of square roots."""
    known, weeks = np.isfinite(values), np.arange(len(values))[:, None]
    before = np.maximum.accumulate(np.where(known, weeks, -1), axis=0)
    after = np.minimum.accumulate(np.where(known, weeks, len(values))[::-1], axis=0)[::-1]
    inside = ~known & (before >= 0) & (after < len(values)) & (after - before <= longest + 1)
    left, right = (
        np.take_along_axis(values, at.clip(0, len(values) - 1), 0) ** 0.5 for at in (before, after)
    )
    along = (weeks - before) / (after - before).clip(1)
    return np.asarray(np.where(inside, (left + along * (right - left)) ** 2, values))
