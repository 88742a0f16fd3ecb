"""A fall at the end of the counts, which may mean that they are not all in. The thresholds are our own."""

import numpy as np

from epiweave.arrays import Floats
from epiweave.inference.rows import SLACK, Rows

_LEAST_FALL, _FALL_ERRORS, _FAINT_FALL = 0.2, 3.0, 0.05
_PAST, _FEW = 28, 5  # dates that show how much the counts usually stray from their trend


def falling_dates(rows: Rows, caution: float = 1.0) -> tuple[int, float]:
    """How many of the last dates lie suspiciously far under the trend, and the share of it that the last holds.

    Each date is set against the one a week before, so that the day of the week cancels. `caution` multiplies the fall
    that is needed.
    """
    ends, time = np.unique(rows.end, return_inverse=True)
    if len(ends) < 4:
        return 0, 1.0
    rates = np.full((len(ends), rows.line.max() + 1), np.nan)
    rates[time, rows.line] = rows.value.clip(0)
    spans = np.ones(rates.shape)
    spans[time, rows.line] = np.maximum(rows.end - rows.start, 1)
    # Under three weeks of days, too few have one a week before to show what is usual.
    daily = np.median(np.diff(ends)) < 6 and np.ptp(ends) >= 20
    back = np.searchsorted(ends, ends - 7 + SLACK) - 1 if daily else np.arange(len(ends)) - 1
    both = np.isfinite(rates + rates[back]) & (back >= 0)[:, None]
    counts, earlier = (np.where(both, part, 0).sum(axis=1) for part in (rates, (rates / spans)[back] * spans))
    counts, earlier = counts[both.any(axis=1)], earlier[both.any(axis=1)]
    trend = 7 if daily else 2
    for last in range(1, 6 if daily else 3):
        # For every stretch of this many dates: its growth, less that of the dates before it.
        sums = [np.append(0, np.cumsum(part)) for part in (counts, earlier)]
        stop = np.arange(last + min(trend, max(len(counts) - last, 1)), len(counts) + 1)[-_PAST - last :]
        if not len(stop):
            break
        own, before = (
            np.array([part[upper] - part[lower] + 0.5 for part in sums])
            for lower, upper in ((stop - last, stop), ((stop - last - trend).clip(0), stop - last))
        )
        gaps, chance = np.log(own[0] / own[1] * before[1] / before[0]), (1 / own + 1 / before).sum(axis=0)
        past = np.abs(gaps[: -last - 2 * daily])
        usual = max(1.3 * past.mean() * (1 + 1 / len(past)) if len(past) > 1 else 0.1, chance[-1] ** 0.5)
        # With few dates to go by, growth that only slows could be anything.
        sure = len(past) >= _FEW or own[0, -1] < (1 - _LEAST_FALL) * own[1, -1]
        if sure and gaps[-1] < caution * min(np.log1p(-_LEAST_FALL), -_FALL_ERRORS * usual):
            dates, share = _short_of_trend(counts, earlier, trend)
            return (dates, share) if share < 1 - _LEAST_FALL else (0, 1.0)
    return 0, 1.0


def _short_of_trend(counts: Floats, earlier: Floats, trend: int) -> tuple[int, float]:
    growth = (counts + 0.5) / (earlier + 0.5)
    shares = growth / np.median(growth[-2 * trend - 1 : -1])
    return max(1, int(np.cumprod(shares[: -trend - 1 : -1] < 1 - _FAINT_FALL).sum())), float(shares[-1])
