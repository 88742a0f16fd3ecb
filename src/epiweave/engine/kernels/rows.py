"""Small operations on rows and numbers, which several routines share."""

from epiweave.engine.kernels.compiling import helper, shift
from epiweave.engine.kernels.workspace import Ints, Reals


@helper
def per(top: float, bottom: float) -> float:
    ratio = top / bottom
    return 0.0 if bottom == 0.0 else ratio


@helper
def least(a: float, b: float) -> float:
    """Unlike `min`, this passes a NaN on from either side."""
    return a if (a < b) | (a != a) else b


@helper
def fill(out: Reals, value: float, size: int) -> None:
    for k in range(size):
        out[k] = value


@helper
def add_up(out: Reals, state: Reals, listed: Ints, size: int) -> None:
    """The sum of the state's rows in a list. A trial step may dip below 0, which must not reach a rate."""
    if listed[0] == 0:
        fill(out, 0.0, size)
    for item in range(listed[0]):
        row = shift(state, listed[item + 1] * size)
        if item == 0:
            for k in range(size):
                out[k] = 0.0 if row[k] < 0.0 else row[k]
        else:
            for k in range(size):
                out[k] += 0.0 if row[k] < 0.0 else row[k]


@helper
def by_region(out: Reals, row: Reals, regions: int, groups: int, lanes: int) -> None:
    """A row summed over each region's groups, and then one more sum over all."""
    total = shift(out, regions * lanes)
    if groups == 1:
        for k in range(regions * lanes):
            out[k] = row[k]
    else:
        fill(out, 0.0, regions * lanes)
        for region in range(regions):
            for group in range(groups):
                for lane in range(lanes):
                    out[region * lanes + lane] += row[(region * groups + group) * lanes + lane]
    if lanes == 1:
        amount = 0.0
        for region in range(regions):
            amount += out[region]
        total[0] = amount
    else:
        fill(total, 0.0, lanes)
        for region in range(regions):
            for lane in range(lanes):
                total[lane] += out[region * lanes + lane]


@helper
def changes_before(days: Reals, t: float) -> int:
    """Which of a list of days is the last not after `t`."""
    low, high = 0, int(days[0])
    while high - low > 1:
        middle = (low + high) // 2
        if days[middle + 1] <= t:
            low = middle
        else:
            high = middle
    return low
