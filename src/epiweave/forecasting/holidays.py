"""Dates on which reporting is low: those that the study names, and those on which it has dipped year after year."""

from dataclasses import dataclass

import numpy as np

from epiweave.arrays import Floats, Mask
from epiweave.forecasting.dips import shared_change
from epiweave.forecasting.panel import YEAR

_MOST_YEARS = 0.6  # the share of years in which a date's week must have dipped
_SAME_SEASON = 35  # days apart in the year, within which two holidays are taken for the same one


@dataclass(frozen=True, eq=False)
class Holidays:
    days: Floats
    seen: Floats
    """The ends of the past weeks that held one, and had a known week on either side."""
    depths: Floats
    """The log of how far each of those lay under its neighbours."""

    def within(self, ends: Floats) -> Mask:
        return np.asarray(((self.days >= ends[:, None] - 7) & (self.days < ends[:, None])).any(axis=1))

    def shares(self, ends: Floats) -> Floats:
        """The share of the usual that is reported in these weeks. NaN for a holiday where none has been seen."""
        shares = np.ones(len(ends))
        for week in np.flatnonzero(self.within(ends)).tolist():
            alike = np.abs((self.seen - ends[week] + YEAR / 2) % YEAR - YEAR / 2) <= _SAME_SEASON
            depths = self.depths[alike] if alike.any() else self.depths
            shares[week] = np.exp(np.median(depths)) if len(depths) else np.nan
        return shares


def learn_holidays(ends: Floats, values: Floats, low: Mask, named: Floats, *, counts: bool) -> Holidays:
    """`values` are by (week, region), and `low` marks the weeks that are dips."""
    step = shared_change(values, counts)[0]
    days = np.append(named, _yearly(ends, low, np.isfinite(step)))
    held = Holidays(days, np.zeros(0), np.zeros(0)).within(ends)
    course, weeks = np.cumsum(np.nan_to_num(step)), np.arange(len(ends))
    ordinary = weeks[~held & ~low]
    between = np.interp(weeks, ordinary, course[ordinary], np.nan, np.nan) if len(ordinary) else np.nan
    depths = course - between + 0 * (step + np.roll(step, -1))
    seen = held & np.isfinite(depths)
    return Holidays(days, ends[seen], depths[seen])


def _yearly(ends: Floats, low: Mask, known: Mask) -> Floats:
    """In every year up to the next two, the dates whose week dipped in most years, and in two at least."""
    if low.sum() < 2:
        return np.zeros(0)
    date = (((ends[:, None] - 7 + np.arange(7)) % YEAR).astype(int) % 365).ravel()
    dipped, years = (np.bincount(date, weeks.repeat(7), 365) for weeks in (low, known))
    share = np.where(dipped >= 2, dipped / years.clip(1), 0)
    dates = []
    while share.max() >= _MOST_YEARS:
        # The weeks that hold a date overlap most on that date.
        near = (share.argmax() + np.arange(-6, 7)) % 365
        best = near[share[near] == share.max()]
        dates.append(best[len(best) // 2])
        share[(dates[-1] + np.arange(-6, 7)) % 365] = 0
    cycles = YEAR * np.arange(ends[0] // YEAR, ends[-1] // YEAR + 3)
    return np.asarray(np.ceil(np.add.outer(cycles, dates)).ravel())
