"""Finding the row or column that is the sum of the others, and would count everyone twice."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from epiweave.tables.cells import Floats, Indices


@dataclass(frozen=True)
class Total:
    """A match is "close" if it is nearly exact, and "thin" if it could be chance."""

    member: int
    match: Literal["certain", "close", "thin"]


def find_total(member: Indices, values: Floats, group: Indices | None = None) -> Total | None:
    """The member whose value is the sum of the other members' in nearly every group (say, on each date)."""
    known = values == values
    group = (np.zeros_like(member) if group is None else group)[known]
    member, values = member[known], values[known]
    if not len(values):
        return None
    others = np.bincount(group, values)[group] - values
    addends = np.bincount(group, values != 0)[group] - (values != 0)
    telling = addends >= 2
    gap = np.abs(values - others)
    size = int(member.max()) + 1
    chances = np.bincount(member, telling, size)
    exact = np.bincount(member, telling & (gap <= 1e-9 * np.abs(values)), size)
    # A published total may hold a few people whose region is unknown, or be rounded apart from its parts.
    close = np.bincount(member, telling & (gap <= 0.02 * np.abs(values)), size)
    best = int(np.where(close >= 0.8 * chances, close, 0).argmax())
    if not close[best] or close[best] < 0.8 * chances[best]:
        return None
    own = telling & (member == best)
    many = addends[own].max() >= 4 and values[own].max() >= 100
    if not many and close[best] < 3:
        return None
    if not many and not _shares_vary(member, values, group, best):
        return Total(best, "thin")
    if exact[best] >= 0.8 * chances[best]:
        return Total(best, "certain")
    return Total(best, "close" if close[best] >= 10 else "thin")


def _shares_vary(member: Indices, values: Floats, group: Indices, total: int) -> bool:
    """Series in the fixed ratio 1 : 2 : 3 add up on every date, by a single coincidence."""
    sums = np.bincount(group, np.where(member == total, values, 0))[group]
    usable = (sums != 0) & (member != total)
    shares = np.round(values[usable] / sums[usable], 9)
    return len(np.unique(shares)) > len(np.unique(member[usable]))
