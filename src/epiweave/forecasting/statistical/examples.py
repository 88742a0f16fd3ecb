"""What the regressions learn from: for each place and week, what was known then, and the changes that followed."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from epiweave.arrays import Floats, Mask
from epiweave.forecasting.panel import YEAR

FIRST_WEEKS = 4
"""The horizons by which the trees are grown."""
_SEASON_DAYS = 4.4  # the standard deviation of the window over the time of year
_STEEPEST = 0.1  # shared changes level off here, as the fastest growth is the soonest to end
_LEVEL = 0.3  # what a shared level is multiplied by, to be of the size of a change


@dataclass(frozen=True, eq=False)
class Source:
    """A panel on the common scale. Arrays are by (week, place)."""

    ends: Floats
    reported: Floats
    mended: Floats


@dataclass(frozen=True, eq=False)
class Examples:
    """A row for each week and place, the series to forecast first."""

    own: Floats
    """Four past changes and the level, less their means over places; and three changes times the roughness."""
    shared: Floats
    """Those five means; and other years' change one and four weeks on, their change up to now, and their level."""
    seasonal: Floats
    """By horizon, other years' change from this time of year."""
    branching: Floats
    """The inputs of the trees."""
    unrest: Floats
    """What the size of an error depends on."""
    changes: Floats
    """By horizon, what followed. NaN where that is not known."""
    ends: Floats
    weights: Floats
    """Those of a source's week sum to about 1, since its places share their surprises."""
    borrowed: Mask


def examples_of(sources: Sequence[Source], horizons: int) -> Examples:
    ends = np.concatenate([one.ends for one in sources])
    courses = np.concatenate([_course(one, horizons) for one in sources])
    parts = [
        _examples(one, index, _other_years(one.ends, ends, courses), bool(np.ptp(ends) > YEAR + 30))
        for index, one in enumerate(sources)
    ]
    return Examples(
        *(np.concatenate([getattr(part, item.name) for part in parts]) for item in fields(Examples))
    )


def earlier(values: Floats, weeks: int) -> Floats:
    return pd.DataFrame(values).shift(weeks).to_numpy()


def smoothed(values: Floats, span: int) -> Floats:
    return pd.DataFrame(values).ewm(span=span, ignore_na=True).mean().to_numpy()


def mean_of(values: Floats, axis: int) -> Floats:
    """Of those that are known; NaN where none is."""
    known = np.isfinite(values).sum(axis=axis, keepdims=True)
    return np.asarray(np.nansum(values, axis=axis, keepdims=True) / np.where(known, known, np.nan))


def _course(source: Source, horizons: int) -> Floats:
    """By week, means over places: the change to each horizon, that of the last two weeks, and the level."""
    now = source.mended
    columns = [earlier(source.reported, -ahead) - now for ahead in range(1, horizons + 1)]
    return np.hstack([mean_of(one, 1) for one in (*columns, now - earlier(now, 2), now - mean_of(now, 0))])


def _other_years(wanted: Floats, ends: Floats, courses: Floats) -> Floats:
    """The mean course at each time of year, shrunk to 0 as by one more year. A week's own year is left out."""
    apart = wanted[:, None] - ends
    nearness = np.exp(-((((apart + YEAR / 2) % YEAR - YEAR / 2) / _SEASON_DAYS) ** 2) / 2)
    nearness *= (np.abs(apart) > YEAR / 2) * 7 / (_SEASON_DAYS * np.sqrt(2 * np.pi))
    return np.asarray(nearness @ np.nan_to_num(courses) / (nearness @ np.isfinite(courses) + 1))


def _examples(source: Source, index: int, other_years: Floats, years: bool) -> Examples:
    now, shape = source.mended, source.mended.shape

    def stacked(*columns: Floats | float) -> Floats:
        return np.asarray(
            np.nan_to_num(np.stack([np.broadcast_to(one, shape).ravel() for one in columns], 1))
        )

    steps = [earlier(now, back) - earlier(now, back + 1) for back in range(3)]
    steps = [np.nan_to_num(one) + 0 * now for one in (*steps, (earlier(now, 3) - earlier(now, 6)) / 2)]
    height = now - mean_of(now, 0)
    means = [mean_of(one, 1) for one in (*steps, height)]
    rough = smoothed(np.abs(now - 2 * earlier(now, 1) + earlier(now, 2)), 12)
    usual = max(float(np.nan_to_num(mean_of(rough.ravel(), 0)[0])), 1e-6)
    rough = np.nan_to_num(rough, nan=usual) + usual / 10
    rougher = 2 * rough / (rough + np.median(rough)) - 1
    *ahead, so_far, season = np.hsplit(other_years, other_years.shape[1])
    from_new_year = (source.ends[:, None] - 3.5 + YEAR / 2) % YEAR - YEAR / 2
    usable = np.isfinite(now + earlier(now, 2))
    changes = [np.where(usable, earlier(source.reported, -1 - h) - now, np.nan) for h in range(len(ahead))]
    return Examples(
        own=stacked(*np.subtract([*steps, height], means), *(step * rougher for step in steps[:3])),
        shared=stacked(
            *_STEEPEST * np.tanh(np.array(means[:4]) / _STEEPEST),
            *(_LEVEL * means[4], ahead[0], ahead[FIRST_WEEKS - 1], so_far, _LEVEL * season),
        ),
        seasonal=stacked(*ahead),
        branching=stacked(
            *np.cumsum(steps[:3], axis=0),
            *np.cumsum(means[:3], axis=0),
            *(now - smoothed(now, 4), now, height, means[4], rough),
            *(ahead[1], ahead[FIRST_WEEKS - 1], from_new_year * years, index),
        ),
        unrest=stacked(
            np.log(rough),
            np.log(rough).mean(axis=1, keepdims=True),
            now,
            np.abs(means[0] + means[1]),
            index > 0,
        ),
        changes=np.stack([one.ravel() for one in changes], axis=1),
        ends=source.ends.repeat(shape[1]),
        weights=np.full(now.size, 1 / shape[1]),
        borrowed=np.full(now.size, index > 0),
    )
